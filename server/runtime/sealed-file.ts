// A small file that is replaced whole: a line of JSON with its format version, then a line with that line's CRC-32.
import { crc32 } from 'node:zlib';
import { Damaged, UnknownFormat } from './faults.js';
import type { Disk } from './runtime.js';

const checksum = (line: string) => crc32(line).toString(16).padStart(8, '0');

export function seal(format: number, value: unknown): Buffer {
  const line = JSON.stringify({ format, value });
  return Buffer.from(`${line}\n${checksum(line)}\n`);
}

export function writeSealed(disk: Disk, path: string, format: number, value: unknown): Promise<void> {
  return disk.replace(path, seal(format, value));
}

/** Undefined if there is no such file. */
export async function readSealed<T>(disk: Disk, path: string, format: number): Promise<T | undefined> {
  const data = await disk.read(path);
  return data && unseal<T>(path, format, data);
}

export function unseal<T>(path: string, format: number, data: Buffer): T {
  const [line = '', sum] = data.toString().split('\n', 2);
  if (sum !== checksum(line)) throw new Damaged(`${path} does not match its checksum`);
  const contents = parseOrUndefined(line) as { format?: unknown; value: T } | null | undefined;
  if (typeof contents?.format !== 'number') throw new Damaged(`${path} does not begin with its format version`);
  checkFormat(path, contents.format, format);
  return contents.value;
}

function parseOrUndefined(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return undefined;
  }
}

export function checkFormat(subject: string, found: number, known: number): void {
  if (found === known) return;
  throw new UnknownFormat(
    `${subject} has format version ${found}, and this release reads ${known}: use a later release`,
  );
}
