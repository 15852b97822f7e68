import { join } from 'node:path';
import { afterAll, expect, test } from '@jest/globals';
import { Sandbox } from '../support/sandbox.js';
import { repositoryRoot } from '../support/tools.js';

let sandbox: Sandbox;
afterAll(() => sandbox?.destroy());

test('the printed commands work as pasted, and the data is there after a restart', async () => {
  const args = ['-f', join(repositoryRoot, 'examples', 'cluster.yaml')];
  sandbox = await Sandbox.start({ args });
  expect(await sandbox.paste('fdbcli')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/Redundancy mode +- double/),
  });
  expect(await sandbox.paste('kubectl')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/example +Builtin .* True/),
  });
  expect(await sandbox.paste('The plugin')).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^Health +available[^]*^example-storage-3 +storage-3 .* Up .* storage/m),
  });
  expect(await sandbox.paste('A client program')).toEqual({ code: 0, stdout: 'world\n', stderr: '' });
  expect(await sandbox.stop()).toBe(0);

  sandbox = await Sandbox.start({ dir: sandbox.dir, args });
  await sandbox.kubectl(['wait', 'fdb/example', '--for=condition=Ready', '--timeout=100s']);
  expect(await sandbox.kubectl(['exec', 'example-log-1', '--', 'fdbcli', '--exec', 'get hello'])).toContain(
    "`hello' is `world'",
  );
}, 240_000);
