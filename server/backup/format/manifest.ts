// A snapshot's manifest is JSON in which each character of a key stands for one byte.
import type { KeyRange } from '../../runtime/bytes.js';
import { Damaged } from '../../runtime/faults.js';
import { manifestPath, type StoredFile } from './paths.js';

export interface SnapshotPart extends StoredFile, KeyRange {
  readonly version: number;
}

interface Manifest {
  readonly files?: unknown;
  readonly keyRanges?: Record<string, { beginKey?: unknown; endKey?: unknown } | undefined>;
}

const escape = (character: string) => `\\u${character.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}`;

export function encodeManifest(parts: readonly SnapshotPart[]): { path: string; data: Buffer; endVersion: number } {
  const beginVersion = parts.reduce((least, { version }) => Math.min(least, version), Infinity);
  const endVersion = parts.reduce((most, { version }) => Math.max(most, version), 0);
  const totalBytes = parts.reduce((sum, { size }) => sum + size, 0);
  const files = parts.map(({ path }) => path);
  const keyRanges = Object.fromEntries(parts.map(({ path, begin, end }) => [path, { beginKey: begin, endKey: end }]));
  const text = JSON.stringify({ beginVersion, endVersion, files, keyRanges, totalBytes }).replace(/[^ -~]/g, escape);
  return { path: manifestPath(beginVersion, endVersion, totalBytes), data: Buffer.from(text), endVersion };
}

/** Releases before 6.3 do not record the ranges. */
export function decodeManifest(data: Buffer): { path: string; range?: KeyRange }[] {
  let manifest: Manifest | null;
  try {
    manifest = JSON.parse(data.toString('latin1')) as Manifest | null;
  } catch {
    throw new Damaged('it is not JSON');
  }
  const { files, keyRanges } = manifest ?? {};
  if (!Array.isArray(files) || files.length === 0) throw new Damaged('it lists no files');
  if (!files.every((path) => typeof path === 'string')) throw new Damaged('it lists what is not a file');
  return files.map((path) => {
    const { beginKey: begin, endKey: end } = keyRanges?.[path] ?? {};
    return typeof begin === 'string' && typeof end === 'string' ? { path, range: { begin, end } } : { path };
  });
}
