// Usage: run.ts [sandbox | kubernetes] [ARGUMENTS OF JEST...]
// Runs the suite on Apple's programs, on both targets unless one is named. Without APPLE_BIN every test is skipped.
import { join } from 'node:path';
import { progress, runInForeground } from '../cluster/host.js';
import { appleBin } from '../support/apple.js';

const args = process.argv.slice(2);
const only = ['sandbox', 'kubernetes'].includes(args[0]) ? args.shift() : undefined;
// A call that Apple's client never settles would keep jest alive.
const jest = (...words: string[]) => [
  'npm',
  'run',
  '-s',
  'jest',
  '--',
  ...args,
  '--runInBand',
  '--forceExit',
  ...words,
];
const onCluster = [process.execPath, ...process.execArgv, join(import.meta.dirname, '..', 'cluster', 'run.ts')];
const projects = Object.entries({ sandbox: 'apple', kubernetes: 'apple-kubernetes' }).filter(
  ([target]) => target === (only ?? target),
);

async function run([program, ...words]: string[]): Promise<void> {
  const env = { ...process.env, AWS_EC2_METADATA_DISABLED: 'true', E2E_APPLE: 'true' };
  if ((await runInForeground(program, words, { env })) !== 0) process.exitCode = 1;
}

if (appleBin) {
  for (const [target, project] of projects) {
    const command = jest('--passWithNoTests', '--selectProjects', project);
    await run(target === 'kubernetes' ? [...onCluster, ...command] : command);
  }
} else {
  progress("APPLE_BIN names no folder of Apple's programs, so these tests are skipped");
  // No test has an empty name.
  await run(jest('--testNamePattern', '^$', '--selectProjects', 'apple'));
}
