import { expect, test } from '@jest/globals';
import { expectSettled } from '../checks/settled.js';
import { simulate } from '../testing/simulate.js';
import { startCluster } from '../testing/small-cluster.js';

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
