// Changes of shape that fdbcli orders, on real processes under load. Each must leave the data as it was.
import { readFileSync } from 'node:fs';
import { afterEach, expect, test } from '@jest/globals';
import { parseConnectionString } from '../../server/protocol/cluster-file.js';
import { prefixRange } from '../../server/runtime/bytes.js';
import { Engine, type Server } from '../support/engine.js';
import { eventually } from '../support/eventually.js';
import { fdbcli, tryCommands } from '../support/fdbcli.js';

const SMALL_SHARDS = ['--knob_min_shard_bytes', '200000', '--knob_max_shard_bytes', '200000'];

let engine: Engine;
afterEach(async () => {
  const errors = engine.errors();
  await engine.destroy();
  expect(errors).toEqual([]);
});

const addressesOf = (servers: Server[]) => servers.map(({ address }) => address);
const coordinatorsIn = (file: string) => parseConnectionString(readFileSync(file, 'utf8')).coordinators;
const readAll = async () => new Map(await engine.client.run(engine.scope, (txn) => txn.getAll(prefixRange('row/'))));

/** Writes two megabytes. `rows` is what the database must hold from then on. */
async function fill(): Promise<Map<string, string>> {
  const rows = new Map(Array.from({ length: 2000 }, (_, i) => [`row/${i}`, `${i}:`.padEnd(1000, 'x')]));
  await engine.client.run(engine.scope, async (txn) => rows.forEach((value, key) => txn.set(key, value)));
  return rows;
}

/** Keeps changing and adding rows until the result is called, which gives the number of commits. */
function keepWriting(rows: Map<string, string>): () => Promise<number> {
  let going = true;
  const writing = (async () => {
    let count = 0;
    for (; going; count++) {
      const changes = [`row/${(count * 37) % 2000}`, `row/new/${count}`].map((key) => [key, `write ${count}`]);
      await engine.client.run(engine.scope, async (txn) => changes.forEach(([key, value]) => txn.set(key, value)));
      for (const [key, value] of changes) rows.set(key, value);
      await engine.scope.sleep(5);
    }
    return count;
  })();
  writing.catch(() => {});
  return () => ((going = false), writing);
}

async function rolesOf(role: string) {
  const processes = Object.values((await engine.status()).processes ?? {});
  return processes.flatMap(({ address, roles }) =>
    roles.filter((r) => r.role === role).map((r) => ({ address, ...r })),
  );
}

test('a loaded cluster moves onto new processes and coordinators', async () => {
  engine = await Engine.start({ servers: 3, configuration: { redundancyMode: 'double' }, args: SMALL_SHARDS });
  const old = [...engine.servers];
  const rows = await fill();
  const stopWriting = keepWriting(rows);
  const fresh = await Promise.all([engine.add(), engine.add(), engine.add()]);
  await engine.whenHealthy();

  const addresses = addressesOf(fresh);
  expect(await fdbcli(engine, `coordinators ${addresses.join(' ')}`)).toBe('Coordination state changed\n');
  for (const { clusterFile } of [engine, ...engine.servers]) {
    await eventually(`${clusterFile} is rewritten`, () => `${coordinatorsIn(clusterFile)}` === `${addresses}`);
  }
  const report = await fdbcli(engine, `exclude ${addressesOf(old).join(' ')}`);
  expect(report.match(/Successfully excluded/g)).toHaveLength(3);
  await Promise.all(old.map((server) => server.kill()));

  expect(await stopWriting()).toBeGreaterThan(0);
  expect(await readAll()).toEqual(rows);
  await engine.whenHealthy();
  expect((await engine.status()).fault_tolerance).toEqual({
    max_zone_failures_without_losing_availability: 1,
    max_zone_failures_without_losing_data: 1,
  });
});

test('counts, classes, mode and engine change what runs, and keep the data', async () => {
  engine = await Engine.start({ servers: 3, coordinators: 1, args: SMALL_SHARDS });
  const [first, second, third] = engine.servers;
  const rows = await fill();
  const stopWriting = keepWriting(rows);
  const settles = (what: string, check: () => Promise<unknown>) =>
    eventually(what, () => check().then(() => true), 60_000);
  await engine.whenHealthy();

  await fdbcli(engine, 'configure logs=2 commit_proxies=2 grv_proxies=3 resolvers=2');
  await settles('the counts are met', async () => {
    const counts = await Promise.all(['log', 'commit_proxy', 'grv_proxy', 'resolver'].map(rolesOf));
    expect(counts.map(({ length }) => length)).toEqual([2, 2, 3, 2]);
  });

  await fdbcli(engine, `configure logs=1 proxies=2 resolvers=-1; setclass ${third.address} log`);
  expect(await fdbcli(engine, 'setclass')).toContain(`${third.address}: log (set_class)`);
  await settles('the log is on the log process', async () => {
    expect(await rolesOf('log')).toMatchObject([{ address: third.address }]);
  });

  await fdbcli(engine, `setclass ${third.address} default; configure triple memory storage_migration_type=aggressive`);
  await settles('three copies are in memory', async () => {
    expect(await rolesOf('storage')).toMatchObject(Array(3).fill({ storage_metadata: { storage_engine: 'memory-2' } }));
    expect(await engine.status()).toMatchObject({
      full_replication: true,
      data: { state: { min_replicas_remaining: 3 } },
    });
  });
  await stopWriting();

  await Promise.all([second.kill(), third.kill()]);
  await eventually('the recovery is stuck', async () => (await fdbcli(first, 'status')).includes('Waiting for'));
  expect(await fdbcli(engine, 'status minimal')).toContain('unavailable');
  expect((await tryCommands(engine, 'configure double')).stderr).toContain('Not enough processes');
  expect(await fdbcli(engine, 'configure single')).toBe('Configuration changed\n');
  expect(await readAll()).toEqual(rows);

  const { stderr } = await tryCommands(engine, `exclude failed ${first.address}`);
  expect(stderr).toMatch(/^ERROR: It is unsafe to exclude the specified servers at this time/);
  await fdbcli(engine, `exclude ${second.address} ${third.address}`);
  expect(await engine.status()).toMatchObject({ full_replication: true, logs: [{ current: true }] });
  expect(await readAll()).toEqual(rows);
});
