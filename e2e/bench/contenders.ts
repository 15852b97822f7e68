// The engines that take turns. Both have the same programs and the same client API.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as ours from '../../dist/server/client/index.js';
import { appleBin, appleProgram } from '../support/apple.js';
import { appleClientFolder, type Client, loadAppleClient } from '../support/apple-client.js';
import { repositoryRoot } from '../support/tools.js';

export interface Contender {
  readonly name: string;
  readonly client: Client;
  /** The file to run, and its first arguments. */
  program(name: string): string[];
}

const { bin } = JSON.parse(readFileSync(join(repositoryRoot, 'package.json'), 'utf8'));

export function contenders(): Contender[] {
  ours.setAPIVersion(710);
  const all: Contender[] = [
    { name: 'Builtin', client: ours, program: (name) => [process.execPath, join(repositoryRoot, bin[name])] },
  ];
  if (appleBin && !appleClientFolder) throw new Error('APPLE_BIN needs APPLE_CLIENT too. See docs/e2e.md.');
  if (appleBin) all.push({ name: 'Apple', client: loadAppleClient(), program: (name) => [appleProgram(name)] });
  return all;
}
