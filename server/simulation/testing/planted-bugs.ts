import { cpSync, mkdtempSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { TWO_CLUSTER_STRIDE } from '../workloads/index.js';

export const ROOT = fileURLToPath(new URL('../../..', import.meta.url));
export const jobIn = (root: string) => join(root, 'dist/server/simulation/host/job.js');

export interface PlantedBug {
  readonly name: string;
  /** Under `dist/server`. */
  readonly file: string;
  /** A space stands for any white space. */
  readonly correct: string;
  readonly wrong: string;
  /** Where the search begins. It caught the bug once; a change to the engine gives every seed another run. */
  readonly seed: number;
  /** The step of the search, where only some seeds can catch it. */
  readonly stride?: number;
  /** What the check that catches it must say. */
  readonly complaint?: RegExp;
}

export const PLANTED_BUGS: readonly PlantedBug[] = [
  {
    name: 'no fsync before the reply',
    file: 'runtime/journal.js',
    correct: 'await file.append(block); await file.sync();',
    // Each block is synced only when the next is written, which is far harder to catch than no sync at all.
    wrong: 'await file.sync(); await file.append(block);',
    seed: 15,
  },
  {
    name: 'no conflict check',
    file: 'commit/resolver.js',
    correct: 'history.changedSince(reads, readVersion)',
    wrong: 'false',
    seed: 1,
  },
  {
    name: 'old logs not locked',
    file: 'log/log-server.js',
    correct: 'async lock() { this.live.close();',
    wrong: 'async lock() {',
    seed: 45,
  },
  {
    name: 'a read version from a deposed proxy',
    file: 'commit/grv-proxy.js',
    correct: 'transport.call(log, LogService.confirmLive,',
    wrong: 'Promise.resolve(',
    seed: 29,
  },
  {
    name: 'a shard dropped before its copy is durable',
    file: 'storage/storage-server.js',
    correct: 'holdsAt(replica.durable.value,',
    wrong: 'holdsAt(replica.version.value,',
    seed: 70,
  },
  {
    name: "a copied commit that does not conflict with its DR's abort",
    file: 'dr/copy-task.js',
    correct: 'if (!this.hasCommitted)',
    // The conflict on the progress stays, so each mutation is still made only once.
    wrong: `const reads = txn.attempt.readConflicts;
      reads.keys = reads.keys.filter((key) => key.includes('/progress/'));
      if (!this.hasCommitted)`,
    seed: 11,
    stride: TWO_CLUSTER_STRIDE,
    complaint: /a copied versionstamp has version/,
  },
];

/** Copies the built engine to a temporary folder, which it returns, and plants the bug there. */
export function plant({ name, file, correct, wrong }: PlantedBug): string {
  const pattern = new RegExp(correct.replace(/[.()]/g, '\\$&').replaceAll(' ', '\\s+'));
  const pieces = readFileSync(join(ROOT, 'dist/server', file), 'utf8').split(pattern);
  if (pieces.length !== 2)
    throw new Error(`The patch for "${name}" fits ${file} in ${pieces.length - 1} places, not 1`);
  const copy = mkdtempSync(join(tmpdir(), 'planted-bug-'));
  for (const path of ['package.json', 'dist/server']) cpSync(join(ROOT, path), join(copy, path), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  writeFileSync(join(copy, 'dist/server', file), pieces.join(wrong));
  return copy;
}
