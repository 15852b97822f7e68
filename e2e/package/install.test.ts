import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterEach, beforeEach, expect, test } from '@jest/globals';
import { runProgram, Sandbox } from '../support/sandbox.js';
import { repositoryRoot } from '../support/tools.js';

const APPLICATION = `
import * as fdb from 'fdb-operator/client';
fdb.setAPIVersion(710);
const db = fdb.open('data/example.cluster');
await db.doTn(async (tn) => tn.set('greeting', \`hello \${await tn.get('hello')}\`));
db.close();
`;

let project: string;
let sandbox: Sandbox | undefined;
beforeEach(() => {
  project = mkdtempSync(join(tmpdir(), 'fdb-package-'));
});
afterEach(async () => {
  await sandbox?.stop();
  rmSync(project, { recursive: true, maxRetries: 5 });
});

async function run(cwd: string, program: string, ...args: string[]) {
  // `npm run` hands this repository's .npmrc down in the environment, and a user has no such setting.
  const { code, stdout, stderr } = await runProgram(program, args, {
    cwd,
    env: { npm_config_legacy_peer_deps: undefined },
  });
  if (code !== 0) throw new Error(`${program} ${args.join(' ')} exited with ${code}:\n${stderr}${stdout}`);
  return stdout;
}

async function tarball() {
  await run(repositoryRoot, 'npm', 'pack', '--pack-destination', project);
  return join(
    project,
    readdirSync(project).find((name) => name.endsWith('.tgz'))!,
  );
}

/** This installs the last commit, without any edits in the work tree. */
const gitUrl = async () => `git+${pathToFileURL(repositoryRoot)}`;

test.each([
  ['npm pack', tarball],
  ['a git URL', gitUrl],
])(
  'installed from %s, the package runs the example and serves a client program',
  async (_, source) => {
    writeFileSync(join(project, 'package.json'), '{ "private": true, "type": "module" }');
    writeFileSync(join(project, 'application.js'), APPLICATION);
    await run(project, 'npm', 'install', '--prefer-offline', '--no-audit', await source());

    const bin = (name: string) => join(project, 'node_modules', '.bin', name);
    sandbox = await Sandbox.start({
      cwd: project,
      dir: join(project, 'data'),
      command: [
        bin('fdb-operator'),
        'sandbox',
        '--dir',
        'data',
        '-f',
        'node_modules/fdb-operator/examples/cluster.yaml',
      ],
    });
    expect(await sandbox.paste('A client program')).toEqual({ code: 0, stdout: 'world\n', stderr: '' });
    await run(project, process.execPath, 'application.js');

    const read = ['--exec', 'get greeting'];
    expect(await run(project, bin('fdbcli'), '-C', 'data/example.cluster', ...read)).toContain('hello world');
    expect(await sandbox.kubectl(['exec', 'example-storage-1', '--', 'fdbcli', ...read])).toContain('hello world');
    expect(await sandbox.stop()).toBe(0);
  },
  900_000,
);
