import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { runProgram } from '../../e2e/support/sandbox.js';
import { keyRanges } from '../../server/backup/host/arguments.js';
import { readRestore, startRestore } from './fdbrestore.js';
import { toolIn } from './tools.js';

const here = async ([program, ...args]) => {
  const { code, ...output } = await runProgram(program, args, { env: { FDB_CLUSTER_FILE: '/a b' } });
  return { exitCode: code, ...output };
};

test('words reach the tool as they are, with the knobs and the cluster file', async () => {
  const words = ['a b', '$(false)', '"; x', '*', ''];
  const tool = toolIn(here, undefined, ['knob_a = 1', 'memory=1']);
  const output = await tool({ words: ['printf', '%s\n', ...words], clusterFlag: '-C', seconds: 60 });
  expect(output.split('\n')).toEqual([...words, '--knob_a=1', '-C', '/a b', '']);
});

test('a tool that does not end is killed', async () => {
  await expect(toolIn(here)({ words: ['sleep', '600'], seconds: 0.1 })).rejects.toThrow(
    'sleep 600 did not end within 0.1 s',
  );
});

test('no secret comes back in output, refusals or failures', async () => {
  const url = 'blobstore://key:hidden/secret+1:hidden-token-1@host:80/b?bucket=c&header=x-amz-security-token:hidden';
  const text = `ERROR: on '${url}' and blobstore://other:hidden@host/b?bucket=c: hidden/secret+1`;
  const runs = [0, 1].map((exitCode) => async () => ({ exitCode, stdout: text, stderr: text }));
  for (const run of [...runs, () => Promise.reject(new Error(text))]) {
    const said = await toolIn(run, url)({ words: ['fdbbackup'], seconds: 1 }).catch(String);
    expect(said).toContain('blobstore://key@host:80/b?bucket=c');
    expect(said).not.toContain('hidden');
  }
});

test('any key range reaches fdbrestore as that range', async () => {
  const key = fc.uint8Array({ maxLength: 12 }).map((bytes) => Buffer.from(bytes).toString('latin1'));
  const property = fc.asyncProperty(key, key, async (start, end) => {
    let sent;
    await startRestore(async ({ words }) => (sent = words.at(-1)), { tag: 't', url: 'u', ranges: [{ start, end }] });
    expect(keyRanges(sent)).toEqual([{ begin: start, end }]);
  });
  await fc.assert(property, { seed: 1 });
});

test("a restore's status is that of its own tag, and one that cannot be read is not taken for none", async () => {
  const entry = (tag, error) =>
    `Tag: ${tag}  UID: 1  State: running  Blocks: 1/2  BytesWritten: 3  LastError: ${error}  URL: u  Version: 4\n\n`;
  const tool = async () => entry('ab', 'None') + entry('a', "''HTTP 403' on 'ranges'' 12s ago.\n") + 'Tag: c  what';
  expect(await readRestore(tool, 'a')).toMatchObject({ error: { message: 'HTTP 403', secondsAgo: 12 }, version: 4 });
  expect(await readRestore(tool, 'b')).toBeUndefined();
  await expect(readRestore(tool, 'c')).rejects.toThrow('unexpected form');
});
