// The names of the files in a container. They are FoundationDB's, and say all that a listing needs to know.

export const BLOCK_BYTES = 1_048_576;
const FILES_PER_FOLDER = 5000;

export interface StoredFile {
  readonly path: string;
  readonly size: number;
}

export interface BlockFile extends StoredFile {
  readonly blockSize: number;
}

/** Some keys as they were at one version. */
export interface RangeFile extends BlockFile {
  readonly version: number;
}

/** The mutations from version `begin` up to, but without, `end`. */
export interface LogFile extends BlockFile {
  readonly begin: number;
  readonly end: number;
}

/** Lists range files whose versions run from `begin` to `end`, both included. */
export interface ManifestFile extends StoredFile {
  readonly begin: number;
  readonly end: number;
  readonly totalBytes: number;
}

export const LOG_FOLDER = 'logs/';
export const MANIFEST_FOLDER = 'snapshots/';
export const PROPERTY_FOLDER = 'properties/';
/** The second is where releases before 6.1 put them. */
export const RANGE_FOLDERS = ['kvranges/', 'ranges/'];

export const blockCount = ({ size, blockSize }: BlockFile): number => Math.ceil(size / blockSize);

const digits = (number: number, length: number) => String(number).padStart(length, '0');

export function rangePath(snapshotBegin: number, piece: number, version: number, uid: string): string {
  const folder = `kvranges/snapshot.${digits(snapshotBegin, 18)}/${Math.floor(piece / FILES_PER_FOLDER)}`;
  return `${folder}/range,${version},${uid},${BLOCK_BYTES}`;
}

export function logPath(begin: number, end: number, uid: string): string {
  const place = digits(begin, 19);
  return `${LOG_FOLDER}${place.slice(0, 4)}/${place.slice(4, 8)}/log,${begin},${end},${uid},${BLOCK_BYTES}`;
}

export const manifestPath = (begin: number, end: number, totalBytes: number): string =>
  `${MANIFEST_FOLDER}snapshot,${begin},${end},${totalBytes}`;

/** Reads the numbers in the names that match, and passes over other files. */
function parser<Field extends string>(pattern: RegExp, ...fields: Field[]) {
  return (files: readonly StoredFile[]) =>
    files.flatMap((file) => {
      const numbers = pattern.exec(file.path)?.slice(1).map(Number);
      const named =
        numbers?.every(Number.isSafeInteger) && Object.fromEntries(fields.map((field, i) => [field, numbers[i]]));
      return named ? [{ ...file, ...(named as Record<Field, number>) }] : [];
    });
}

export const asRangeFiles = parser(/\/range,(\d+),[^,/]+,([1-9]\d*)$/, 'version', 'blockSize');
export const asLogFiles = parser(/\/log,(\d+),(\d+),[^,/]+,([1-9]\d*)$/, 'begin', 'end', 'blockSize');
export const asManifestFiles = parser(/\/snapshot,(\d+),(\d+),(\d+)$/, 'begin', 'end', 'totalBytes');
