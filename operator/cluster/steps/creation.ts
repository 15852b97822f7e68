/** Steps from running pods to a database: choose coordinators, hand out the cluster file, `configure new`. */
import { formatConnectionString } from '../../../server/protocol/cluster-file.js';
import { showsDatabase, unreachableCoordinators } from '../../admin/status.js';
import { configurationOf, engineOf } from '../../api/cluster-defaults.js';
import { ZONE_PER_POD } from '../../api/cluster.js';
import { VOLUME } from '../../kube/kinds.js';
import { haltFor, someOf } from '../../kube/plan.js';
import { isRunning } from '../../kube/pods.js';
import { wantedConfiguration } from '../changes.js';
import { connectionRecord, coordinatorAddress, pickCoordinators, shortageFor } from '../coordinators.js';
import { isSeeded, isServing, type Group } from '../groups.js';
import { ANNOTATION } from '../names.js';
import { evidenceOf } from '../picture.js';
import { podEdits } from '../pod.js';
import { isDraft, recordAnnotations } from '../record.js';
import type { Action, Step } from '../step.js';
import { zoneOf } from '../zones.js';
import { recordOnVolumes } from './volumes.js';

/** Waits for every pod to run: by then its zone is known, its image is proven and its DNS name exists. */
export const chooseCoordinators: Step = (picture) => {
  const { cluster, spec, groups, record, freshId, image, version } = picture;
  const final = (group: Group) =>
    group.wanted &&
    isRunning(group.pod) &&
    !isSeeded(group.pod) &&
    zoneOf(picture, group) !== undefined &&
    podEdits(picture, group).length === 0;
  if (!isDraft(record) || !groups.every(final)) return;
  const mode = configurationOf(spec).redundancy_mode;
  const shortage = shortageFor(picture, mode, groups);
  if (shortage) {
    const advice = `add nodes and delete the pods, or for a trial set spec.faultDomain.key to ${ZONE_PER_POD}`;
    return haltFor('TooFewZones', `${shortage}: ${advice}`);
  }
  const chosen = pickCoordinators(picture, mode, groups);
  const connectionString = formatConnectionString({
    description: cluster.metadata.name.replaceAll('-', '_'),
    id: freshId,
    coordinators: chosen.map((group) => coordinatorAddress(picture, group)),
  });
  // One conditional write decides. Every rival picks the same volume, and the others copy from it.
  const { volume, servers } = groups.find((group) => group.volume)!;
  const first = {
    created: false,
    engine: engineOf(spec),
    image,
    version,
    ...connectionRecord(picture, connectionString),
  };
  const annotations = recordAnnotations(first, servers);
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
  const { record, spec } = picture;
  const groups = picture.groups.filter(({ wanted }) => wanted);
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
  if (spec.automationOptions?.configureDatabase === false) {
    return haltFor(
      'HeldBack',
      'run `configure new` in fdbcli, since spec.automationOptions.configureDatabase is false',
    );
  }
  const configuration = wantedConfiguration(picture);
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
