/** The result of observing a cluster: all that its steps may look at. */
import type { V1ConfigMap, V1PersistentVolumeClaim, V1Pod, V1Service } from '@kubernetes/client-node';
import type { DatabaseStatus } from '../admin/status.js';
import { clusterResource, type ClusterSpec } from '../api/cluster.js';
import { problemsOf, type Problem, type UnsupportedField } from '../api/fields.js';
import type { Stored } from '../kube/client.js';
import type { ClusterObject } from '../kube/kinds.js';
import type { BuiltinImage } from '../kube/pod-template.js';
import { gapsOf, problemsIn } from './checks.js';
import { groupsOf, type Group } from './groups.js';
import { imageOf } from './image.js';
import type { DatabaseRecord } from './record.js';

/** The outcome of one `status json`. */
export interface Reading {
  readonly status?: DatabaseStatus;
  readonly error?: string;
  /** False if a pod has come, gone or restarted since it was asked for. Such a reading is evidence of nothing. */
  readonly current: boolean;
}

/** What exists, whether or not the spec makes sense. */
export interface Facts {
  readonly cluster: Stored<ClusterObject>;
  readonly configMap?: Stored<V1ConfigMap>;
  readonly service?: Stored<V1Service>;
  readonly pods: readonly Stored<V1Pod>[];
  readonly volumes: readonly Stored<V1PersistentVolumeClaim>[];
  readonly record: DatabaseRecord;
  readonly reading?: Reading;
  readonly builtin: BuiltinImage;
  /** Random letters and digits, for a step that must make something up. */
  readonly freshId: string;
}

export interface Picture extends Facts {
  readonly spec: ClusterSpec;
  readonly gaps: readonly UnsupportedField[];
  readonly groups: readonly Group[];
  /** The image that the spec asks for. Pods keep the recorded one, since servers of two releases may not mix. */
  readonly image: string;
}

export interface Invalid extends Facts {
  readonly problems: readonly Problem[];
}

export function pictureOf(facts: Facts): Picture | Invalid {
  const { metadata, spec: given } = facts.cluster;
  const parsed = clusterResource.safeParse({ metadata, spec: given });
  if (!parsed.success) return { ...facts, problems: problemsOf(parsed.error) };
  const { spec } = parsed.data;
  const problems = problemsIn(metadata.name, spec);
  if (problems.length > 0) return { ...facts, problems };
  return {
    ...facts,
    spec,
    gaps: gapsOf(spec),
    groups: groupsOf(facts, spec),
    image: imageOf(spec, facts.builtin.image),
  };
}

/** The status of the database, if it is recent enough to act on. */
export function evidenceOf({ reading }: Facts): DatabaseStatus | undefined {
  return reading?.current ? reading.status : undefined;
}
