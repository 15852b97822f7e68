import { DEFAULT_KNOBS, type Knobs } from '../../protocol/knobs.js';
import type { Scope } from '../../runtime/scope.js';
import { SimCluster } from '../cluster/sim-cluster.js';
import type { World } from '../world/world.js';

/** Two machines in `double` mode. The key `name` holds its name. */
export async function startCluster(scope: Scope, world: World, name = 'db', knobs: Partial<Knobs> = {}) {
  const topology = {
    machines: ['a', 'b'].map((zone) => ({ zone, stateful: true, classes: ['unset' as const] })),
    configuration: { redundancyMode: 'double', storageEngine: 'ssd' } as const,
    dnsNames: true,
  };
  const cluster = new SimCluster(world, name, topology, { ...DEFAULT_KNOBS, ...knobs });
  await cluster.createDatabase(scope);
  await cluster.admin.cluster.run(scope, async (txn) => txn.set('name', name));
  return cluster;
}
