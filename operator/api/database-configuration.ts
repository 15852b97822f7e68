import * as z from 'zod';
import { anyObject, blocking, field, ignored } from './fields.js';

/** What each redundancy mode needs and gives. `spares` is how many zones may fail. */
export const MODES = {
  single: { replicas: 1, spares: 0, coordinators: 1, logs: 3 },
  double: { replicas: 2, spares: 1, coordinators: 3, logs: 3 },
  triple: { replicas: 3, spares: 2, coordinators: 5, logs: 3 },
  three_data_hall: { replicas: 3, spares: 2, coordinators: 9, logs: 4 },
} as const;

export type RedundancyMode = keyof typeof MODES;

export function isMode(name: string | undefined): name is RedundancyMode {
  return name !== undefined && Object.hasOwn(MODES, name);
}

export const DEFAULT_MODE: RedundancyMode = 'double';

const STORAGE_ENGINES = [
  'ssd',
  'ssd-1',
  'ssd-2',
  'memory',
  'memory-1',
  'memory-2',
  'memory-radixtree-beta',
  'ssd-redwood-1',
  'ssd-redwood-1-experimental',
  'ssd-rocksdb-v1',
  'ssd-rocksdb-experimental',
  'ssd-sharded-rocksdb',
] as const;

const roleCount = (what: string) => field(z.int().min(0).max(1000), `${what} 0 means the default.`);

export const databaseConfiguration = z.strictObject({
  redundancy_mode: field(
    z.enum(Object.keys(MODES) as RedundancyMode[]),
    `How many zones hold each key. The default is ${DEFAULT_MODE}.`,
  ),
  storage_engine: field(z.enum(STORAGE_ENGINES), 'How storage servers keep data. The default is ssd.'),
  storage: roleCount('Storage pods, unless processCounts.storage says otherwise.'),
  logs: roleCount('Transaction logs to recruit.'),
  commit_proxies: roleCount('Commit proxies to recruit.'),
  grv_proxies: roleCount('Read-version proxies to recruit.'),
  proxies: roleCount('Proxies of both kinds together, for those of the two that are not given.'),
  resolvers: roleCount('Resolvers to recruit.'),
  usable_regions: blocking(z.int(), 'Regions that hold a copy of the data.', [0, 1]),
  regions: blocking(z.array(anyObject), 'Regions and their data centers.'),
  excluded_servers: blocking(z.array(anyObject), 'Servers to move all data away from.'),
  remote_logs: ignored(z.int(), 'Logs in the remote region.', [0, -1]),
  log_routers: ignored(z.int(), 'Log routers in the remote region.', [0, -1]),
  log_spill: ignored(z.int(), 'How logs spill to disk.', [0, 2]),
  log_version: ignored(z.int(), 'The format of the logs.'),
  perpetual_storage_wiggle: ignored(z.int(), 'Whether storage servers are rebuilt in turn.'),
  perpetual_storage_wiggle_engine: ignored(z.string(), 'The engine of rebuilt storage servers.', ['', 'none']),
  perpetual_storage_wiggle_locality: ignored(z.string(), 'Which storage servers are rebuilt.', ['', '0']),
  storage_migration_type: ignored(z.string(), 'How data moves to another storage engine: always `aggressive`.', [
    '',
    'disabled',
    'aggressive',
  ]),
});
