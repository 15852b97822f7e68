/** The FoundationDBReplication resource. */
import * as z from 'zod';
import { agentFields, objectName, withShortName } from './agents.js';
import { word } from './cluster.js';
import { commonStatus, exactlyOneOf, field, unchanging, withRules } from './fields.js';
import { keyRanges } from './key-ranges.js';
import { customParameters } from './processes.js';

export const SIDES = ['source', 'destination'] as const;
export type SideName = (typeof SIDES)[number];
export const otherSide = (side: SideName): SideName => (side === 'source' ? 'destination' : 'source');

const sideName = z.enum(SIDES);

const sideFields = z.strictObject({
  clusterName: field(objectName, 'A cluster in this namespace.'),
  connectionSecretRef: field(
    z.strictObject({
      name: objectName.describe('A Secret in this namespace.'),
      key: field(
        agentFields.credentialsSecretRef.unwrap().shape.key.unwrap(),
        'The entry that holds the connection string. The default is cluster-file.',
      ),
    }),
    'The connection string of a cluster elsewhere. With TLS, the Secret also has ca.crt, and may have tls.crt and tls.key. The agents follow its edits.',
  ),
});

export type SideSpec = z.infer<typeof sideFields>;

const side = withRules(sideFields, exactlyOneOf<SideSpec>('clusterName', 'connectionSecretRef'));

const specFields = z.strictObject({
  source: side.describe('The database that has the data at first. It cannot change.'),
  destination: side.describe('The database that gets the copy. Its key ranges must be empty. It cannot change.'),
  primary: field(
    sideName,
    'The side that takes writes, while the other is a locked copy. The default is source. ' +
      'Changing it switches over, which loses nothing and needs both sides.',
  ),
  failover: field(
    z.strictObject({
      acceptDataLoss: word.describe('The present value of status.failoverToken. Any other value allows nothing.'),
    }),
    'Allows one change of spec.primary while the old primary cannot be reached. What had not been copied is lost.',
  ),
  paused: field(z.boolean(), 'Pauses the copying. Changes pile up in the primary meanwhile.'),
  tag: field(word, 'Its tag, for fdbdr. The default is default. It cannot change.'),
  keyRanges: field(keyRanges, 'The keys to copy. The default is all. They cannot change.'),
  deletionPolicy: field(
    z.enum(['stop', 'abandon']),
    'Deleting this resource ends the copying and unlocks the copy. stop (the default) waits for a side that ' +
      'cannot be reached, and abandon leaves such a side as it is.',
  ),
  agentCount: field(
    z.int().min(1).max(1000),
    'How many pods run, each with an agent for either direction. The default is 2.',
  ),
  podTemplateSpec: agentFields.podTemplateSpec,
  customParameters: field(customParameters, 'Further flags of dr_agent, as name=value.'),
});

export type ReplicationSpec = z.infer<typeof specFields>;

export const primaryOf = ({ primary = 'source' }: ReplicationSpec): SideName => primary;

const replicationSpec = withRules(
  specFields,
  {
    // To the API server the two sides are of different types. Equal Secrets are found out by their claims.
    rule: '!has(self.source.clusterName) || !has(self.destination.clusterName) || self.source.clusterName != self.destination.clusterName',
    path: ['destination'],
    message: 'it must be another database than the source',
    holds: ({ source, destination }) => !source.clusterName || source.clusterName !== destination.clusterName,
  },
  ...[...SIDES, 'tag', 'keyRanges'].map(unchanging),
);

const sideRecord = z.object({
  claimed: field(z.boolean(), 'Whether the database bears the mark of this replication.'),
  collecting: field(z.boolean(), 'Whether it keeps its changes for the other side.'),
  lockUID: field(z.string(), 'The lock that this replication holds on it.'),
  fence: field(
    z.enum(['Diverged', 'Emptied']),
    'Set on an old primary that is no copy of the new one. It is kept locked, and becomes a copy once it is empty.',
  ),
});

export type SideRecord = z.infer<typeof sideRecord>;

export const STATES = [
  'Unknown',
  'Stopped',
  'Copying',
  'Replicating',
  'Paused',
  'SwitchingOver',
  'FailingOver',
] as const;

const replicationStatus = z.object({
  ...commonStatus('Ready (the standby is a complete copy, and keeps up), Reconciled and PrimaryWritable.'),
  state: field(z.enum(STATES), 'What the copying is doing. Unknown while a side cannot be reached.'),
  primary: field(sideName, 'The side whose data counts.'),
  lagSeconds: field(z.int(), 'How far the standby is behind, to within a second. Absent while that is not known.'),
  agentCount: field(z.int(), 'How many pods of agents are running and up to date.'),
  failoverToken: field(z.string(), 'What spec.failover.acceptDataLoss must be for the next failover.'),
  change: field(z.enum(['Switchover', 'Failover']), 'A change of primary that has begun, and will be finished.'),
  source: field(sideRecord, 'What has been done to the source.'),
  destination: field(sideRecord, 'What has been done to the destination.'),
});

export type ReplicationStatus = z.infer<typeof replicationStatus>;

export const replicationResource = withShortName(
  z.object({
    metadata: z.object({ name: z.string().max(253) }),
    spec: replicationSpec.describe('The replication that is wanted.'),
    status: field(replicationStatus, 'The replication as it was last seen.'),
  }),
).describe('Disaster recovery: keeps a second database as a copy of the first, with the agents that do it.');
