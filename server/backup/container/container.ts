// One backup's files. All but those under `fdb-operator/` are FoundationDB's own, whose tools never look there.
//
// Invariant: a file's checksums are written after it and removed before it, so they prove that it should be there.
import { crc32 } from 'node:zlib';
import type { Point } from '../../protocol/backup-records.js';
import * as is from '../../protocol/rpc/shape.js';
import { Damaged, Fault } from '../../runtime/faults.js';
import type { Scope } from '../../runtime/scope.js';
import { seal, unseal } from '../../runtime/sealed-file.js';
import { Encrypted } from '../format/blocks.js';
import {
  asLogFiles,
  asManifestFiles,
  asRangeFiles,
  blockCount,
  type BlockFile,
  LOG_FOLDER,
  type LogFile,
  MANIFEST_FOLDER,
  type ManifestFile,
  PROPERTY_FOLDER,
  RANGE_FOLDERS,
  type RangeFile,
  type StoredFile,
} from '../format/paths.js';
import { type BlobStore, type Chunks, inLanes, type OpenStore } from './blob-store.js';
import { parseUrl, withoutSecrets } from './url.js';

const OWN_FOLDER = 'fdb-operator/';
const CHECKSUM_FOLDER = `${OWN_FOLDER}checksums/`;
const SOURCE_FILE = `${OWN_FOLDER}source`;
const OWN_FORMAT = 1;
/** Written by FoundationDB's backup workers. */
const PARTITIONED_LOG_FOLDER = 'plogs/';
const FOLDERS = [OWN_FOLDER, MANIFEST_FOLDER, ...RANGE_FOLDERS, LOG_FOLDER, PARTITIONED_LOG_FOLDER, PROPERTY_FOLDER];
/** In a bucket, an empty object under the first marks each backup, and its files are under the second. */
const [INDEX_FOLDER, DATA_FOLDER] = ['backups/', 'data/'];
const REMOVAL_LANES = 16;
/** A block is read whole, and its size comes from a file's name. A manifest is one block. */
const MAX_BLOCK_BYTES = 500_000_000;

/** The files of a backup named `<ours>/logs` lie in our folder of logs, but within a second of the `FOLDERS`. */
function isOwn({ path }: StoredFile): boolean {
  const rest = path.startsWith(CHECKSUM_FOLDER) ? path.slice(CHECKSUM_FOLDER.length) : path;
  return !FOLDERS.some((folder) => rest.includes(`/${folder}`));
}

export type Property = 'mutation_log_type' | 'log_end_version' | 'expired_end_version' | 'unreliable_end_version';

interface Checksums {
  readonly size: number;
  /** The CRC-32 of each block. */
  readonly blocks: readonly number[];
  /** For a log file: its part of the version-to-time index. */
  readonly clock?: readonly Point[];
}

const point = is.object<Point>({ version: is.number, time: is.number });
const checksumsShape = is.object<Checksums>({
  size: is.whole,
  blocks: is.list(is.whole),
  clock: is.optional(is.list(point)),
});

/** A file that the backup needs is missing or wrong. Trying again will not help. */
export class BadFile extends Fault {
  constructor(path: string, problem: string) {
    super(`The backup file ${path} is ${problem}`);
  }
}

/** Runs a decoder, and puts the file's name to what it finds wrong. */
export function decoding<T>(path: string, decode: () => T): T {
  try {
    return decode();
  } catch (error) {
    if (error instanceof Encrypted) throw new BadFile(path, 'encrypted, which is not supported');
    throw error instanceof Damaged ? new BadFile(path, `damaged: ${error.message}`) : error;
  }
}

export type BlockReader = <T>(index: number, decode: (block: Buffer, isLast: boolean) => T) => Promise<T>;

/** Its work ends when the scope closes. */
export class Container {
  private readonly root: string;

  private constructor(
    private readonly scope: Scope,
    private readonly store: BlobStore,
    readonly shownUrl: string,
    private readonly name: string | undefined,
  ) {
    this.root = name === undefined ? '' : `${DATA_FOLDER}${name}/`;
  }

  static async open(scope: Scope, openStore: OpenStore, url: string): Promise<Container> {
    const location = parseUrl(url);
    const name = location.kind === 'blobstore' ? location.name : undefined;
    return new Container(scope, await openStore(location), withoutSecrets(url), name);
  }

  /** The URLs of the backups in a folder or bucket, without secrets. */
  static async listAll(scope: Scope, openStore: OpenStore, baseUrl: string): Promise<string[]> {
    const location = parseUrl(baseUrl, { base: true });
    const store = await openStore(location);
    if (location.kind === 'file') {
      const names = (await store.list(scope, '')).flatMap(({ path }) => /^backup-[^/]+(?=\/)/.exec(path) ?? []);
      return [...new Set(names)].sort().map((name) => `file://${location.folder}/${name}`);
    }
    const names = (await store.list(scope, INDEX_FOLDER)).map(({ path }) => path.slice(INDEX_FOLDER.length));
    return names.sort().map((name) => withoutSecrets(baseUrl).replace(/\/?\?/, () => `/${name}?`));
  }

  /** Refuses a container with another database's files, since a restore would mix the two histories. */
  async create(source: string): Promise<void> {
    await this.store.prepare(this.scope);
    const owner = await this.readOwn(SOURCE_FILE, is.string);
    if (owner !== source) {
      if ((await this.logs()).length + (await this.manifests()).length > 0) {
        throw new Fault(`${this.shownUrl} holds a backup of another database. Choose another name, or delete it`);
      }
      await this.put(SOURCE_FILE, [seal(OWN_FORMAT, source)]);
    }
    if (this.name !== undefined) await this.store.write(this.scope, INDEX_FOLDER + this.name, []);
    await this.setProperty('mutation_log_type', 0);
  }

  async exists(): Promise<boolean> {
    if (this.name !== undefined && (await this.store.read(this.scope, INDEX_FOLDER + this.name))) return true;
    if (await this.get(`${PROPERTY_FOLDER}mutation_log_type`)) return true;
    return (await this.manifests()).length > 0 || (await this.logs()).length > 0;
  }

  /** Gives the number of files removed. Leaves alone what else is there, such as a backup whose name extends ours. */
  async destroy(progress: (removed: number) => void): Promise<number> {
    let removed = 0;
    for (const folder of FOLDERS) {
      await inLanes(await this.list(folder), REMOVAL_LANES, async ({ path }) => {
        await this.store.remove(this.scope, this.root + path);
        progress(++removed);
      });
    }
    if (this.name !== undefined) await this.store.remove(this.scope, INDEX_FOLDER + this.name);
    return removed;
  }

  /** In order of their beginnings. With `promised`, those that have checksums, whether or not they are there. */
  async logs(promised = false): Promise<LogFile[]> {
    return asLogFiles(await this.listEither(LOG_FOLDER, promised)).sort((a, b) => a.begin - b.begin);
  }

  async manifests(promised = false): Promise<ManifestFile[]> {
    return asManifestFiles(await this.listEither(MANIFEST_FOLDER, promised)).sort((a, b) => a.begin - b.begin);
  }

  async rangeFiles(folders: readonly string[] = RANGE_FOLDERS): Promise<RangeFile[]> {
    return asRangeFiles((await Promise.all(folders.map((folder) => this.list(folder)))).flat());
  }

  /** FoundationDB records the type only once the backup has been described. */
  async isPartitioned(): Promise<boolean> {
    const type = await this.property('mutation_log_type');
    return type === undefined ? (await this.list(PARTITIONED_LOG_FOLDER)).length > 0 : type === 1;
  }

  /** The first file is that of FoundationDB 7.3, and the second that of 7.4. Earlier releases leave no sign. */
  async isEncrypted(): Promise<boolean> {
    const [metadata, flag] = await Promise.all(
      ['encryption_metadata', 'file_level_encryption'].map((name) => this.get(PROPERTY_FOLDER + name)),
    );
    return /"is_encryption_enabled"\s*:\s*true/.test(String(metadata)) || (flag !== undefined && String(flag) !== '0');
  }

  async property(name: Property): Promise<number | undefined> {
    const text = (await this.get(PROPERTY_FOLDER + name))?.toString().trim();
    if (text !== undefined && !/^\d{1,19}$/.test(text))
      throw new BadFile(PROPERTY_FOLDER + name, 'damaged: not a number');
    return text === undefined ? undefined : Number(text);
  }

  setProperty(name: Property, value: number): Promise<void> {
    return this.put(PROPERTY_FOLDER + name, [Buffer.from(String(value))]);
  }

  /** Each chunk is one block. Gives the file's size. */
  async write(path: string, chunks: Chunks, clock?: readonly Point[]): Promise<number> {
    const checksums = { size: 0, blocks: [] as number[], clock };
    async function* measured() {
      for await (const block of chunks) {
        checksums.size += block.length;
        checksums.blocks.push(crc32(block));
        yield block;
      }
    }
    await this.put(path, measured());
    await this.put(CHECKSUM_FOLDER + path, [seal(OWN_FORMAT, checksums)]);
    return checksums.size;
  }

  /** Blocks are held against their checksums, if the file has any. */
  async reader(file: BlockFile): Promise<BlockReader> {
    const { path, size, blockSize } = file;
    if (Math.min(size, blockSize) > MAX_BLOCK_BYTES) throw new BadFile(path, 'damaged: its blocks are too large');
    const checksums = await this.readOwn(CHECKSUM_FOLDER + path, checksumsShape);
    if (checksums && checksums.size !== size) {
      throw new BadFile(path, `damaged: it has ${size} bytes, and was written with ${checksums.size}`);
    }
    return async (index, decode) => {
      const span = { offset: index * blockSize, length: Math.min(blockSize, size - index * blockSize) };
      if (span.length <= 0 || index < 0) throw new BadFile(path, 'damaged: it is empty');
      const block = await this.store.read(this.scope, this.root + path, span);
      if (!block) throw new BadFile(path, 'missing');
      if (block.length !== span.length) throw new BadFile(path, 'damaged: it is cut short');
      if (checksums && checksums.blocks[index] !== crc32(block)) {
        throw new BadFile(path, `damaged: block ${index} fails its checksum`);
      }
      return decoding(path, () => decode(block, index === blockCount(file) - 1));
    };
  }

  /** Empty for a file that FoundationDB wrote. */
  async clockOf({ path }: LogFile): Promise<readonly Point[]> {
    return (await this.readOwn(CHECKSUM_FOLDER + path, checksumsShape))?.clock ?? [];
  }

  remove(files: readonly StoredFile[], progress: () => void): Promise<void> {
    return inLanes(files, REMOVAL_LANES, async ({ path }) => {
      for (const each of [CHECKSUM_FOLDER + path, path]) await this.store.remove(this.scope, this.root + each);
      progress();
    });
  }

  private async list(folder: string): Promise<StoredFile[]> {
    const files = await this.store.list(this.scope, this.root + folder);
    return files.map(({ path, size }) => ({ path: path.slice(this.root.length), size })).filter(isOwn);
  }

  private async listEither(folder: string, promised: boolean): Promise<StoredFile[]> {
    if (!promised) return this.list(folder);
    const files = await this.list(CHECKSUM_FOLDER + folder);
    return files.map(({ path }) => ({ path: path.slice(CHECKSUM_FOLDER.length), size: 0 }));
  }

  private async readOwn<T>(path: string, shape: is.Shape<T>): Promise<T | undefined> {
    const data = await this.get(path);
    if (!data) return undefined;
    const value = decoding(path, () => unseal<T>('it', OWN_FORMAT, data));
    if (!is.fits(shape, value)) throw new BadFile(path, 'damaged: it holds something else');
    return value;
  }

  private get(path: string): Promise<Buffer | undefined> {
    return this.store.read(this.scope, this.root + path);
  }

  private put(path: string, chunks: Chunks): Promise<void> {
    return this.store.write(this.scope, this.root + path, chunks);
  }
}
