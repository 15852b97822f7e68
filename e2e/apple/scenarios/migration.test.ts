// Runs the commands of docs/migration.md as they stand, with a writer at work on the cluster that is being left.
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { appleVersion } from '../../support/apple.js';
import { contents, SMALLEST, versionOf, write } from '../../support/backup-resources.js';
import { Database } from '../../support/database.js';
import { outputOf } from '../../support/kubectl.js';
import { runProgram } from '../../support/sandbox.js';
import { useTarget } from '../../support/target.js';
import { kubectlPath, repositoryRoot } from '../../support/tools.js';

const target = useTarget();
const [first, apple, back] = ['example', 'apple', 'builtin'].map((name) => new Database(target, name));
const guide = readFileSync(join(repositoryRoot, 'docs', 'migration.md'), 'utf8');
let folder: string;

beforeAll(async () => {
  folder = mkdtempSync(join(tmpdir(), 'fdb-migration-'));
  cpSync(join(repositoryRoot, 'examples'), join(folder, 'examples'), { recursive: true });
  const manifest = join(folder, 'examples', 'migration', 'to-apple.yaml');
  writeFileSync(manifest, readFileSync(manifest, 'utf8').replace(/(?<= version: ).*/, appleVersion()));
  await first.create({ ...SMALLEST, engine: 'Builtin', version: undefined });
  // As if it had run for twelve days.
  await first.fdbcli('advanceversion 1000000000000');
  await write(first, 'old/', 500);
});

afterAll(() => folder && rmSync(folder, { recursive: true, force: true }));

async function follow(heading: string): Promise<void> {
  const section = guide.split(/^## /m).find((each) => each.startsWith(heading));
  const commands = [...section.matchAll(/^```sh\n([^]*?)^```/gm)].map(([, block]) => block).join('');
  const { env, namespace } = target.kubectl;
  const script = `kubectl() { "$0" --namespace ${namespace} "$@"; }\n${commands}`;
  outputOf(
    [heading],
    await runProgram('bash', ['-exo', 'pipefail', '-c', script, kubectlPath()], { env, cwd: folder }),
  );
}

/** Commits until the database is locked or `work` has ended, and gives what was acknowledged. */
async function writingDuring({ name }: Database, work: Promise<void>) {
  let busy = true;
  const acknowledged: { key: string; version: number }[] = [];
  const writer = async () => {
    for (let n = 0; busy; n++) {
      const key = `${name}/${n}`;
      const command = ['fdbcli', '--timeout', '20', '--exec', `writemode on; set ${key} x`];
      const { stdout, stderr } = await target.kubectl.attempt(['exec', `${name}-storage-1`, '--', ...command]);
      if (/Committed/.test(stdout)) acknowledged.push({ key, version: versionOf(stdout) });
      if (/locked/.test(stderr)) return;
    }
  };
  await Promise.all([work.finally(() => (busy = false)), writer()]);
  return acknowledged;
}

test.each([
  ["To Apple's engine", first, apple, 'Apple'],
  ['Back to the built-in engine', apple, back, 'Builtin'],
])('%s: no commit is lost, and versions go on rising', async (heading, from, to, engine) => {
  const before = await contents(from);
  const acknowledged = await writingDuring(from, follow(heading));
  expect(acknowledged.length).toBeGreaterThan(3);
  expect((await to.get()).status.engine).toBe(engine);
  const expected = [...before, ...acknowledged.map(({ key }) => `\`${key}' is \`x'`)];
  expect(await contents(to)).toEqual(expect.arrayContaining(expected));
  expect(versionOf(await write(to, `new-on-${to.name}/`))).toBeGreaterThan(acknowledged.at(-1).version);
  await target.kubectl.run(['delete', from.resource]);
});
