import { expect, test } from '@jest/globals';
import { contents, Resource, SMALLEST, write } from '../support/backup-resources.js';
import { Database } from '../support/database.js';
import { eventually } from '../support/eventually.js';
import { useTarget } from '../support/target.js';

const target = useTarget();

test("deleting the standby's namespace stops a source elsewhere from collecting, and no rival gets in before", async () => {
  const doomed = { kubectl: Object.assign(target.kubectl, { namespace: 'doomed' }) };
  await target.kubectl.run(['create', 'namespace', 'doomed']);
  const [source, standby] = [new Database(target, 'source'), new Database(doomed, 'standby')];
  await Promise.all([source.create(SMALLEST), standby.create(SMALLEST)]);
  await Promise.all([write(source, 'copied/'), write(source, 'other/')]);
  const stringData = { 'cluster-file': (await source.get()).status.connectionString };
  await doomed.kubectl.apply({ apiVersion: 'v1', kind: 'Secret', metadata: { name: 'far' }, stringData });

  const [replication, rival] = ['dr', 'rival'].map((name) => new Resource(doomed, 'FoundationDBReplication', name));
  const spec = {
    source: { connectionSecretRef: { name: 'far' } },
    destination: { clusterName: 'standby' },
    agentCount: 1,
  };
  await replication.apply({ ...spec, tag: 'part', keyRanges: [{ start: 'copied/', end: 'copied0' }] });
  await replication.reaches('Ready', 'Replicating');
  await Promise.all([rival.apply(spec), replication.patch({ paused: true })]);
  expect((await rival.reaches('Ready', 'Conflict')).message).toContain('replication doomed/dr');
  await replication.reaches('Reconciled', 'Paused');
  const [copied] = await contents(source);
  const rows = await standby.fdbcli(String.raw`option on LOCK_AWARE; getrange "" \xff`);
  expect(rows.match(/^`.*/gm)).toEqual([copied]);

  const readers = () => target.kubectl.exec('source-storage-1', 'fdbbackup', 'cleanup');
  expect(await readers()).toContain('Found a DR');
  await target.kubectl.run(['delete', 'namespace', 'doomed', '--wait=false']);
  await eventually('the resources have gone', async () => (await doomed.kubectl.list('fdbreplication')).length === 0);
  expect(await readers()).not.toContain('Found a DR');
});
