import { expect, test } from '@jest/globals';
import { configurationOf } from '../api/cluster-defaults.js';
import {
  changeCoordinators,
  configure,
  configureNew,
  exclude,
  include,
  kill,
  proveDrained,
  readStatus,
} from './fdbcli.js';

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

test.each([
  [
    (run) => configure(run, { storage_engine: 'memory', logs: 4 }),
    'configure memory storage_migration_type=aggressive logs=4',
  ],
  [(run) => changeCoordinators(run, ['a.b:4501', '[fd00::1]:4501']), 'coordinators a.b:4501 [fd00::1]:4501'],
  [(run) => exclude(run, ['log-1', 'log-2']), 'exclude no_wait locality_instance_id:log-1 locality_instance_id:log-2'],
  [(run) => proveDrained(run, ['log-1']), 'exclude FORCE locality_instance_id:log-1'],
  [(run) => include(run, ['log-1']), 'include locality_instance_id:log-1'],
  [(run) => kill(run, ['10.0.0.1:4501']), 'kill; kill 10.0.0.1:4501; sleep 1'],
])('an error fails command %#, even with the exit code 0', async (command, line) => {
  let sent;
  const stdout =
    'Configuration changed\nCoordination state changed\nWaiting for state to be removed\nAttempted to kill';
  await command(async (words) => replying({ stdout })((sent = words)));
  expect(sent.at(-1)).toBe(line);
  await expect(command(replying({ stdout, stderr: 'WARNING: slow\nERROR: no' }))).rejects.toThrow('failed: ERROR: no');
});

test.each([
  {},
  { stdout: 'Waiting for state to be removed', exitCode: 1, stderr: 'Specified timeout reached' },
  { stdout: 'Waiting for state to be removed', stderr: 'a:1 ---- WARNING: Exclusion in progress! It is not safe' },
  { stdout: 'Waiting for state to be removed', stderr: 'WARNING: a:1 is a coordinator!' },
])('the reply %j proves no group drained', async (reply) => {
  await expect(proveDrained(replying(reply), ['log-1'])).rejects.toThrow();
});

test('an exclusion that comes too early for the figures is postponed, and one that leaves no room fails', async () => {
  const refused = (why) => exclude(replying({ exitCode: 1, stderr: `ERROR: ${why}` }), ['log-1']);
  expect(await refused('Could not calculate the impact of this exclude on the total free space')).toBe('postponed');
  await expect(refused('This exclude may cause the total free space in the cluster to drop')).rejects.toThrow('drop');
});

test('the ID of a group cannot add a command', async () => {
  await expect(include(replying({}), ['a; clearrange a z'])).rejects.toThrow('is not one word');
});
