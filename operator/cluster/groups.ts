/**
 * Which process groups there are, and which of them are to go. That follows from the spec and the objects alone,
 * except for the verdict that a group has failed, so undoing an edit undoes a removal that has not been finished.
 */
import type { V1PersistentVolumeClaim, V1Pod } from '@kubernetes/client-node';
import { canonicalHost, parseAddress } from '../../server/protocol/address.js';
import { serversIn, type Server } from '../admin/status.js';
import { podCountsOf, serversPerPodOf } from '../api/cluster-defaults.js';
import type { ClusterSpec, GroupStatus } from '../api/cluster.js';
import { PROCESS_CLASSES, STATEFUL_CLASSES, type ProcessClass } from '../api/processes.js';
import type { Stored } from '../kube/client.js';
import { someOf } from '../kube/plan.js';
import { isRunning } from '../kube/pods.js';
import { bytesOf } from '../kube/quantity.js';
import { editedSince, podSettings, volumeSettings, volumeSize } from './built-from.js';
import { ANNOTATION, podName, volumeName } from './names.js';
import type { Facts } from './picture.js';
import { isDraft } from './record.js';

export type Removal = 'Requested' | 'Failed' | 'Outdated' | 'Surplus' | 'VolumeDeleted';

/** One pod and, for a stateful class, its volume. Either may be missing. */
export interface Group {
  readonly id: string;
  readonly podName: string;
  readonly processClass: ProcessClass;
  readonly stateful: boolean;
  readonly servers: number;
  /** False for a group that is to go. It may hold data, so it is kept running until it has been drained. */
  readonly wanted: boolean;
  readonly removal?: Removal;
  readonly pod?: Stored<V1Pod>;
  readonly volume?: Stored<V1PersistentVolumeClaim>;
  /** Its running pod's servers in a current status of the database. */
  readonly reported: readonly Server[];
  /** Whether that is all of them. */
  readonly joined: boolean;
  /** What the status of the resource remembers of it. */
  readonly tracked?: GroupStatus;
}

export function groupId(spec: ClusterSpec, processClass: ProcessClass, index: number): string {
  return [spec.processGroupIDPrefix, processClass, index].filter(Boolean).join('-');
}

export function groupsOf(facts: Facts, spec: ClusterSpec): Group[] {
  const groupAt = groupReader(facts, spec);
  const counts = podCountsOf(spec);
  const draft = isDraft(facts.record);
  const requested = [...(spec.processGroupsToRemove ?? []), ...(spec.processGroupsToRemoveWithoutExclusion ?? [])];
  const names = namesInUse(facts);
  let budget = draft ? Infinity : (spec.automationOptions?.maxConcurrentReplacements ?? Infinity);

  function removalOf(group: Group): Removal | undefined {
    if (requested.includes(group.id)) return 'Requested';
    if (group.tracked?.removalReason === 'Failed') return 'Failed';
    if (group.volume?.metadata.deletionTimestamp) return 'VolumeDeleted';
    // A group that never got its volume holds nothing, so it takes no share of the budget.
    if (outdatedBy(spec, group, draft) && (group.volume?.status?.phase === 'Pending' || budget-- > 0))
      return 'Outdated';
  }

  return PROCESS_CLASSES.flatMap((processClass) => {
    const count = counts[processClass];
    const taken = indexesIn(names, (index) => podName(facts.cluster.metadata.name, processClass, index));
    const judged = taken.map((index) => groupAt(processClass, index)).map((group) => leaving(group, removalOf(group)));
    // Before any server has run, an outdated group is made again under its own number.
    const counted = judged.filter(({ removal }) => !removal || (draft && removal === 'Outdated'));
    const surplus = surplusOf(counted, count);
    const groups = judged
      .map((group) => (surplus.includes(group) ? leaving(group, 'Surplus') : group))
      .filter((group) => !isGone(group));
    for (let index = 1, lacking = count - counted.length; lacking > 0; index++) {
      if (taken.includes(index) || requested.includes(groupId(spec, processClass, index))) continue;
      groups.push(groupAt(processClass, index));
      lacking--;
    }
    return groups;
  });
}

const leaving = (group: Group, removal?: Removal): Group => (removal ? { ...group, wanted: false, removal } : group);

/** Its deletion has been asked for, which a lost node can hold up for ever. Only its number is still taken. */
function isGone({ wanted, pod, volume }: Group): boolean {
  return !wanted && [pod, volume].every((object) => !object || object.metadata.deletionTimestamp);
}

/** The names of the pods that exist, have a volume, or are coordinators by DNS name. */
function namesInUse({ pods, volumes, record }: Facts): string[] {
  return [
    ...pods.map(({ metadata }) => metadata.name),
    ...volumes.map(({ metadata }) => metadata.name.replace(/-data$/, '')),
    ...(record.unproven ? [] : (record.connectionString?.split(/[@,]/).slice(1) ?? [])).map(
      (each) => each.split('.')[0]!,
    ),
  ];
}

function indexesIn(names: readonly string[], nameOf: (index: number) => string): number[] {
  const indexes = names
    .map((name) => Number(/\d+$/.exec(name)?.[0]))
    .filter((index, at) => names[at] === nameOf(index));
  return [...new Set(indexes)].sort((a, b) => a - b);
}

function groupReader({ cluster, pods, volumes, record, reading }: Facts, spec: ClusterSpec) {
  const podsByName = new Map(pods.map((pod) => [pod.metadata.name, pod]));
  const volumesByName = new Map(volumes.map((volume) => [volume.metadata.name, volume]));
  const trackedById = new Map(cluster.status?.processGroups?.map((each) => [each.processGroupID, each]));
  const servers = serversIn(reading?.current ? reading.status : undefined);
  return (processClass: ProcessClass, index: number): Group => {
    const id = groupId(spec, processClass, index);
    const name = podName(cluster.metadata.name, processClass, index);
    const pod = podsByName.get(name);
    const volume = volumesByName.get(volumeName(name));
    // Starting fewer servers than have data on the volume would hide that data.
    const fixed = isDraft(record) ? undefined : serversOf(volume) || serversOf(pod);
    const count = fixed || serversPerPodOf(spec, processClass);
    // By address as well, since the database may still list the servers of the group's previous pod.
    const host = isServing(pod) ? canonicalHost(pod!.status?.podIP ?? '') : undefined;
    const reported = servers.filter(
      ({ locality, address }) => locality?.instance_id === id && parseAddress(address)?.host === host,
    );
    const tracked = trackedById.get(id);
    return {
      id,
      podName: name,
      processClass,
      stateful: STATEFUL_CLASSES.includes(processClass),
      servers: count,
      wanted: true,
      pod,
      volume,
      reported,
      joined: reported.length >= count,
      // The next group of that number inherits nothing from one that has been removed.
      tracked: tracked?.removalReason && !pod && !volume ? undefined : tracked,
    };
  };
}

function serversOf(object: Stored | undefined): number {
  return Number(object?.metadata.annotations?.[ANNOTATION.servers]);
}

/** The edit that only a new group can follow, if there is one. */
export function outdatedBy(spec: ClusterSpec, group: Group, draft = false): string | undefined {
  const { pod, volume, processClass, stateful } = group;
  if (group.servers !== serversPerPodOf(spec, processClass)) return 'servers per pod';
  if (volume) {
    if (editedSince(volume, volumeSettings(spec, processClass)).length > 0) return 'volumeClaimTemplate';
    // A claim that was grown by hand is no reason: the spec must have asked for less than it did before.
    const noted = (key: string) => bytesOf(volume.metadata.annotations?.[key]);
    const size = bytesOf(volumeSize(spec, processClass));
    if (size < noted(ANNOTATION.size) || size === noted(ANNOTATION.refusedSize)) return 'volume size';
  }
  if (!pod || draft) return;
  const edits = editedSince(pod, podSettings(spec, processClass));
  const strategy = spec.automationOptions?.podUpdateStrategy;
  const always = strategy === 'Replace' || (strategy === 'ReplaceTransactionSystem' && processClass !== 'storage');
  // A volume may be tied to a node that the new selector rules out.
  return edits.find(
    (edit) =>
      always ||
      (edit === 'nodeSelector' && stateful) ||
      (edit === 'resources' && spec.replaceInstancesWhenResourcesChange),
  );
}

/** First those that never joined, then the highest numbers of the fullest zones, so that the rest stay spread. */
function surplusOf(groups: readonly Group[], count: number): Group[] {
  const members = new Map<string, number>();
  const ranked = groups.map((group, position) => {
    const zone = group.tracked?.faultDomain;
    if (group.stateful && !group.volume) return { group, position, crowding: 2 * groups.length };
    if (zone === undefined) return { group, position, crowding: groups.length };
    members.set(zone, (members.get(zone) ?? 0) + 1);
    return { group, position, crowding: members.get(zone)! };
  });
  ranked.sort((a, b) => a.crowding - b.crowding || a.position - b.position);
  return ranked.slice(count).map(({ group }) => group);
}

export function isSeeded(pod: Stored<V1Pod>): boolean {
  return pod.metadata.annotations?.[ANNOTATION.seeded] === 'true';
}

/** Whether its servers can be running, and fdbcli can be run in it. */
export function isServing(pod: Stored<V1Pod> | undefined): boolean {
  return isRunning(pod) && isSeeded(pod);
}

export const namesOf = (groups: readonly Group[]) => someOf(groups.map(({ podName }) => podName));
