import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from '@jest/globals';
import { eventually } from '../../e2e/support/eventually.js';
import { runProgram } from '../../e2e/support/sandbox.js';
import { useScratchFolders } from '../../server/runtime/node/testing/scratch.js';
import { answerRequest, HOOK_SCRIPT, readRequests } from '../cluster/snapshot-hook.js';
import { SORT_SCRIPT } from './restore/filling.js';

const scratch = useScratchFolders();

/** Each file holds `text`. */
function folderWith(text, ...paths) {
  const folder = scratch();
  for (const path of paths.map((each) => join(folder, each))) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  }
  return folder;
}

test.each([
  ['', { code: 0, stderr: '' }],
  ['the array is full', { code: 1, stderr: 'the array is full' }],
])('the hook waits for its answer, and ends as %j says', async (failure, outcome) => {
  const folder = folderWith('# Do not edit.\ndb:id@a:1,b:2\n', 'fdb.cluster');
  writeFileSync(join(folder, 'hook'), HOOK_SCRIPT, { mode: 0o755 });
  const env = { FDB_RUN_DIR: folder, FDB_CLUSTER_FILE: join(folder, 'fdb.cluster') };
  const run = async ([program, ...args]) => {
    const { code, ...output } = await runProgram(program, args, { env });
    return { exitCode: code, ...output };
  };
  const server = ['-c', '"$0" owner --role tlog; exit', join(folder, 'hook'), '--class', 'log'];
  const hook = runProgram('bash', server, { env });
  const request = await eventually('the hook asks', async () => (await readRequests(run))[0]);
  expect(request).toMatchObject({ owner: 'owner', hookArguments: ' --role tlog', clusterFile: 'db:id@a:1,b:2' });
  expect(request.serverArguments).toMatch(/ --class log $/);
  await answerRequest(run, request, failure);
  expect(await hook).toMatchObject(outcome);
  expect([await readRequests(run), readdirSync(folder)]).toEqual([[], ['fdb.cluster', 'hook']]);
});

test('a volume keeps of each image the files of its role, and nothing else', async () => {
  const live = ['fdb.cluster', '1/processId', '1/storage-a', '1/log-a', '1/coordination-0', '2/storage-b'];
  const [own, other] = [folderWith('own', ...live), folderWith('other', ...live)];
  const sort = (...words) => runProgram('bash', ['-c', SORT_SCRIPT, 'sort', ...words], { env: { FDB_DATA_DIR: own } });
  expect(
    await sort('1', 'storage', `${own}/1`, '1', 'coord', `${other}/1`, '2', 'storage', `${other}/2`),
  ).toMatchObject({ code: 0 });
  const files = readdirSync(own, { recursive: true, encoding: 'utf8' }).filter((path) =>
    statSync(join(own, path)).isFile(),
  );
  expect(files.sort().map((path) => `${path} ${readFileSync(join(own, path))}`)).toEqual([
    '1/coordination-0 other',
    '1/storage-a own',
    '2/storage-b other',
  ]);
  expect(await sort('2', 'log', `${other}/2`)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('has no log files'),
  });
});
