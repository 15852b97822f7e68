/** Steps from running pods to a database: choose coordinators, hand out the cluster file, `configure new`. */
import { formatConnectionString } from '../../../server/protocol/cluster-file.js';
import { showsDatabase, unreachableCoordinators } from '../../admin/status.js';
import { configurationOf, engineOf, modeOf } from '../../api/cluster-defaults.js';
import { ZONE_PER_POD } from '../../api/cluster.js';
import { STATEFUL_CLASSES } from '../../api/processes.js';
import { VOLUME } from '../../kube/kinds.js';
import { haltFor, someOf } from '../../kube/plan.js';
import { isRunning } from '../../kube/pods.js';
import { editedSince } from '../built-from.js';
import { isSeeded, isServing, type Group } from '../groups.js';
import { ANNOTATION, firstServerAddress } from '../names.js';
import { hostOf } from '../objects.js';
import { evidenceOf, type Picture } from '../picture.js';
import { podSettings, zoneOf } from '../pod.js';
import { isDraft, recordAnnotations } from '../record.js';
import type { Action, Step } from '../step.js';
import { recordOnVolumes } from './objects.js';

/** At most one group from each zone, the best first. */
function candidates(picture: Picture): Group[] {
  const byZone = new Map<string, Group>();
  for (const processClass of STATEFUL_CLASSES) {
    for (const group of picture.groups) {
      const zone = group.processClass === processClass && group.volume && zoneOf(picture, group);
      if (zone && !byZone.has(zone)) byZone.set(zone, group);
    }
  }
  return [...byZone.values()];
}

/** Waits for every pod to run: by then its zone is known, its image is proven and its DNS name exists. */
export const chooseCoordinators: Step = (picture) => {
  const { cluster, spec, groups, record, freshId, image } = picture;
  const final = (group: Group) =>
    group.wanted &&
    isRunning(group.pod) &&
    !isSeeded(group.pod) &&
    editedSince(group.pod, podSettings(picture, group)).length === 0;
  if (!isDraft(record) || !groups.every(final)) return;
  const needed = modeOf(spec).coordinators;
  const chosen = candidates(picture).slice(0, needed);
  if (chosen.length < needed) {
    return haltFor(
      'TooFewZones',
      `${configurationOf(spec).redundancy_mode} needs its storage and log pods on ${needed} nodes, and they are on ${chosen.length}: ` +
        `add nodes and delete the pods, or for a trial set spec.faultDomain.key to ${ZONE_PER_POD}`,
    );
  }
  const connectionString = formatConnectionString({
    description: cluster.metadata.name.replaceAll('-', '_'),
    id: freshId,
    coordinators: chosen.map((group) => firstServerAddress(hostOf(picture, group))),
  });
  // One conditional write decides. Every rival picks the same volume, and the others copy from it.
  const { volume, servers } = groups.find((group) => group.volume)!;
  const annotations = recordAnnotations({ created: false, connectionString, engine: engineOf(spec), image }, servers);
  const patch = { metadata: { resourceVersion: volume!.metadata.resourceVersion, annotations } };
  const message = `the coordinators are ${chosen.map((group) => group.podName).join(', ')}`;
  return {
    actions: [
      { type: 'patch', kind: VOLUME, object: volume!, patch, notice: { reason: 'CoordinatorsChosen', message } },
    ],
  };
};

export const seedPods: Step = ({ groups, record: { connectionString, created } }) => {
  if (connectionString === undefined) return;
  const unseeded = groups.flatMap(({ pod }) => (isRunning(pod) && !isSeeded(pod) ? [pod] : []));
  return { actions: unseeded.map((pod): Action => ({ type: 'seed', pod, connectionString, mustMatch: !created })) };
};

export const createDatabase: Step = (picture) => {
  const { groups, record, spec } = picture;
  const prepared = ({ pod, volume, stateful }: Group) =>
    isServing(pod) &&
    (!stateful || volume?.metadata.annotations?.[ANNOTATION.connectionString] === record.connectionString);
  if (record.created || isDraft(record) || !groups.every(prepared)) return;
  const status = evidenceOf(picture);
  if (!status || showsDatabase(status)) return;
  const unreachable = unreachableCoordinators(status);
  if (!status.client.coordinators?.quorum_reachable || unreachable.length > 0) {
    return haltFor(
      'AwaitingCoordinators',
      `waiting for the coordinators to answer: ${someOf(unreachable.map((each) => each.split('.')[0]!))}`,
      false,
    );
  }
  const configuration = configurationOf(spec);
  const message = `created a ${configuration.redundancy_mode} database on ${configuration.storage_engine}`;
  const afterwards = recordOnVolumes(picture, { ...record, created: true });
  return {
    actions: [
      {
        type: 'createDatabase',
        pod: groups[0]!.pod!,
        configuration,
        afterwards,
        notice: { reason: 'DatabaseCreated', message },
      },
    ],
  };
};
