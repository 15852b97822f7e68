import { expect, test } from '@jest/globals';
import { contents, exampleText, Resource, SMALLEST, underLoad, write } from '../../support/backup-resources.js';
import { Database } from '../../support/database.js';
import { eventually } from '../../support/eventually.js';
import { useTarget } from '../../support/target.js';

const target = useTarget();
const [source, restored] = [new Database(target), new Database(target, 'restored')];
const backup = new Resource(target, 'FoundationDBBackup', 'example');
const restore = new Resource(target, 'FoundationDBRestore', 'restored');
const applyText = (text) => target.kubectl.run(['apply', '-f', '-'], text);

test('the examples undo the deletion of half the data, by a restore to the moment before', async () => {
  // A backup may come before its cluster.
  await applyText(exampleText('backup'));
  await backup.reaches('Ready', 'NoCluster');
  await backup.patch({ customParameters: ['knob_backup_log_interval_ms=500'] });
  await Promise.all([source.create(SMALLEST), restored.apply(SMALLEST)]);
  await write(source, 'a/', 500);
  await underLoad(source, 'b/', () => target.kubectl.wait(backup.resource, 'condition=Ready'));
  await write(source, 'c/', 500);

  const time = new Date().toISOString();
  const before = await contents(source);
  await source.fdbcli('writemode on; clearrange a/ b/1');
  await underLoad(source, 'b/', async () => {
    await applyText(exampleText('restore').replace('# targetTime: TIME', `targetTime: ${time}`));
    expect(await restore.outcome()).toMatchObject({ type: 'Complete', status: 'True' });
  });
  expect(before.length).toBeGreaterThan(1000);
  expect(await contents(restored)).toEqual(before);

  expect(await target.kubectl.run(['get', 'fdbbackup'])).toMatch(/example +example +True +Running +\S+Z +\S+Z +\d+ /);
  expect(await target.kubectl.run(['get', 'fdbrestore'])).toMatch(/restored +restored +True +Completed +(\d+)\/\1 /);
  await expect(restore.patch({ keyRanges: [{ start: 'a', end: 'b' }] })).rejects.toThrow(/keyRanges.*cannot change/);
});

test('the agents go with their restore or backup, and the backup stops first', async () => {
  await backup.delete();
  const status = await target.kubectl.exec('example-storage-1', 'fdbbackup', 'status', '--json');
  expect(JSON.parse(status)).toMatchObject({ Status: { Name: 'Completed' }, Restorable: true });
  await eventually('no agent is left', async () => {
    return (await target.kubectl.list('deployments,pods', 'foundationdb.org/agent-for')).length === 0;
  });
});
