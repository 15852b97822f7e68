/** The FoundationDBSnapshot resource, and the parts of a cluster's and a restore's spec that speak of snapshots. */
import * as z from 'zod';
import { agentFields, objectName, withShortName } from './agents.js';
import { anyObject, commonStatus, field, stringMap, time, unchanging, withRules } from './fields.js';

export const DEFAULT_TIMEOUT_SECONDS = 3600;
export const DEFAULT_KEEP = 7;

const method = z.enum(['VolumeSnapshot', 'Copy']);
const { blobStoreConfiguration, volume, credentialsSecretRef, podTemplateSpec } = agentFields;

const settings = z.strictObject({
  method: field(
    method,
    'VolumeSnapshot has the CSI driver cut the volumes. Copy, for the Builtin engine, writes to a blob store or a volume. ' +
      'The default is Copy if one of those is given.',
  ),
  volumeSnapshotClassName: field(objectName, "For VolumeSnapshot. The default is that of the volumes' driver."),
  blobStoreConfiguration: blobStoreConfiguration.describe('For Copy: an S3 store for the images.'),
  volume: volume.describe('For Copy: a volume for the images.'),
  credentialsSecretRef: credentialsSecretRef.describe('The keys for the S3 store. Only the Jobs get them.'),
  podTemplateSpec: podTemplateSpec.describe("What the Jobs' pods are built on."),
  timeoutSeconds: field(z.int().min(1), `How long its Job may take. The default is ${DEFAULT_TIMEOUT_SECONDS}.`),
  deletionPolicy: field(
    z.enum(['Delete', 'Retain']),
    'What becomes of the images when the resource is deleted. The default is Delete.',
  ),
});

type Settings = z.infer<typeof settings>;

export const methodOf = (spec: Settings): z.infer<typeof method> =>
  spec.method ?? (spec.blobStoreConfiguration || spec.volume ? 'Copy' : 'VolumeSnapshot');

const storeSuitsMethod = {
  rule:
    '[(has(self.blobStoreConfiguration) ? 1 : 0) + (has(self.volume) ? 1 : 0)].all(stores, ' +
    "has(self.method) ? stores == (self.method == 'Copy' ? 1 : 0) : stores <= 1)",
  message: 'Copy needs exactly one of blobStoreConfiguration and volume, and VolumeSnapshot takes neither',
  holds: (spec: Settings) =>
    [spec.blobStoreConfiguration, spec.volume].filter(Boolean).length === (methodOf(spec) === 'Copy' ? 1 : 0),
};

export const snapshotSchedule = withRules(
  z.strictObject({
    schedule: z.string().max(200).describe('A cron expression, in UTC.'),
    keep: field(z.int().min(1), `How many complete snapshots are kept. The default is ${DEFAULT_KEEP}.`),
    ...settings.shape,
  }),
  storeSuitsMethod,
);

const snapshotSpec = withRules(
  z.strictObject({ clusterName: objectName.describe('The cluster to take it of.'), ...settings.shape }),
  storeSuitsMethod,
  // Otherwise the images could not be found again.
  ...['clusterName', 'method', 'blobStoreConfiguration', 'volume'].map(unchanging),
);

export type SnapshotSpec = z.infer<typeof snapshotSpec>;

const uid = z
  .string()
  .max(32)
  .regex(/^[0-9a-f]{32}$/, 'write 32 hex digits');

export const restoreSnapshotFields = {
  snapshotRef: field(
    z.strictObject({ name: objectName.describe('Its name.') }),
    'A FoundationDBSnapshot in this namespace. The destination is made from it, and must not exist.',
  ),
  storedSnapshot: field(
    z.strictObject({ uid: field(uid, 'Which one. The default is the latest.') }),
    'Says that blobStoreConfiguration or volume holds snapshots, not a backup. The destination must not exist.',
  ),
  clusterSpec: field(
    anyObject,
    'The spec of the cluster that is made from a snapshot. The default is the recorded one.',
  ),
};

const image = z.object({
  name: z.string().describe('Its VolumeSnapshot, or its folder in the store.'),
  role: z.enum(['storage', 'tlog', 'coord']).describe('Whose files count in it.'),
  processGroup: z.string().describe('The process group that it was taken of.'),
  processClass: z.string().describe('The class of that group.'),
  server: z.int().describe('Which server of that group, from 1.'),
  address: z.string().describe("The server's address."),
  locality: stringMap.describe("The server's locality."),
  parameters: z.array(z.string()).describe("The server's other flags, as name=value."),
  path: field(z.string(), 'Where the files are in a VolumeSnapshot.'),
  bytes: field(z.int(), 'The size of a copy, or of the volume that a VolumeSnapshot needs.'),
});

export type Image = z.infer<typeof image>;

/** All that a restore needs to know. */
export const catalog = z.object({
  uid: uid.describe("FoundationDB's UID for it."),
  method: method.describe('How it was taken.'),
  engine: z.string().describe('The engine that wrote the images.'),
  version: z.string().describe("That engine's version."),
  time: time.describe('Every commit that was acknowledged by then is in it.'),
  clusterFile: z.string().describe("The source's connection string."),
  clusterSpec: anyObject.describe("The source's spec."),
  images: z.array(image).describe('One for each stateful role of each server.'),
});

export type Catalog = z.infer<typeof catalog>;

const snapshotStatus = z.object({
  ...commonStatus('Complete and Failed, which stay True once they are, and CleaningUp while images are being removed.'),
  ...catalog.partial().shape,
  url: field(z.string(), 'Where a Copy is, without secrets.'),
  holdsImages: field(z.boolean(), 'Whether images may exist. It turns false once those of a failure are removed.'),
  startTime: field(time, 'When its Job was made.'),
  completionTime: field(time, 'When it was seen to have ended.'),
});

export type SnapshotStatus = z.infer<typeof snapshotStatus>;

export const snapshotResource = withShortName(
  z.object({
    metadata: z.object({ name: z.string().max(253) }),
    spec: snapshotSpec.describe('The snapshot that is wanted.'),
    status: field(snapshotStatus, 'The snapshot as it was last seen.'),
  }),
).describe("One consistent set of images of a cluster's disks. It is taken once.");
