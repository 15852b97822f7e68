/** The result of observing a replication: all that its steps may look at. */
import type { V1Pod } from '@kubernetes/client-node';
import type { SideState } from '../admin/dr-side.js';
import { isLive, type Feed } from '../admin/fdbdr.js';
import { problemsOf, type Problem } from '../api/fields.js';
import { rangeProblems, rangesIn, type KeyRange } from '../api/key-ranges.js';
import { replicationResource, SIDES, type ReplicationSpec, type SideName } from '../api/replication.js';
import { templateProblems, type Agents } from '../backup/agents.js';
import { isUp, type Surroundings } from '../backup/surroundings.js';
import type { Stored } from '../kube/client.js';
import { digest } from '../kube/digest.js';
import type { ReplicationObject } from '../kube/kinds.js';
import type { Polled } from '../kube/poll.js';
import { clusterOf, OWN_VOLUMES, replicationAgents, usablePods } from './agents.js';
import type { CertificateFacts } from './certificates.js';

/** What this operator knows of its own commands. */
export interface Done {
  /** A side that has stopped collecting, which the status may not show yet. */
  readonly drained?: SideName;
  /** The last try at that was turned down. */
  readonly drainRefused?: boolean;
  /** A switch that was not seen to end may be at work in a pod until this time. */
  readonly switchEndsBy?: number;
  /** fdbdr has tried in vain to finish a switch that was cut short. */
  readonly resumeFailed?: boolean;
  /** No pod can be made any more. */
  readonly namespaceEnding?: boolean;
}

export interface Facts extends Surroundings {
  readonly replication: Stored<ReplicationObject>;
  readonly done: Done;
  readonly certificates?: CertificateFacts;
}

/** All but the answers of the databases, which are asked for on the strength of it. */
export interface Setting extends Facts {
  readonly spec: ReplicationSpec;
  readonly tag: string;
  readonly ranges: readonly KeyRange[];
  readonly claimId: string;
  readonly agents: Agents;
  readonly usable: readonly Stored<V1Pod>[];
  readonly deleting: boolean;
}

export interface Invalid extends Facts {
  readonly problems: readonly Problem[];
}

export interface Reading extends SideState {
  /** The last DR into this side. */
  readonly feed: Feed;
}

export type Readings = Partial<Record<SideName, Polled<Reading>>>;

export interface Side {
  readonly name: SideName;
  /** For messages. */
  readonly title: string;
  /** A cluster of this namespace that is not there. */
  readonly gone: boolean;
  /** What answers under its name, whichever database that is. */
  readonly seen?: Reading;
  /** The same, if it bears this replication's claim. Nothing but the claim is done to any other database. */
  readonly own?: Reading;
  /** Why `own` is absent. */
  readonly trouble: string;
}

export type Sides = Readonly<Record<SideName, Side>>;

export const isFed = ({ own }: Side): boolean => own !== undefined && isLive(own.feed);

export const isClaimed = ({ claimId }: Setting, side: SideName, { claims }: SideState): boolean =>
  claims.some((each) => each.id === claimId && each.side === side);

export function settingOf(facts: Facts): Setting | Invalid {
  const { replication } = facts;
  const { metadata } = replication;
  const parsed = replicationResource.safeParse({ metadata, spec: replication.spec });
  if (!parsed.success) return { ...facts, problems: problemsOf(parsed.error) };
  const { spec } = parsed.data;
  const [tag, ranges] = [spec.tag ?? 'default', rangesIn(spec.keyRanges)];
  // Kubernetes may delete the resources of a namespace only after its pods.
  const deleting = metadata.deletionTimestamp !== undefined || facts.done.namespaceEnding === true;
  const problems = [
    ...(deleting ? [] : templateProblems(spec, OWN_VOLUMES)),
    ...(spec.customParameters ?? []).flatMap((parameter, index) =>
      deleting || !/^ *(source|destination) *=/i.test(parameter)
        ? []
        : { path: `spec.customParameters[${index}]`, message: 'the operator sets this parameter itself; remove it' },
    ),
    ...rangeProblems(ranges),
    ...ranges.flatMap(({ end }, index) =>
      end <= '\xff' ? [] : { path: `spec.keyRanges[${index}].end`, message: String.raw`it must not lie beyond \xff` },
    ),
  ];
  if (problems.length > 0) return { ...facts, problems };
  // Not the uid, so that a resource that is made again from its manifest carries on. This must never change.
  const claimId = digest([metadata.namespace, metadata.name, spec.source, spec.destination, tag, ranges]);
  const agents = replicationAgents(facts, replication, spec, claimId);
  return { ...facts, spec, tag, ranges, claimId, agents, usable: usablePods(facts, agents, claimId), deleting };
}

/** Asking a cluster that is known to be down would only cost time. */
export const isWorthAsking = (setting: Setting, side: SideName): boolean =>
  !setting.spec[side].clusterName || isUp(clusterOf(setting, setting.spec, side));

function sideOf(setting: Setting, name: SideName, reading: Polled<Reading> | undefined): Side {
  const { clusterName, connectionSecretRef } = setting.spec[name];
  const title = `the ${name} (${clusterName ? `cluster ${clusterName}` : `Secret ${connectionSecretRef!.name}`})`;
  const gone = clusterName !== undefined && !clusterOf(setting, setting.spec, name);
  const seen = reading?.value;
  const trouble = () => {
    if (gone) return 'does not exist';
    if (seen) return 'is not the database that this replication knew';
    if (!reading) return isWorthAsking(setting, name) ? 'cannot be reached without an agent' : 'is not available';
    const hint = clusterName
      ? ''
      : "; check the connection string, and that the agents' image has its engine and version";
    return `cannot be reached (${reading.error}${hint})`;
  };
  const own = seen && isClaimed(setting, name, seen) ? seen : undefined;
  return { name, title, gone, seen, own, trouble: `${title} ${trouble()}` };
}

export const sidesOf = (setting: Setting, readings: Readings): Sides =>
  Object.fromEntries(SIDES.map((name) => [name, sideOf(setting, name, readings[name])])) as Sides;
