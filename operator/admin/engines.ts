import { COMPATIBLE_VERSION, PACKAGE_VERSION } from '../../server/protocol/release.js';
import type { EngineName } from '../api/cluster.js';

export const DEFAULT_IMAGE = `fdb-operator:${PACKAGE_VERSION}`;

export interface Engine {
  /** Set where the engine has one version only, which comes with the operator's own image. */
  readonly fixedVersion?: string;
  /** The image without its tag. Left out, it is the operator's own. */
  readonly repository?: string;
  /** Left out, every storage engine of the schema. */
  readonly storageEngines?: readonly string[];
  /** Whether its backups record times, and its fdbrestore reads them. Otherwise only the source database knows them. */
  readonly timesInBackup: boolean;
  /** Whether `fdbbackup status --json` has the agents' errors. Otherwise only its text does. */
  readonly backupErrorsInJson: boolean;
  /** Whether `fdbbackup discontinue` first lets the agents write the latest commits. */
  readonly backupEndsCaughtUp: boolean;
  /**
   * Whether `fdbbackup describe` and fdbrestore find the latest window. Apple's stop at the first gap in the logs, and
   * those of 7.1, without `--deep`, at the end that an earlier description has noted in the store.
   */
  readonly describeFollowsLogs: boolean;
  /** Whether a snapshot's hook gets files that stand still, and that open under any cluster id. */
  readonly stagesImages: boolean;
  /**
   * How fdbmonitor backs off from a server that keeps failing. Apple's gives up on a storage server only after 60 s of
   * silence at its address, and an exclusion by locality does not reach one that is down, so the pause must be longer.
   */
  readonly restarts: readonly string[];
  /** Whether fdbmonitor can be process 1. The servers of Apple's take that parent for a sign that it has died, and exit. */
  readonly monitorCanBeInit: boolean;
  /** Whether the status knows the zone of a coordinator that is on its server's second listener. */
  readonly placesCoordinatorsOnEitherPort: boolean;
  /** What one server or agent requests, unless the pod template says. */
  readonly requests: { readonly milliCpu: number; readonly mebibytes: number };
}

/** Everything in which the engines differ for the operator. */
export const ENGINES: Readonly<Record<EngineName, Engine>> = {
  Builtin: {
    fixedVersion: COMPATIBLE_VERSION,
    storageEngines: ['ssd', 'ssd-2', 'memory', 'memory-2'],
    timesInBackup: true,
    backupErrorsInJson: true,
    backupEndsCaughtUp: true,
    describeFollowsLogs: true,
    stagesImages: true,
    restarts: ['restart_delay = 10', 'restart_backoff = 2'],
    monitorCanBeInit: true,
    placesCoordinatorsOnEitherPort: true,
    requests: { milliCpu: 100, mebibytes: 256 },
  },
  Apple: {
    repository: 'foundationdb/foundationdb',
    timesInBackup: false,
    backupErrorsInJson: false,
    backupEndsCaughtUp: false,
    describeFollowsLogs: false,
    stagesImages: false,
    restarts: ['restart_delay = 90', 'restart_backoff = 5', 'restart_delay_reset_interval = 10'],
    monitorCanBeInit: false,
    placesCoordinatorsOnEitherPort: false,
    requests: { milliCpu: 1000, mebibytes: 1024 },
  },
};

/** Orders versions by their first two numbers. Servers and clients speak one protocol only where those are equal. */
export function releaseLine(version = ''): number {
  const [major = 0, minor = 0] = version.split('.').map(Number);
  return major * 1000 + minor;
}

/** The storage engines that Apple has renamed or added: the word for each from a release on, newest first. */
const SPELLINGS: readonly Readonly<Record<string, string>>[] = [
  { '7.3': 'ssd-redwood-1', '7.1': 'ssd-redwood-1-experimental' },
  { '7.1': 'ssd-rocksdb-v1' },
  { '7.3': 'ssd-sharded-rocksdb' },
];

/** The word that `configure` takes for a storage engine in a version, if that has the engine. */
export function storageEngineIn(version: string | undefined, name: string): string | undefined {
  const words = SPELLINGS.find((each) => Object.values(each).some((word) => sameStorageEngine(word, name)));
  return words ? Object.entries(words).find(([since]) => releaseLine(since) <= releaseLine(version))?.[1] : name;
}

/** `status json` reports an engine under the name that its own release prefers. */
export function sameStorageEngine(a: string, b: string): boolean {
  const bare = (name: string) => name.replace(/^(ssd|memory)-2$/, '$1').replace(/-(experimental|beta|v1)$/, '');
  return bare(a) === bare(b);
}
