// One story: east is named as a cluster, and west by a Secret, as if it were elsewhere.
import { expect, test } from '@jest/globals';
import { parseAllDocuments } from 'yaml';
import { onApple } from '../../support/apple.js';
import { exampleText, Resource, SMALLEST } from '../../support/backup-resources.js';
import { Database } from '../../support/database.js';
import { eventually } from '../../support/eventually.js';
import { outputOf } from '../../support/kubectl.js';
import { Ledger } from '../../support/ledger.js';
import { runProgram } from '../../support/sandbox.js';
import { useTarget } from '../../support/target.js';
import { programPath } from '../../support/tools.js';

const target = useTarget();
const [east, west] = [new Database(target, 'east'), new Database(target, 'west')];
const [eastLedger, westLedger] = [new Ledger(target, east), new Ledger(target, west)];
const replication = new Resource(target, 'FoundationDBReplication', 'dr');

const AGENTS = 'foundationdb.org/fdb-replication-name=dr';
const PAST_LOCK = 'option on LOCK_AWARE';
const SPEC = {
  ...parseAllDocuments(exampleText('replication'))[1].toJS().spec,
  source: { clusterName: 'east' },
  destination: { connectionSecretRef: { name: 'west', key: 'connection' } },
  // Apple's agents report every 40 s, and a switch waits for that.
  ...(onApple && { customParameters: ['knob_backup_status_delay=2'] }),
};

async function plugin(...args: string[]) {
  const program = programPath('kubectl-fdb');
  const { namespace, env } = target.kubectl;
  const outcome = await runProgram(process.execPath, [program, ...args, '-n', namespace, '--timeout=4m'], { env });
  return outputOf(args, outcome);
}

const publish = (connection: string) =>
  target.kubectl.apply({ apiVersion: 'v1', kind: 'Secret', metadata: { name: 'west' }, stringData: { connection } });
const publishWest = async () => publish((await west.get()).status.connectionString);
const isLocked = async (database: Database) => (await database.status()).database_lock_state.locked;
const transfersIn = async (database: Database) =>
  Number(/is `(\d+)'/.exec(await database.fdbcli(`${PAST_LOCK}; get count`))[1]);
const replicating = () => replication.reaches('Ready', 'Replicating');

async function collects(database: Database) {
  const pod = (await database.pods()).find(({ metadata }) => !metadata.deletionTimestamp).metadata.name;
  return /Found a DR/.test(await target.kubectl.exec(pod, 'fdbbackup', 'cleanup'));
}

async function catchesUp(standby: Database, primary: Database) {
  const count = await transfersIn(primary);
  await eventually(`${standby.name} has transfer ${count}`, async () => (await transfersIn(standby)) >= count);
}

test('the destination becomes a locked copy, once its Secret is right', async () => {
  await expect(replication.apply({ ...SPEC, destination: SPEC.source })).rejects.toThrow(/another database/);
  await Promise.all([east.create(SMALLEST), west.create(SMALLEST), publish('to be filled in')]);
  await Promise.all([replication.apply(SPEC), eastLedger.start()]);
  expect((await replication.reaches('Ready', 'AwaitingCluster')).message).toMatch(/Secret west.* cannot be reached/);
  await publishWest();
  await target.kubectl.wait(replication.resource, 'condition=Ready');
  expect(await target.kubectl.run(['get', 'fdbdr'])).toMatch(/dr +east +source +True +Replicating +\d+ /);
  expect([await isLocked(east), await isLocked(west)]).toEqual([false, true]);
  await expect(replication.patch({ tag: 'other' })).rejects.toThrow(/tag.*cannot change/);
});

test('after the death of agents and servers, a switchover keeps every acknowledged commit', async () => {
  await Promise.all([
    target.kubectl.run(['delete', 'pods', '--selector', AGENTS]),
    ...[east, west].flatMap((each) => ['log', 'storage'].map((role) => each.signal(`${each.name}-${role}-1`, 'KILL'))),
  ]);
  await eastLedger.audit();
  await expect(plugin('switchover', 'dr', 'destination')).rejects.toThrow(/nothing was changed.*--yes/);
  expect(await plugin('switchover', 'dr', 'destination', '--yes')).toContain('(Secret west) takes writes');
  expect([await isLocked(east), await isLocked(west)]).toEqual([true, false]);
  const acknowledged = await eastLedger.abandon();
  expect(await transfersIn(west)).toBeGreaterThanOrEqual(acknowledged);
  await westLedger.start(acknowledged);
});

test('the locked side grows, replaces its coordinator, takes a knob and is backed up', async () => {
  const backup = new Resource(target, 'FoundationDBBackup', 'east');
  const [claim, { spec }] = parseAllDocuments(exampleText('backup')).map((document) => document.toJS());
  const [coordinator] = await east.coordinators();
  const knob = onApple ? 'knob_dd_move_keys_parallelism' : 'knob_max_concurrent_moves';
  await east.change({
    processCounts: { storage: 2 },
    processGroupsToRemove: [coordinator.slice('east-'.length)],
    processes: { general: { customParameters: [`${knob}=31`] } },
  });
  expect(await east.coordinators()).not.toContain(coordinator);
  await target.kubectl.apply(claim);
  await backup.apply({
    ...spec,
    clusterName: 'east',
    customParameters: onApple ? [] : ['knob_backup_log_interval_ms=500'],
  });
  await Promise.all([backup.reaches('Ready', 'Restorable'), catchesUp(east, west), replicating()]);
  await backup.delete();
  expect(await isLocked(east)).toBe(true);
});

test('with the primary destroyed, only the explicit field fails over, and the sum holds', async () => {
  const copied = await transfersIn(east);
  await target.kubectl.run(['delete', west.resource, '--cascade=foreground']);
  await westLedger.abandon();
  await replication.patch({ primary: 'source' });
  expect((await replication.reaches('Ready', 'FailoverNotAllowed')).message).toContain('spec.failover.acceptDataLoss');
  expect(await isLocked(east)).toBe(true);
  expect(await plugin('failover', 'dr', 'east', '--yes')).toContain('(cluster east) takes writes');
  await eastLedger.start(copied);
});

test('the old primary is locked when it returns from its volumes, and is a copy again once it is emptied', async () => {
  await west.create(SMALLEST);
  await publishWest();
  await replication.reaches('Ready', 'Diverged');
  expect([await isLocked(west), await collects(west)]).toEqual([true, false]);
  expect(await transfersIn(west)).toBeGreaterThan(0);
  await west.fdbcli(String.raw`${PAST_LOCK}; writemode on; clearrange "" \xff`);
  await replicating();
  await catchesUp(west, east);
});

test('deleting it stops the source from collecting mutations, though the agents go first', async () => {
  expect(await collects(east)).toBe(true);
  await target.kubectl.run(['delete', replication.resource, '--cascade=foreground', '--timeout=180s']);
  expect([await collects(east), await isLocked(east), await isLocked(west)]).toEqual([false, false, false]);
  await Promise.all([eastLedger.stop(), westLedger.start(1)]);
  await eventually(
    'no agent is left',
    async () => (await target.kubectl.list('deployments,pods', AGENTS)).length === 0,
  );
});
