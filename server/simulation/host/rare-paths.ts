import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The name in each call of `reached` or `force` in the built code under a folder. */
export function findRarePaths(folder: string): string[] {
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.js'))
    .flatMap((file) => [...readFileSync(join(folder, file), 'utf8').matchAll(/\.(?:reached|force)\((['"])(.+?)\1\)/g)])
    .map((match) => match[2]!);
  return [...new Set(names)].sort();
}
