import { spawn, spawnSync, type SpawnOptions } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

/** Where slow builds are kept. It lies outside the repository, so that a fresh clone finds them. */
export function cacheFolder(name: string): string {
  const folder = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'fdb-operator-e2e', name);
  mkdirSync(folder, { recursive: true });
  return folder;
}

export function digest(parts: (string | Buffer)[]): string {
  return parts
    .reduce((hash, part) => hash.update(part).update('\0'), createHash('sha256'))
    .digest('hex')
    .slice(0, 16);
}

export function progress(message: string): void {
  console.error(`e2e: ${message}`);
}

/** Runs a program to its end and returns its output. A failure carries what it printed. */
export function run(program: string, args: string[], options: SpawnOptions & { input?: string } = {}): string {
  const result = spawnSync(program, args, { ...options, encoding: 'utf8', maxBuffer: 64 << 20 });
  if (result.status === 0) return result.stdout;
  const cause = result.error?.message ?? result.signal ?? `${result.stdout}${result.stderr}`;
  throw new Error(`${program} ${args.join(' ')} failed: ${cause}`);
}

/** Runs a program on this terminal and returns its exit code. Signals go to the program, which decides when to end. */
export async function runInForeground(program: string, args: string[], options: SpawnOptions = {}): Promise<number> {
  const child = spawn(program, args, { stdio: 'inherit', ...options });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) process.on(signal, () => child.kill(signal));
  const [code] = await once(child, 'exit');
  return code ?? 1;
}
