/** The result of observing a restore: all that its steps may look at. */
import type { V1Pod } from '@kubernetes/client-node';
import { parseTimestamp } from '../../server/backup/host/timestamp.js';
import type { LiveRestore, RestoreRequest } from '../admin/fdbrestore.js';
import { problemsOf, unsupportedFields, type Problem, type UnsupportedField } from '../api/fields.js';
import { rangeProblems, rangesIn } from '../api/key-ranges.js';
import { restoreResource, type RestoreSpec } from '../api/restore.js';
import { agentsOf, DEFAULT_AGENT_COUNT, templateProblems, type Agents, type Employer } from '../backup/agents.js';
import { clusterNamed, serverPodOf, type Surroundings } from '../backup/surroundings.js';
import type { Stored } from '../kube/client.js';
import { RESTORE, type ClusterObject, type RestoreObject } from '../kube/kinds.js';
import type { Polled } from '../kube/poll.js';
import { sourceOf, type Source } from './source.js';

export const EMPLOYER: Employer = {
  kind: RESTORE,
  label: 'foundationdb.org/fdb-restore-name',
  suffix: 'restore-agents',
};

export interface Facts extends Surroundings {
  readonly restore: Stored<RestoreObject>;
  /** Whether this operator has made sure that the destination's version is beyond the restored one. */
  readonly advanced: boolean;
}

export interface Picture extends Facts {
  readonly spec: RestoreSpec;
  readonly gaps: readonly UnsupportedField[];
  readonly cluster?: Stored<ClusterObject>;
  readonly source?: Source;
  readonly agents: Agents;
  /** For commands that need only the database. */
  readonly pod?: Stored<V1Pod>;
  readonly ranges: RestoreRequest['ranges'];
  readonly time?: number;
  /** What the destination has on this resource's tag. */
  readonly live?: Polled<LiveRestore | undefined>;
}

export interface Invalid extends Facts {
  readonly problems: readonly Problem[];
}

/**
 * The destination's record under this tag is what makes a restore run once: it is written in the transaction that
 * starts the restore, and no other resource, not even a later one of the same name, has the tag.
 */
export const tagOf = ({ restore }: Facts): string => `restore-${restore.metadata.uid}`;

export const isOver = ({ restore }: Facts): boolean => restore.status?.completionTime !== undefined;

/** All but the answer of the destination, which is asked for on the strength of it. */
export function pictureOf(facts: Facts): Picture | Invalid {
  const { restore } = facts;
  const { metadata } = restore;
  const parsed = restoreResource.safeParse({ metadata, spec: restore.spec });
  if (!parsed.success) return { ...facts, problems: problemsOf(parsed.error) };
  const { spec } = parsed.data;
  const ranges = rangesIn(spec.keyRanges);
  const time = spec.targetTime ? parseTimestamp(spec.targetTime) : undefined;
  const problems = [
    ...(metadata.deletionTimestamp || isOver(facts) ? [] : templateProblems(spec)),
    ...(spec.targetTime && time === undefined ? [{ path: 'spec.targetTime', message: 'there is no such time' }] : []),
    ...rangeProblems(ranges),
  ];
  if (problems.length > 0) return { ...facts, problems };
  const cluster = clusterNamed(facts, spec.destinationClusterName);
  const source = sourceOf(facts, metadata.name, spec, cluster);
  const wish = cluster && source && { cluster, count: spec.agentCount ?? DEFAULT_AGENT_COUNT, spec: source.spec };
  const agents = agentsOf(facts, EMPLOYER, restore, wish);
  const gaps = unsupportedFields(restoreResource.shape.spec, spec, 'spec');
  const pod = agents.running[0] ?? serverPodOf(facts, spec.destinationClusterName);
  return { ...facts, spec, gaps, cluster, source, agents, pod, ranges, time };
}
