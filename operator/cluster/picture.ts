/** The result of observing a cluster: all that its steps may look at. */
import type {
  V1ConfigMap,
  V1NetworkPolicy,
  V1PersistentVolumeClaim,
  V1Pod,
  V1PodDisruptionBudget,
  V1Service,
} from '@kubernetes/client-node';
import { formatConnectionString, parseConnectionString } from '../../server/protocol/cluster-file.js';
import { ENGINES } from '../admin/engines.js';
import type { DatabaseStatus } from '../admin/status.js';
import { engineOf } from '../api/cluster-defaults.js';
import { clusterResource, type ClusterSpec } from '../api/cluster.js';
import { problemsOf, type Problem, type UnsupportedField } from '../api/fields.js';
import type { Stored } from '../kube/client.js';
import type { ClusterObject } from '../kube/kinds.js';
import type { BuiltinImage } from '../kube/pod-template.js';
import type { CertificateFacts } from './certificates.js';
import { gapsOf, problemsIn } from './checks.js';
import { groupsOf, type Group } from './groups.js';
import { imageOf } from './image.js';
import { memo } from './memo.js';
import type { DatabaseRecord } from './record.js';

/** The outcome of one `status json`. */
export interface Reading {
  readonly status?: DatabaseStatus;
  readonly error?: string;
  /** False if a pod has come, gone or restarted, or the database was changed, since it was asked for. It then proves nothing. */
  readonly current: boolean;
}

export interface NodeFacts {
  readonly labels?: Readonly<Record<string, string>>;
  readonly error?: string;
}

/** What exists, whether or not the spec makes sense. */
export interface Facts {
  readonly cluster: Stored<ClusterObject>;
  readonly configMap?: Stored<V1ConfigMap>;
  readonly service?: Stored<V1Service>;
  readonly budget?: Stored<V1PodDisruptionBudget>;
  readonly networkPolicy?: Stored<V1NetworkPolicy>;
  /** The authorities of its replications, in PEM form. */
  readonly guests?: readonly string[];
  readonly certificates?: CertificateFacts;
  readonly pods: readonly Stored<V1Pod>[];
  /** The names of pods that carry this cluster's name and are another operator's. */
  readonly foreignPods?: readonly string[];
  /** The IPs of all the operator's pods in the namespace, with the backup agents'. They are read only for an upgrade. */
  readonly ownAddresses?: readonly string[];
  /** By name. They are read only for a spec that uses their labels. */
  readonly nodes?: ReadonlyMap<string, NodeFacts>;
  readonly volumes: readonly Stored<V1PersistentVolumeClaim>[];
  readonly record: DatabaseRecord;
  readonly reading?: Reading;
  readonly builtin: BuiltinImage;
  /** Random letters and digits, for a step that must make something up. */
  readonly freshId: string;
  /** In milliseconds since the epoch. */
  readonly now: number;
}

export interface Picture extends Facts {
  readonly spec: ClusterSpec;
  readonly gaps: readonly UnsupportedField[];
  readonly groups: readonly Group[];
  /** The image that the spec asks for. Pods keep the recorded one until an upgrade is committed. */
  readonly image: string;
  readonly version?: string;
}

export interface Invalid extends Facts {
  readonly problems: readonly Problem[];
}

const readSpec = memo((given: object, name: string): { spec: ClusterSpec } | { problems: Problem[] } => {
  const parsed = clusterResource.safeParse({ metadata: { name }, spec: given });
  if (!parsed.success) return { problems: problemsOf(parsed.error) };
  const problems = problemsIn(name, parsed.data.spec);
  return problems.length > 0 ? { problems } : parsed.data;
});

export function pictureOf(facts: Facts): Picture | Invalid {
  const read = readSpec(facts.cluster.spec ?? {}, facts.cluster.metadata.name);
  if ('problems' in read) return { ...facts, ...read };
  const { spec } = read;
  const engine = engineOf(spec);
  const image = imageOf(spec, facts.builtin.image);
  const version = ENGINES[engine].fixedVersion ? undefined : spec.version;
  let { record } = facts;
  if (spec.seedConnectionString && record.connectionString === undefined) {
    const connectionString = formatConnectionString(parseConnectionString(spec.seedConnectionString));
    record = { created: true, unproven: true, connectionString, engine, image, version };
  }
  return { ...facts, record, spec, gaps: gapsOf(spec), groups: groupsOf({ ...facts, record }, spec), image, version };
}

/** The status of the database, if it is recent enough to act on. */
export function evidenceOf({ reading }: Facts): DatabaseStatus | undefined {
  return reading?.current ? reading.status : undefined;
}
