// The keys from \xff on. Those under \xff/ are metadata: every commit proxy has them in memory, and recovery reads
// them from the logs, so they are at hand when no storage server is.
import { type Bytes, inRange, keyAfter, type KeyRange, prefixRange } from '../runtime/bytes.js';
import { CONFIGURATION_PREFIX } from './configuration.js';

export const SYSTEM_KEYS_BEGIN = '\xff';
/** No key from here on is ever stored: the client answers for them itself. */
export const SPECIAL_KEYS_BEGIN = '\xff\xff';
export const ALL_KEYS: KeyRange = { begin: '', end: SPECIAL_KEYS_BEGIN };

/** + the shard's first key → `ShardTeams` as JSON. */
export const SHARD_PREFIX = '\xff/keyServers/';
/** + the tag in hex → `StorageServerEntry` as JSON. */
export const SERVER_LIST_PREFIX = '\xff/serverList/';
/** The id of the data distributor that may change the two above. */
export const DISTRIBUTOR_LOCK_KEY = '\xff/moveKeysLock';
/** The connection string. */
export const COORDINATORS_KEY = '\xff/coordinators';

/** + an exclusion (see `matchesExclusion`) → empty. */
export const EXCLUDED_PREFIX = '\xff/excluded/';
export const FAILED_PREFIX = '\xff/failed/';
/** + the process id → the class that `setclass` gave it. */
export const PROCESS_CLASS_PREFIX = '\xff/processClass/';
/** `Maintenance` as JSON. */
export const MAINTENANCE_KEY = '\xff/healthyZone';
/** + the transaction tag → `TagThrottle` as JSON. */
export const THROTTLE_PREFIX = '\xff/throttledTags/';
/** Present while the database is locked: a versionstamp, then the lock's 16-byte UID. */
export const DATABASE_LOCK_KEY = '\xff/dbLocked';
/** Open to every transaction, for versionstamped values alone. Its value comes with each read version. */
export const METADATA_VERSION_KEY = '\xff/metadataVersion';
/** + the id of a mutation log → the key ranges that it copies, as JSON. */
export const MUTATION_LOG_PREFIX = '\xff/logRanges/';
/** A version in eight little-endian bytes. If the database is short of it, a recovery makes it leap there. */
export const LEAST_VERSION_KEY = '\xff/minRequiredCommitVersion';
export const LATENCY_BANDS_KEY = '\xff\x02/latencyBandConfig';

const single = (key: Bytes): KeyRange => ({ begin: key, end: keyAfter(key) });

export const METADATA_RANGES: readonly KeyRange[] = [single(LATENCY_BANDS_KEY), prefixRange('\xff/')];

export const isMetadataKey = (key: Bytes): boolean =>
  key.charCodeAt(0) === 0xff && METADATA_RANGES.some((range) => inRange(key, range));

/** Only the engine writes these, since a wrong value would lose data or stop recovery. */
export const PROTECTED_RANGES: readonly KeyRange[] = [
  ...[CONFIGURATION_PREFIX, SHARD_PREFIX, SERVER_LIST_PREFIX, MUTATION_LOG_PREFIX].map(prefixRange),
  ...[DISTRIBUTOR_LOCK_KEY, COORDINATORS_KEY].map(single),
];
