/** The FoundationDBBackup resource. Field names are those of the official operator, so that its manifests apply. */
import * as z from 'zod';
import { agentFields, objectName, version, withShortName } from './agents.js';
import { engineName, NO_SIDECAR, word } from './cluster.js';
import { duration, secondsIn } from './duration.js';
import {
  anyObject,
  commonStatus,
  exactlyOneOf,
  field,
  ignored,
  time,
  unchanging,
  unneeded,
  withRules,
} from './fields.js';
import { templateMetadata } from './processes.js';

const TEN_DAYS = secondsIn('10d');

const CLUSTERS_IMAGE = 'the agents run the image of their cluster.';

const specFields = z.strictObject({
  clusterName: objectName.describe('The cluster to back up, in this namespace. It cannot change.'),
  ...agentFields,
  backupState: field(
    z.enum(['Running', 'Paused', 'Stopped']),
    'The default is Running. While it is Paused, changes pile up in the database.',
  ),
  backupMode: field(
    z.enum(['continuous', 'oneTime']),
    'continuous (the default) can be restored to any time. oneTime ends as soon as it is restorable.',
  ),
  backupType: field(
    z.enum(['backup_agent', 'unmanaged', 'partitioned_log']),
    'The default is backup_agent. unmanaged runs the agents only. partitioned_log is not supported: with it, the operator changes nothing.',
  ),
  tag: field(word.max(64), 'Tells the backups of one cluster apart. The default is default. It cannot change.'),
  agentCount: field(z.int().min(0).max(1000), 'How many agents run. The default is 2.'),
  snapshotPeriodSeconds: field(
    z
      .int()
      .min(1)
      .max(2 ** 31 - 1),
    'The time over which each snapshot after the first is spread. The default is 10 days, or half the retention if that is less.',
  ),
  retention: field(duration, 'How far back it stays restorable, such as 7d. Left out, nothing is ever deleted.'),
  deletionPolicy: field(
    z.enum(['stop', 'cleanup', 'noop']),
    'What deleting this resource does. stop (the default) ends the backup and keeps its files, cleanup also deletes them, ' +
      'and noop leaves it running, so that changes pile up in the database.',
  ),
  verify: field(
    z.strictObject({
      schedule: z.string().max(200).describe('When, as a cron expression in UTC.'),
      timeout: field(duration, 'After this long the test counts as failed. The default is 24h.'),
    }),
    'Tests the backup by restoring it into a throwaway cluster.',
  ),
  backupDeploymentMetadata: field(templateMetadata, "Labels and annotations of the agents' Deployment."),

  dataCenter: ignored(z.string(), 'The data centre that the agents prefer to read from.'),
  mainContainer: field(
    z.looseObject({ imageConfigs: ignored(z.array(anyObject), 'Another image than that of the cluster.') }),
    'Its other fields are accepted and not needed: agents have no probes, and get the certificate of their cluster.',
  ),
  version: unneeded(z.string(), CLUSTERS_IMAGE),
  allowTagOverride: unneeded(z.boolean(), CLUSTERS_IMAGE),
  imageType: unneeded(z.enum(['split', 'unified']), NO_SIDECAR),
  sidecarContainer: unneeded(anyObject, NO_SIDECAR),
});

export type BackupSpec = z.infer<typeof specFields>;

export const tagOf = (spec: BackupSpec): string => spec.tag ?? 'default';

/** Only whole snapshots expire, so one that outlasted the retention would keep far more than was asked for. */
export function snapshotPeriodOf({ snapshotPeriodSeconds, retention }: BackupSpec): number {
  return snapshotPeriodSeconds ?? Math.min(TEN_DAYS, retention ? Math.ceil(secondsIn(retention) / 2) : Infinity);
}

const oneStore = exactlyOneOf<BackupSpec>('blobStoreConfiguration', 'volume');

const backupSpec = withRules(
  specFields,
  {
    ...oneStore,
    rule: `${oneStore.rule} || (has(self.backupType) && self.backupType == 'unmanaged')`,
    holds: (spec) => spec.backupType === 'unmanaged' || oneStore.holds!(spec),
  },
  unchanging('clusterName'),
  {
    ...unchanging('tag'),
    rule: "(has(self.tag) ? self.tag : 'default') == (has(oldSelf.tag) ? oldSelf.tag : 'default')",
  },
);

const point = z.object({
  version: version.describe('A version of the database.'),
  time: field(time, 'When the database was at that version.'),
});

export type Point = z.infer<typeof point>;

const backupStatus = z.object({
  ...commonStatus('Ready (restorable), Reconciled, FullySupported and, with spec.verify, Verified.'),
  engine: field(engineName, 'The engine that writes the backup.'),
  agentCount: field(z.int(), 'How many agents are running and up to date.'),
  backupDetails: field(
    z.object({
      url: z.string().describe("The backup's URL, without secrets."),
      tag: z.string().describe('Its tag.'),
      uid: z.string().describe('Its ID in the database.'),
      running: z.boolean().describe('Whether the database is recording changes for it.'),
      paused: z.boolean().describe("Whether the cluster's agents are paused."),
      restorable: z.boolean().describe('Whether there is a window.'),
      snapshotTime: field(z.int(), 'The snapshot period in force, in seconds.'),
      urlDigest: field(z.string(), 'Tells whether the database has the URL that the spec gives.'),
      expiredBeforeVersion: field(version, 'Files from before this version have been deleted.'),
    }),
    'The backup that this resource has started, as it was last seen.',
  ),
  window: field(
    z.object({
      earliest: point.describe('Its start.'),
      latest: point.describe('Its end.'),
      lagSeconds: field(z.int(), 'How far its end is behind the database, while the backup runs.'),
    }),
    'Every moment in it can be restored.',
  ),
  timeIndex: field(z.array(point), 'Points between which versions keep step with the clock.'),
  lastVerification: field(
    z.object({
      cluster: z.string().describe('The name that the throwaway cluster had.'),
      succeeded: z.boolean().describe('Whether the restore completed.'),
      message: z.string().describe('The result, for a person.'),
      version: field(version, 'The version that was restored.'),
      startTime: time.describe('When it began.'),
      completionTime: time.describe('When it ended.'),
    }),
    'The last test that spec.verify led to.',
  ),
  generations: field(
    z.object({ reconciled: field(z.int(), 'The last generation that was carried out.') }),
    'Progress by generation.',
  ),
});

export type BackupStatus = z.infer<typeof backupStatus>;

export const backupResource = withShortName(
  z.object({
    metadata: z.object({ name: z.string().max(253) }),
    spec: backupSpec.describe('The backup that is wanted.'),
    status: field(backupStatus, 'The backup as it was last seen.'),
  }),
).describe('A backup of a cluster to S3 or to a volume, with the agents that write it.');
