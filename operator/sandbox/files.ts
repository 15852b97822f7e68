import { mkdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname } from 'node:path';
import writeFileAtomic from 'write-file-atomic';
import type * as z from 'zod';
import { messageOf } from '../kube/client.js';
import { codeOf, SandboxFailure } from './failure.js';

export const PRIVATE_FILE = 0o600;

function readIfPresent(path: string): Buffer | undefined {
  try {
    return readFileSync(path);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}

/** Replaces a file that can be made again, unless it already has this content. Readers never see half of it. */
export function refreshFile(path: string, content: string | Buffer, mode = PRIVATE_FILE): void {
  if (readIfPresent(path)?.equals(Buffer.from(content))) return;
  mkdirSync(dirname(path), { recursive: true });
  writeFileAtomic.sync(path, content, { mode, fsync: false });
}

export function replaceLink(path: string, target: string): void {
  mkdirSync(dirname(path), { recursive: true });
  rmSync(path, { force: true });
  symlinkSync(target, path);
}

/** Reads a JSON file of an earlier run. Gives undefined only when there is none: a damaged one stops the sandbox. */
export function readSaved<T>(path: string, formatVersion: number, schema: z.ZodType<T>): T | undefined {
  const refuse = (reason: string) => new SandboxFailure(`Cannot read ${path}: ${reason}. It was left as it is.`);
  let saved: { formatVersion?: unknown } | null;
  try {
    const content = readIfPresent(path);
    if (!content) return undefined;
    saved = JSON.parse(content.toString()) as typeof saved;
  } catch (error) {
    throw refuse(error instanceof SyntaxError ? 'it is not valid JSON' : messageOf(error));
  }
  if (typeof saved?.formatVersion === 'number' && saved.formatVersion > formatVersion) {
    throw refuse(`it has format ${saved.formatVersion}, which needs a newer fdb-operator`);
  }
  const parsed = schema.safeParse(saved);
  if (saved?.formatVersion !== formatVersion || !parsed.success) throw refuse('it is not a file of the sandbox');
  return parsed.data;
}

/** Replaces a JSON file so that it outlasts a power cut. */
export async function save(path: string, formatVersion: number, content: object): Promise<void> {
  await writeFileAtomic(path, JSON.stringify({ formatVersion, ...content }), { mode: PRIVATE_FILE });
  const folder = await open(dirname(path));
  await folder.sync().finally(() => folder.close());
}
