// The shapes of the types that travel in the JSON messages of several services.
import type { KeyRange } from '../../runtime/bytes.js';
import { listenersOf, parseAddress } from '../address.js';
import type * as info from '../cluster-info.js';
import type { Configuration, StorageEngine } from '../configuration.js';
import { type Locality, PROCESS_CLASSES } from '../process.js';
import { REDUNDANCY_MODES, type RedundancyMode } from '../replication.js';
import type { Endpoint } from '../rpc/service.js';
import * as is from '../rpc/shape.js';
import type { BandSettings, Maintenance, Priority, Settings } from '../settings.js';
import type { StorageServerEntry } from '../shards.js';

/** A process with two listeners names both. */
export const address = is.stringThat('an address', (text) => listenersOf(text).every(parseAddress));
export const listenerAware = { twoListeners: is.optional(is.oneOf(true)) };
export const endpoint = is.object<Endpoint>({ address, id: is.whole });
export const keyRange = is.object<KeyRange>({ begin: is.bytes, end: is.bytes });
export const engine = is.oneOf<StorageEngine>('ssd', 'memory');

const processClass = is.oneOf(...PROCESS_CLASSES);
const strings = is.record(is.string);
const requiredLocality = is.including({ processid: is.string, machineid: is.string, zoneid: is.string });
const locality: is.Shape<Locality> = (value) => (strings(value), requiredLocality(value));
const placement = { address, locality };

const redundancyMode = is.oneOf(...(Object.keys(REDUNDANCY_MODES) as RedundancyMode[]));
const optionalConfiguration = {
  logs: is.optional(is.number),
  commitProxies: is.optional(is.number),
  grvProxies: is.optional(is.number),
  resolvers: is.optional(is.number),
  storageMigrationType: is.optional(is.oneOf('disabled', 'aggressive', 'gradual')),
  perpetualStorageWiggle: is.optional(is.number),
};

export const configurationChange = is.object<Partial<Configuration>>({
  redundancyMode: is.optional(redundancyMode),
  storageEngine: is.optional(engine),
  ...optionalConfiguration,
});

const bands = is.optional(is.object<BandSettings>({ bands: is.list(is.number), maxBytes: is.optional(is.number) }));

/** Users write many of these, so it must take whatever `readSettings` makes of that. */
export const settings = is.object<Settings>({
  configuration: is.object<Configuration>({ redundancyMode, storageEngine: engine, ...optionalConfiguration }),
  servers: is.list(is.object<StorageServerEntry>({ ...placement, tag: is.whole, engine })),
  excluded: is.list(is.string),
  failed: is.list(is.string),
  classes: is.record(is.optional(processClass)),
  maintenance: is.optional(is.object<Maintenance>({ zone: is.string, until: is.number })),
  throttles: is.list(
    is.object<Settings['throttles'][number]>({
      tag: is.bytes,
      rate: is.number,
      priority: is.number as is.Shape<Priority>,
      until: is.number,
    }),
  ),
  lock: is.optional(is.string),
  leastVersion: is.optional(is.number),
  latencyBands: is.object<Settings['latencyBands']>({ grv: bands, read: bands, commit: bands }),
});

export const generation = is.object<info.Generation>({
  epoch: is.whole,
  after: is.whole,
  logs: is.list(is.object<info.LogEntry>({ ...placement, id: is.whole }), 1),
  teams: is.list(is.list(is.whole, 1), 1),
});

export const transactionRoles = is.object<info.TransactionRoles>({
  sequencer: endpoint,
  resolvers: is.list(endpoint, 1),
  commitProxies: is.list(endpoint, 1),
  grvProxies: is.list(endpoint, 1),
  distributor: endpoint,
  ratekeeper: endpoint,
});

const statefulRole = { id: is.whole, databaseId: is.string, state: is.oneOf('opening', 'running', 'damaged') };

export const workerDescription = is.object<info.WorkerDescription>({
  ...placement,
  id: is.whole,
  processClass,
  logs: is.list(is.object<info.HostedLog>({ ...statefulRole, epoch: is.whole })),
  storage: is.list(is.object<info.HostedStorage>({ ...statefulRole, engine, createdVersion: is.whole })),
});

export const clusterInfo = is.object<info.ClusterInfo>({
  workers: is.list(workerDescription),
  database: is.optional(is.object<info.DatabaseInfo>({ id: is.string, generations: is.list(generation, 1), settings })),
  roles: is.optional(transactionRoles),
});

export const clientInfo = is.object<info.ClientInfo>({
  grvProxies: is.list(endpoint),
  commitProxies: is.list(endpoint),
  storage: is.list(endpoint),
});
