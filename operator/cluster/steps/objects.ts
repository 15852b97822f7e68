/** Steps that keep the cluster's ConfigMap, Service and pods in being. */
import { isDeepStrictEqual } from 'node:util';
import type { KubernetesObject, V1Pod } from '@kubernetes/client-node';
import type { Kind, Stored } from '../../kube/client.js';
import { CONFIG_MAP, POD, SERVICE } from '../../kube/kinds.js';
import { controllerOf } from '../../kube/ownership.js';
import { haltFor } from '../../kube/plan.js';
import { isRunning, obstacleOf } from '../../kube/pods.js';
import { authoritiesOf } from '../certificates.js';
import { isSeeded, type Group } from '../groups.js';
import { AUTHORITIES_KEY, CLUSTER_FILE_KEY } from '../names.js';
import { buildConfigMap, buildService, labelsOf, ownerReference } from '../objects.js';
import type { Picture } from '../picture.js';
import { buildPod, podEdits } from '../pod.js';
import { isDraft } from '../record.js';
import type { Action, Step } from '../step.js';

type Fields = Readonly<Record<string, unknown>>;

/** The entries of `wanted` that `actual` lacks, as a merge patch. Entries that others have added stay. */
export function missing(wanted: object = {}, actual: object = {}): Fields | undefined {
  const differing = Object.entries(wanted).filter(
    ([key, value]) => !isDeepStrictEqual(value, (actual as Fields)[key] ?? null),
  );
  return differing.length > 0 ? Object.fromEntries(differing) : undefined;
}

export function patchIfNeeded(kind: Kind, object: Stored, metadata: Fields, rest: Fields = {}): Action[] {
  const needed = [...Object.values(metadata), ...Object.values(rest)].some((part) => part !== undefined);
  return needed && !object.metadata.deletionTimestamp
    ? [{ type: 'patch', kind, object, patch: { metadata, ...rest } }]
    : [];
}

/** Labels, and an owner for what `kubectl delete --cascade=orphan` has left. */
export function belonging(picture: Picture, object: Stored, group?: Group): Fields {
  const { labels, ownerReferences = [] } = object.metadata;
  return {
    labels: missing(labelsOf(picture, group), labels),
    ownerReferences: controllerOf(object) ? undefined : [...ownerReferences, ownerReference(picture)],
  };
}

export const create = (kind: Kind, object: KubernetesObject): Action => ({ type: 'create', kind, object });

/** Comes first and halts: its name claims the cluster's, and new pods must find their conf in it. */
export const keepConfigMap: Step = (picture) => {
  const { configMap } = picture;
  const wanted = buildConfigMap(picture);
  if (!configMap) return { actions: [create(CONFIG_MAP, wanted)], halt: true };
  const data = missing(
    { [CLUSTER_FILE_KEY]: null, [AUTHORITIES_KEY]: authoritiesOf(picture) ?? null, ...wanted.data },
    configMap.data,
  );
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

/** Why a pod can be deleted without stopping any server, if it can. */
function disposable(picture: Picture, group: Group): string | undefined {
  const { pod, wanted } = group;
  if (!pod || pod.metadata.deletionTimestamp) return;
  const { phase = 'Pending', reason } = pod.status ?? {};
  if (phase === 'Failed' || phase === 'Succeeded') return `it has ended (${reason ?? phase})`;
  const draft = isDraft(picture.record);
  if (draft && (!wanted || isSeeded(pod))) return 'the database has not been created, and does not need it';
  const edits = podEdits(picture, group);
  const idle = draft || picture.record.unproven || phase === 'Pending' || (!isRunning(pod) && obstacleOf(pod));
  if (edits.length > 0 && idle) return `${edits.join(', ')} changed while its servers were not at work`;
}

export function deletePod(pod: Stored<V1Pod>, why: string): Action {
  const notice = { reason: 'PodDeleted', message: `deleted pod ${pod.metadata.name}: ${why}` };
  return { type: 'delete', kind: POD, object: pod, notice };
}

export const keepPods: Step = (picture) => ({
  actions: picture.groups.flatMap((group): Action[] => {
    const { pod, volume, stateful, wanted, podName } = group;
    if (!pod) {
      // A pod is made only on a volume that has been seen to be ours.
      if (stateful && (!volume || volume.metadata.deletionTimestamp)) return [];
      if (!wanted && (isDraft(picture.record) || !stateful)) return [];
      const notice = { reason: 'PodCreated', message: `created pod ${podName}` };
      return [{ ...create(POD, buildPod(picture, group)), notice }];
    }
    const why = disposable(picture, group);
    if (!why) return patchIfNeeded(POD, pod, belonging(picture, pod, group));
    // A cache may show a pod as not started that has since joined the database.
    return [{ ...deletePod(pod, why), grave: picture.record.created && podEdits(picture, group).length > 0 }];
  }),
});

export const hibernate: Step = ({ spec, pods }) => {
  if (!spec.hibernate) return;
  const actions = pods
    .filter(({ metadata }) => !metadata.deletionTimestamp)
    .map((pod) => deletePod(pod, 'the cluster hibernates'));
  const state =
    pods.length > 0
      ? haltFor('Hibernating', 'waiting for the pods to stop', false)
      : haltFor('Hibernated', 'spec.hibernate is set, so there are volumes and no pods', false);
  return { ...state, actions };
};
