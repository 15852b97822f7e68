import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { repositoryRoot } from '../support/tools.js';

/** Apple's replies to the commands of a recorded session that match. */
export function recordedReplies(path: string[], pattern: RegExp) {
  const session = readFileSync(join(repositoryRoot, '..', 'shared', 'apple-7.1', ...path), 'utf8');
  return [...session.matchAll(/^\$ (.*)\n([^]*?)\[exit (\d+)\]/gm)]
    .filter(([, command]) => pattern.test(command))
    .map(([, , output, code]) => {
      const [stdout, ...stderr] = output.split('stderr: ');
      return { exitCode: Number(code), stdout, stderr: stderr.join('') };
    });
}
