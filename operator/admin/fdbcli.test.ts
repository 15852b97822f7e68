import { expect, test } from '@jest/globals';
import { configurationOf } from '../api/cluster-defaults.js';
import { configureNew, readStatus } from './fdbcli.js';

const replying = (reply) => async () => ({ exitCode: 0, stdout: '', stderr: '', ...reply });

test('configure new names every setting', async () => {
  let sent;
  const run = async (command) => replying({ stdout: 'Database created\n' })((sent = command));
  expect(await configureNew(run, configurationOf({ databaseConfiguration: { proxies: 8 } }))).toBe('created');
  expect(sent.at(-1)).toBe('configure new double ssd logs=3 commit_proxies=6 grv_proxies=2 resolvers=1');
});

test.each(['ssd; clearrange a z', 'ssd\nkill', 'ssd FORCE', '"', ''])('%j is never sent', async (storage_engine) => {
  const run = replying({ stdout: 'Database created' });
  await expect(configureNew(run, { ...configurationOf({}), storage_engine })).rejects.toThrow('is not one word');
});

test.each([
  [{ stderr: 'ERROR: something\nadvice' }, /^configure new failed: ERROR: something$/],
  [{ exitCode: 137 }, /exited with 137/],
  [{}, /exited with 0/],
])('the reply %j is a failure', async (reply, message) => {
  await expect(configureNew(replying(reply), configurationOf({}))).rejects.toThrow(message);
});

test('a status is found between warnings', async () => {
  const stdout = '\nWARNING: Long delay\n{\n"client": {}\n}\n\nWARNING: more';
  expect(await readStatus(replying({ stdout }))).toMatchObject({ client: {} });
});

test.each([
  [{ exitCode: 1, stderr: 'Specified timeout reached' }, 'status json failed: Specified timeout reached'],
  [{ stdout: '{"client": {"database_status": {"available": 1}}}' }, 'unexpected client.database_status.available'],
  [{ stdout: '{"client": {"data' }, 'cut short'],
])('the status %j is refused', async (reply, message) => {
  await expect(readStatus(replying(reply))).rejects.toThrow(message);
});
