// The engines that take turns. Both have the same programs and the same client API.
import * as ours from '../../dist/server/client/index.js';
import { appleBin, appleProgram } from '../support/apple.js';
import { appleClientFolder, type Client, loadAppleClient } from '../support/apple-client.js';
import { programPath } from '../support/tools.js';

export interface Contender {
  readonly name: string;
  readonly client: Client;
  /** The file to run, and its first arguments. */
  program(name: string): string[];
}

export function contenders(): Contender[] {
  ours.setAPIVersion(710);
  const all: Contender[] = [
    { name: 'Builtin', client: ours, program: (name) => [process.execPath, programPath(name)] },
  ];
  if (appleBin && !appleClientFolder) throw new Error('APPLE_BIN needs APPLE_CLIENT too. See docs/e2e.md.');
  if (appleBin) all.push({ name: 'Apple', client: loadAppleClient(), program: (name) => [appleProgram(name)] });
  return all;
}
