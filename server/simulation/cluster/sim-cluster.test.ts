import { expect, test } from '@jest/globals';
import { DEFAULT_KNOBS } from '../../protocol/knobs.js';
import { expectSettled } from '../checks/settled.js';
import { simulate } from '../testing/simulate.js';
import { SimCluster } from './sim-cluster.js';

async function startCluster(scope, world, name) {
  const topology = {
    machines: ['a', 'b'].map((zone) => ({ zone, stateful: true, classes: ['unset'] })),
    configuration: { redundancyMode: 'double', storageEngine: 'ssd' },
    dnsNames: true,
  };
  const cluster = new SimCluster(world, name, topology, DEFAULT_KNOBS);
  await cluster.createDatabase(scope);
  await cluster.admin.cluster.run(scope, async (txn) => txn.set('name', name));
  return cluster;
}

test('a world holds two clusters, and one outlives the other', () =>
  simulate(async (scope, world) => {
    const [east, west] = await Promise.all(['east', 'west'].map((name) => startCluster(scope, world, name)));
    for (const server of [...west.servers]) west.destroy(server);
    await expectSettled(scope, east);
    expect(await east.admin.cluster.run(scope, (txn) => txn.get('name'))).toBe('east');
    await expect(expectSettled(scope, west)).rejects.toThrow('still waiting for the database to be available');
  }));

test('replicas that differ are noticed', () =>
  simulate(async (scope, world) => {
    const cluster = await startCluster(scope, world, 'db');
    await scope.sleep(10_000);
    const store = [...cluster.servers[0].machine.volume.entries.values()].find(({ rows }) => rows?.has('name'));
    store.rows.set('name', 'altered');
    await expect(expectSettled(scope, cluster)).rejects.toThrow('a replica of the shard');
  }));
