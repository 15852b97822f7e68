/** The FoundationDBCluster resource. Field names are those of the official operator, so that its manifests apply. */
import * as z from 'zod';
import { automationOptions } from './automation.js';
import { databaseConfiguration, DEFAULT_MODE, MODES } from './database-configuration.js';
import { anyObject, blocking, commonStatus, field, ignored, stringMap, unneeded, withRules } from './fields.js';
import { PROCESS_CLASSES, processCounts, processes } from './processes.js';
import { snapshotSchedule } from './snapshot.js';
import { networkPolicy, tlsSpec, tlsStatus } from './tls.js';

export const engineName = z.enum(['Builtin', 'Apple']);
export type EngineName = z.infer<typeof engineName>;

export const ZONE_PER_NODE = 'kubernetes.io/hostname';
export const ZONE_PER_POD = 'foundationdb.org/none';

export const word = z
  .string()
  .max(63)
  .regex(/^[A-Za-z0-9][A-Za-z0-9_.-]*$/, 'use only letters, digits, _, . and -');
const strings = z.array(z.string());
export const MOST_SERVERS = 32;
const serversPerPod = (kind: string) =>
  field(z.int().min(0).max(MOST_SERVERS), `Servers in each ${kind} pod, which share its volume. The default is 1.`);
export const NO_SIDECAR = 'pods have no sidecar.';

const faultDomain = z.strictObject({
  key: field(
    z
      .string()
      .max(317)
      .regex(/^[A-Za-z0-9_./-]*$/, 'write the key of a node label, such as topology.kubernetes.io/zone'),
    `The node label whose value is a pod's zone. The default is ${ZONE_PER_NODE}. ${ZONE_PER_POD} makes each pod a zone, for trials on a single node.`,
  ),
  value: blocking(z.string(), 'One zone for all pods.'),
  valueFrom: field(
    z.string().max(330),
    'spec.nodeName or $NODE_LABEL_<KEY>: where the zone comes from, while pods are spread by key. Any other value blocks changes.',
  ),
  zoneCount: blocking(z.int(), 'How many Kubernetes clusters share the database.'),
  zoneIndex: blocking(z.int(), 'Which of those Kubernetes clusters this is.'),
});

const imageConfig = z.strictObject({
  version: field(z.string(), 'Use this entry only for this spec.version.'),
  baseImage: field(z.string(), 'The image without its tag.'),
  tag: field(z.string(), 'The whole tag.'),
  tagSuffix: field(z.string(), 'Added to the version to make the tag, when tag is not given.'),
});

const mainContainer = z.strictObject({
  imageConfigs: field(z.array(imageConfig), 'Where the image comes from. The first entry to give a field wins.'),
  enableTls: field(z.boolean(), 'Whether servers speak mutual TLS. A running cluster is converted.'),
  peerVerificationRules: field(
    z.string(),
    "Which certificates of the trusted authorities the servers accept, in FoundationDB's syntax.",
  ),
  enableLivenessProbe: unneeded(z.boolean(), 'fdbmonitor restarts the servers.'),
  enableReadinessProbe: unneeded(z.boolean(), 'clients find the servers through the coordinators.'),
});

const routing = z.strictObject({
  dnsDomain: field(
    z
      .string()
      .max(120)
      .regex(/^[a-z0-9]+([.-]+[a-z0-9]+)*$/, 'write a DNS name in lower case, such as cluster.local'),
    'The DNS domain of the Kubernetes cluster. The default is cluster.local. It cannot change.',
  ),
  useDNSInClusterFile: field(z.boolean(), 'Set to false, it puts IP addresses in the cluster file.'),
  publicIPSource: ignored(z.string(), 'Whether servers are reached by pod or Service address.', ['', 'pod']),
  podIPFamily: ignored(z.int(), 'Which address of a dual-stack pod is used.'),
  headlessService: unneeded(z.boolean(), 'there is always a headless Service.'),
  defineDNSLocalityFields: unneeded(z.boolean(), 'servers always have the locality dns_name.'),
});

const labels = z.strictObject({
  matchLabels: field(stringMap, 'Labels for every object of the cluster.'),
  resourceLabels: field(stringMap, 'More labels for every object of the cluster.'),
  processClassLabels: field(strings, 'Further labels that carry the process class.'),
  processGroupIDLabels: field(strings, 'Further labels that carry the process group ID.'),
  filterOnOwnerReference: unneeded(z.boolean(), 'the operator knows its objects by its own labels.'),
});

const coordinatorClass = z.strictObject({
  processClass: field(z.enum(PROCESS_CLASSES), 'A class with volumes.'),
  priority: field(z.int(), 'Higher goes first.'),
});

const specFields = z.strictObject({
  engine: field(
    engineName,
    "Builtin runs the operator's own server and Apple runs foundationdb/foundationdb:<version>. " +
      'The default is Apple when version is given, otherwise Builtin. It cannot change.',
  ),
  version: field(
    z
      .string()
      .max(40)
      .regex(/^\d+\.\d+\.\d+(-[A-Za-z0-9.]+)?$/, 'write three numbers, such as 7.3.69'),
    "The release of Apple's engine, 7.1 or later.",
  ),
  databaseConfiguration: field(databaseConfiguration, 'Redundancy, storage engine and role counts.'),
  processCounts: field(processCounts, 'How many pods each process class has.'),
  processes: field(processes, "Settings by process class. Each of a class's three fields replaces that of general."),
  faultDomain: field(faultDomain, 'What fails together. Replicas and coordinators are spread across zones.'),
  storageServersPerPod: serversPerPod('storage'),
  logServersPerPod: serversPerPod('log or transaction'),
  mainContainer: field(mainContainer, 'The image and its TLS settings.'),
  tls: field(tlsSpec, 'The certificates. Even empty, it has them made and mounted before enableTls is set.'),
  trustedCAs: field(strings, "Authorities to trust, in PEM form, besides that of the cluster's own certificates."),
  networkPolicy: field(
    networkPolicy,
    'If given, only the pods of the operator and these clients can reach the servers.',
  ),
  routing: field(routing, 'How servers are addressed.'),
  labels: field(labels, 'Further labels for the objects of the cluster.'),
  processGroupIDPrefix: field(word.max(32), 'Goes in front of each process group ID. It cannot change.'),
  dataCenter: field(word, 'The locality dcid of every server.'),
  dataHall: field(word, 'The locality data_hall of every server.'),
  logGroup: field(word, "The log group in the servers' trace files. The default is the cluster's name."),
  snapshots: field(snapshotSchedule, 'Snapshots to take on a schedule.'),
  skip: field(z.boolean(), 'While true, the operator reports on the cluster and changes nothing.'),
  automationOptions: field(automationOptions, 'What the operator may do by itself.'),
  hibernate: field(z.boolean(), 'While true, the cluster has its volumes and no pods.'),
  deletionPolicy: field(
    z.enum(['Retain', 'Delete']),
    'What becomes of the volumes when this resource is deleted. The default is Retain.',
  ),
  restartedAt: field(z.string().max(64), 'Any change of this text restarts all servers together.'),
  seedConnectionString: field(z.string().max(4096), 'An existing database to join, in place of creating one.'),
  processGroupsToRemove: field(strings, 'The IDs of process groups to replace, drain and remove.'),
  processGroupsToRemoveWithoutExclusion: field(
    strings,
    'The same as processGroupsToRemove. A group that is down is drained from the other replicas, never dropped undrained.',
  ),
  coordinatorSelection: field(
    z.array(coordinatorClass),
    'The classes that may be coordinators. The default is coordinator, log, transaction, storage and unset, in that order.',
  ),
  ignoreUpgradabilityChecks: field(z.boolean(), 'Whether to upgrade although connected clients would be cut off.'),
  replaceInstancesWhenResourcesChange: field(
    z.boolean(),
    "Whether a change of the containers' resources replaces a group.",
  ),

  partialConnectionString: blocking(anyObject, 'Parts of the first connection string.'),
  configMap: ignored(anyObject, 'Additions to the ConfigMap.'),
  lockOptions: ignored(anyObject, 'Locks between several operators of one database.'),
  buggify: ignored(anyObject, 'Faults to inject.'),
  maxZonesWithUnavailablePods: unneeded(z.int(), 'pods are updated only while every other zone is up.'),
  imageType: unneeded(z.enum(['split', 'unified']), NO_SIDECAR),
  sidecarContainer: unneeded(anyObject, NO_SIDECAR),
  sidecarVariables: unneeded(strings, 'customParameters can use every variable of the container.'),
  minimumUptimeSecondsForBounce: unneeded(z.int(), 'the operator waits for evidence, not for a fixed time.'),
  useExplicitListenAddress: unneeded(z.boolean(), "servers always listen on the pod's address."),
});

export type ClusterSpec = z.infer<typeof specFields>;

/** CEL for the field at `path` below `root`, or `fallback` where it is absent. */
function celField(root: string, path: string[], fallback: string): string {
  const present = path.map((_, depth) => `has(${[root, ...path.slice(0, depth + 1)].join('.')})`);
  return `(${present.join(' && ')} ? ${root}.${path.join('.')} : ${fallback})`;
}

function immutable(path: string[], fallback: (root: string) => string, message: string) {
  const [now, before] = ['self', 'oldSelf'].map((root) => celField(root, path, fallback(root)));
  return { rule: `${now} == ${before}`, path, message };
}

function atLeastReplicas(path: string[], read: (spec: ClusterSpec) => number | undefined) {
  const count = celField('self', path, '0');
  const mode = celField('self', ['databaseConfiguration', 'redundancy_mode'], `'${DEFAULT_MODE}'`);
  return {
    rule: `${count} == 0 || ${count} >= (${mode} == 'single' ? 1 : (${mode} == 'double' ? 2 : 3))`,
    path,
    message: 'too few for the redundancy mode: single needs 1, double 2 and the others 3; raise it or leave it out',
    holds: (spec: ClusterSpec) =>
      (read(spec) || Infinity) >= MODES[spec.databaseConfiguration?.redundancy_mode ?? DEFAULT_MODE].replicas,
  };
}

export const clusterSpec = withRules(
  specFields,
  {
    rule: "!has(self.engine) || self.engine != 'Apple' || has(self.version)",
    path: ['version'],
    message: 'the Apple engine needs a version, such as 7.3.69',
    holds: (spec) => spec.engine !== 'Apple' || spec.version !== undefined,
  },
  atLeastReplicas(['processCounts', 'storage'], (spec) => spec.processCounts?.storage),
  atLeastReplicas(['databaseConfiguration', 'storage'], (spec) => spec.databaseConfiguration?.storage),
  atLeastReplicas(['databaseConfiguration', 'logs'], (spec) => spec.databaseConfiguration?.logs),
  immutable(
    ['engine'],
    (root) => `(has(${root}.version) ? 'Apple' : 'Builtin')`,
    'the engine cannot change, and without spec.engine it follows from whether spec.version is set; make a new cluster',
  ),
  immutable(['processGroupIDPrefix'], () => "''", 'the prefix cannot change; put the old one back'),
  immutable(['routing', 'dnsDomain'], () => "'cluster.local'", 'the domain cannot change; put the old one back'),
);

const groupStatus = z.object({
  processGroupID: z.string().describe('The ID, as in processGroupsToRemove.'),
  processClass: field(z.string(), 'Its class.'),
  faultDomain: field(z.string(), 'The zone that its servers last reported.'),
  missingSince: field(z.string(), 'Since when an available database has lacked one of its servers.'),
  removalReason: field(z.string(), 'Why it is being removed: Requested, Failed, Outdated, Surplus or VolumeDeleted.'),
});

export type GroupStatus = z.infer<typeof groupStatus>;

const clusterStatus = z.object({
  ...commonStatus('Ready, Reconciled, Available, FullyReplicated and FullySupported.'),
  engine: field(engineName, 'The engine that holds the data.'),
  image: field(z.string(), 'The image that the servers run.'),
  runningVersion: field(z.string(), 'The version that the servers report.'),
  configured: field(z.boolean(), 'Whether the database has been created.'),
  connectionString: field(z.string(), 'The content of the cluster file.'),
  databaseConfiguration: field(
    z.object({
      redundancy_mode: field(z.string(), 'The redundancy mode in force.'),
      storage_engine: field(z.string(), 'The storage engine in force.'),
    }),
    'The configuration that the database last reported.',
  ),
  faultTolerance: field(z.int(), 'How many more zones may fail with the database staying available and whole.'),
  health: field(
    z.object({
      available: field(z.boolean(), 'Whether transactions commit.'),
      healthy: field(z.boolean(), 'Whether the database calls itself healthy.'),
      fullReplication: field(z.boolean(), 'Whether every key has all its replicas.'),
    }),
    'What the database says of itself.',
  ),
  tls: field(tlsStatus, 'Listeners and certificates, if the cluster has any.'),
  desiredProcessGroups: field(z.int(), 'How many pods the spec asks for.'),
  processGroups: field(z.array(groupStatus), 'Each pod with its volume.'),
  generations: field(
    z.object({ reconciled: field(z.int(), 'The last generation that was carried out.') }),
    'Progress by generation.',
  ),
});

export type ClusterStatus = z.infer<typeof clusterStatus>;

// It names the Service, and starts each pod's host name of at most 63 characters.
const NAME = '^[a-z]([a-z0-9-]{0,46}[a-z0-9])?$';

export const clusterResource = withRules(
  z.object({
    metadata: z.object({ name: z.string().max(253) }),
    spec: clusterSpec.describe('The cluster that is wanted.'),
    status: field(clusterStatus, 'The cluster as it was last seen.'),
  }),
  {
    rule: `self.metadata.name.matches('${NAME}')`,
    message: 'metadata.name must start with a letter and have at most 48 lower-case letters, digits and hyphens',
    holds: ({ metadata }) => new RegExp(NAME).test(metadata.name),
  },
).describe('A FoundationDB database, with its pods and volumes.');
