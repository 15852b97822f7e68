/** Steps that keep the cluster's Kubernetes objects in being. None of them stops a running server. */
import { isDeepStrictEqual } from 'node:util';
import type { KubernetesObject } from '@kubernetes/client-node';
import { clusterKey, parseConnectionString } from '../../../server/protocol/cluster-file.js';
import { isAvailable, showsDatabase } from '../../admin/status.js';
import type { Kind, Stored } from '../../kube/client.js';
import { CONFIG_MAP, POD, SERVICE, VOLUME } from '../../kube/kinds.js';
import { controllerOf } from '../../kube/ownership.js';
import { editedSince } from '../built-from.js';
import { isSeeded, type Group } from '../groups.js';
import { ANNOTATION, CLUSTER_FILE_KEY } from '../names.js';
import { buildConfigMap, buildService, buildVolume, hostOf, labelsOf, ownerReference } from '../objects.js';
import { evidenceOf, type Picture } from '../picture.js';
import { buildPod, podSettings } from '../pod.js';
import { isDraft, recordAnnotations, type DatabaseRecord } from '../record.js';
import type { Action, Step } from '../step.js';

type Fields = Readonly<Record<string, unknown>>;

/** The entries of `wanted` that `actual` lacks, as a merge patch. Entries that others have added stay. */
function missing(wanted: object = {}, actual: object = {}): Fields | undefined {
  const differing = Object.entries(wanted).filter(
    ([key, value]) => !isDeepStrictEqual(value, (actual as Fields)[key] ?? null),
  );
  return differing.length > 0 ? Object.fromEntries(differing) : undefined;
}

function patchIfNeeded(kind: Kind, object: Stored, metadata: Fields, rest: Fields = {}): Action[] {
  const needed = [...Object.values(metadata), ...Object.values(rest)].some((part) => part !== undefined);
  return needed && !object.metadata.deletionTimestamp
    ? [{ type: 'patch', kind, object, patch: { metadata, ...rest } }]
    : [];
}

/** Labels, and an owner for what `kubectl delete --cascade=orphan` has left. */
function belonging(picture: Picture, object: Stored, group?: Group): Fields {
  const { labels, ownerReferences = [] } = object.metadata;
  return {
    labels: missing(labelsOf(picture, group), labels),
    ownerReferences: controllerOf(object) ? undefined : [...ownerReferences, ownerReference(picture)],
  };
}

const create = (kind: Kind, object: KubernetesObject): Action => ({ type: 'create', kind, object });

/** Comes first and halts: its name claims the cluster's, and new pods must find their conf in it. */
export const keepConfigMap: Step = (picture) => {
  const { configMap } = picture;
  const wanted = buildConfigMap(picture);
  if (!configMap) return { actions: [create(CONFIG_MAP, wanted)], halt: true };
  const data = missing({ [CLUSTER_FILE_KEY]: null, ...wanted.data }, configMap.data);
  return { actions: patchIfNeeded(CONFIG_MAP, configMap, belonging(picture, configMap), { data }), halt: !!data };
};

export const keepService: Step = (picture) => {
  const { service } = picture;
  const wanted = buildService(picture);
  if (!service) return { actions: [create(SERVICE, wanted)], halt: isDraft(picture.record) };
  const { publishNotReadyAddresses, selector } = wanted.spec!;
  const spec = missing({ publishNotReadyAddresses }, service.spec) ?? missing(selector, service.spec?.selector);
  const patch = spec && { publishNotReadyAddresses, selector };
  return { actions: patchIfNeeded(SERVICE, service, belonging(picture, service), { spec: patch }) };
};

export const createVolumes: Step = (picture) => {
  const { record, groups } = picture;
  const actions = groups
    .filter(({ stateful, volume, pod }) => stateful && !volume && pod?.metadata.deletionTimestamp === undefined)
    .map((group): Action => {
      const volume = buildVolume(picture, group);
      const wasCoordinator = record.connectionString
        ?.split(/[@,]/)
        .some((each) => each.startsWith(`${hostOf(picture, group)}:`));
      // If `configure new` went through unrecorded, a coordinator that has lost its volume cannot refuse a second one.
      const awaiting = !record.created && !wasCoordinator;
      const notes = Object.entries(recordAnnotations(record, group.servers)).filter(([, value]) => value !== null);
      Object.assign(
        volume.metadata!.annotations!,
        Object.fromEntries(notes),
        awaiting && { [ANNOTATION.awaitingDatabase]: 'true' },
      );
      const message = `the coordinator ${group.podName} has lost its volume, and gets an empty one`;
      return {
        ...create(VOLUME, volume),
        ...(wasCoordinator && { notice: { reason: 'VolumeLost', message, warning: true } }),
      };
    });
  return { actions };
};

/** The record, brought up to date with what the database says: a person may have changed the coordinators. */
function latestRecord(picture: Picture): DatabaseRecord {
  const { record } = picture;
  const status = evidenceOf(picture);
  if (!status || !record.connectionString) return record;
  const reported = isAvailable(status) ? status.cluster?.connection_string : undefined;
  const keyOf = (text: string) => clusterKey(parseConnectionString(text));
  const moved = reported && keyOf(reported) !== keyOf(record.connectionString);
  return { ...record, created: record.created || showsDatabase(status), ...(moved && { connectionString: reported }) };
}

export function recordOnVolumes(picture: Picture, record: DatabaseRecord): Action[] {
  return picture.groups.flatMap((group) => {
    if (!group.volume) return [];
    const { labels, annotations: { [ANNOTATION.builtFrom]: _builtFrom, ...users } = {} } = buildVolume(
      picture,
      group,
    ).metadata!;
    const actual = group.volume.metadata;
    return patchIfNeeded(VOLUME, group.volume, {
      labels: missing(labels, actual.labels),
      annotations: missing({ ...users, ...recordAnnotations(record, group.servers) }, actual.annotations),
    });
  });
}

export const keepVolumes: Step = (picture) => ({ actions: recordOnVolumes(picture, latestRecord(picture)) });

/** Why a pod can be deleted without stopping any server, if it can. */
function disposable(picture: Picture, group: Group): string | undefined {
  const { pod, wanted } = group;
  if (!pod || pod.metadata.deletionTimestamp) return;
  const { phase = 'Pending', reason } = pod.status ?? {};
  if (phase === 'Failed' || phase === 'Succeeded') return `it has ended (${reason ?? phase})`;
  const draft = isDraft(picture.record);
  if (draft && (!wanted || isSeeded(pod))) return 'the database has not been created, and does not need it';
  const edited = editedSince(pod, podSettings(picture, group));
  if (edited.length > 0 && (draft || phase === 'Pending'))
    return `${edited.join(', ')} changed before its servers started`;
}

export const keepPods: Step = (picture) => ({
  actions: picture.groups.flatMap((group): Action[] => {
    const { pod, volume, stateful, podName } = group;
    if (!pod) {
      // A pod is made only on a volume that has been seen to be ours.
      if (stateful && (!volume || volume.metadata.deletionTimestamp)) return [];
      const notice = { reason: 'PodCreated', message: `created pod ${podName}` };
      return [{ ...create(POD, buildPod(picture, group)), notice }];
    }
    const why = disposable(picture, group);
    if (!why) return patchIfNeeded(POD, pod, belonging(picture, pod, group));
    return [
      {
        type: 'delete',
        kind: POD,
        object: pod,
        notice: { reason: 'PodDeleted', message: `deleted pod ${podName}: ${why}` },
      },
    ];
  }),
});
