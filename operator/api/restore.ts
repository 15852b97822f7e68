/** The FoundationDBRestore resource. Field names are those of the official operator, so that its manifests apply. */
import * as z from 'zod';
import { agentFields, objectName, version, withShortName } from './agents.js';
import { commonStatus, exactlyOneOf, field, time, unchanging, withRules } from './fields.js';
import { keyRanges } from './key-ranges.js';
import { restoreSnapshotFields } from './snapshot.js';

const specFields = z.strictObject({
  destinationClusterName: objectName.describe('The cluster to restore into. The key ranges must be empty there.'),
  backupRef: field(
    z.strictObject({ name: objectName.describe('Its name.') }),
    'A FoundationDBBackup in this namespace, which gives the place, the credentials and the pod template.',
  ),
  ...restoreSnapshotFields,
  ...agentFields,
  targetTime: field(
    z
      .string()
      .max(40)
      .regex(
        /^\d{4}[/-]\d\d[/-]\d\d[.Tt ]\d\d:\d\d:\d\d(\.\d+)?([Zz]|[+-]\d\d:?\d\d)$/,
        'write a time with its zone, such as 2026-12-31T23:59:59Z or 2026/12/31.23:59:59+0000',
      ),
    'The time to restore to, such as 2026-12-31T23:59:59Z or 2026/12/31.23:59:59+0000. The default is the latest.',
  ),
  backupVersion: field(version, 'The version to restore to, in place of a time.'),
  keyRanges: field(keyRanges, 'The keys to restore. The default is all.'),
  agentCount: field(z.int().min(1).max(1000), 'How many agents run until the restore ends. The default is 2.'),
});

export type RestoreSpec = z.infer<typeof specFields>;

/** A restore has one of these. */
const SOURCES = ['backupRef', 'snapshotRef', 'blobStoreConfiguration', 'volume'] as const;

export function isFromSnapshot(spec: unknown): boolean {
  const { snapshotRef, storedSnapshot } = (spec ?? {}) as Partial<RestoreSpec>;
  return Boolean(snapshotRef ?? storedSnapshot);
}

const restoreSpec = withRules(
  specFields,
  exactlyOneOf<RestoreSpec>(...SOURCES),
  {
    rule: '!has(self.targetTime) || !has(self.backupVersion)',
    path: ['targetTime'],
    message: 'give targetTime or backupVersion, not both',
    holds: (spec) => spec.targetTime === undefined || spec.backupVersion === undefined,
  },
  {
    rule: '!has(self.storedSnapshot) || has(self.blobStoreConfiguration) || has(self.volume)',
    path: ['storedSnapshot'],
    message: 'it needs blobStoreConfiguration or volume',
    holds: (spec) => !spec.storedSnapshot || Boolean(spec.blobStoreConfiguration ?? spec.volume),
  },
  {
    rule:
      'has(self.snapshotRef) || has(self.storedSnapshot) ? ' +
      '!has(self.targetTime) && !has(self.backupVersion) && !has(self.keyRanges) && !has(self.encryptionKeyPath) : !has(self.clusterSpec)',
    message:
      'clusterSpec is only for a snapshot, and targetTime, backupVersion, keyRanges and encryptionKeyPath only for a backup',
    holds: (spec) =>
      (isFromSnapshot(spec)
        ? (spec.targetTime ?? spec.backupVersion ?? spec.keyRanges ?? spec.encryptionKeyPath)
        : spec.clusterSpec) === undefined,
  },
  // Otherwise an edited restore would show the result of what it used to ask for.
  ...['destinationClusterName', ...SOURCES, 'storedSnapshot', 'targetTime', 'backupVersion', 'keyRanges'].map(
    unchanging,
  ),
);

const restoreStatus = z.object({
  ...commonStatus('Complete, Failed and FullySupported. Once Complete or Failed is True, it stays so.'),
  state: field(z.string(), "The database's word for it: queued, starting, running, completed or aborted."),
  running: field(z.boolean(), 'Whether it is under way, and the destination locked.'),
  tag: field(z.string(), 'Its tag in the destination, for fdbrestore.'),
  url: field(z.string(), "The backup's URL, without secrets."),
  version: field(version, 'The version that is restored.'),
  snapshotUID: field(z.string(), 'The snapshot that is restored.'),
  progress: field(z.string(), 'Blocks restored, and blocks in all. For a snapshot, volumes.'),
  bytesWritten: field(z.int(), 'How much has been restored.'),
  startTime: field(time, 'When it was first seen in the destination.'),
  completionTime: field(time, 'When it was seen to have ended.'),
});

export type RestoreStatus = z.infer<typeof restoreStatus>;

export const restoreResource = withShortName(
  z.object({
    metadata: z.object({ name: z.string().max(253) }),
    spec: restoreSpec.describe('The restore that is wanted.'),
    status: field(restoreStatus, 'The restore as it was last seen.'),
  }),
).describe('One restore of a backup into a cluster, or of a snapshot as a new one. It runs once.');
