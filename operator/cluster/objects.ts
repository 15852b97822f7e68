/** Builders for a cluster's ConfigMap, Service and volumes. */
import type {
  V1ConfigMap,
  V1ObjectMeta,
  V1OwnerReference,
  V1PersistentVolumeClaim,
  V1Service,
} from '@kubernetes/client-node';
import { dnsDomainOf, settingOf } from '../api/cluster-defaults.js';
import type { ObjectAction } from '../kube/actions.js';
import type { Kind, Stored } from '../kube/client.js';
import { CLUSTER } from '../kube/kinds.js';
import { MANAGER, MANAGER_LABEL, referenceTo } from '../kube/ownership.js';
import { builtFrom, claimTemplate, volumeSettings, volumeSize } from './built-from.js';
import { confTemplate, startScript } from './conf.js';
import type { Group } from './groups.js';
import { listenersOf } from './listeners.js';
import {
  ANNOTATION,
  CLUSTER_FILE_KEY,
  configMapName,
  confKey,
  LABEL,
  serviceDomain,
  START_SCRIPT_KEY,
  volumeName,
} from './names.js';
import type { Facts, Picture } from './picture.js';
import { HOOK_KEY, HOOK_SCRIPT } from './snapshot-hook.js';

export const ownerReference = ({ cluster }: Facts): V1OwnerReference => referenceTo(CLUSTER, cluster);

export function selectorOf(cluster: string): Record<string, string> {
  return { [LABEL.cluster]: cluster, [MANAGER_LABEL]: MANAGER };
}

export function domainOf({ cluster: { metadata }, spec }: Picture): string {
  return serviceDomain(metadata.name, metadata.namespace, dnsDomainOf(spec));
}

export function hostOf(picture: Picture, group: Group): string {
  return `${group.podName}.${domainOf(picture)}`;
}

/** Our own labels come last, so that no label of the user's can hide an object from us. */
export function labelsOf({ cluster, spec: { labels } }: Picture, group?: Group): Record<string, string> {
  const each = (keys: string[], value: string) => Object.fromEntries(keys.map((key) => [key, value]));
  return {
    ...labels?.resourceLabels,
    ...labels?.matchLabels,
    ...(group && each([...(labels?.processClassLabels ?? []), LABEL.processClass], group.processClass)),
    ...(group && each([...(labels?.processGroupIDLabels ?? []), LABEL.group], group.id)),
    ...selectorOf(cluster.metadata.name),
  };
}

export function ownedMetadata(picture: Picture, name: string): V1ObjectMeta {
  const { namespace } = picture.cluster.metadata;
  return { name, namespace, labels: labelsOf(picture), ownerReferences: [ownerReference(picture)] };
}

export function annotate(kind: Kind, object: Stored, annotations: Record<string, string | null>): ObjectAction {
  return { type: 'patch', kind, object, patch: { metadata: { annotations } } };
}

/** A template cannot speak for the operator, for instance by calling a volume empty. */
export function usersAnnotations(annotations: Record<string, string> = {}): Record<string, string> {
  const ours: string[] = Object.values(ANNOTATION);
  return Object.fromEntries(Object.entries(annotations).filter(([key]) => !ours.includes(key)));
}

export function buildConfigMap(picture: Picture): V1ConfigMap {
  const { cluster, spec, groups, record } = picture;
  const classes = [...new Set(groups.map((group) => group.processClass))];
  return {
    metadata: ownedMetadata(picture, configMapName(cluster.metadata.name)),
    data: {
      // Absent until it is known, so that a client pod that asks for this key waits for it.
      ...(record.connectionString && { [CLUSTER_FILE_KEY]: record.connectionString }),
      [START_SCRIPT_KEY]: startScript(spec),
      [HOOK_KEY]: HOOK_SCRIPT,
      ...Object.fromEntries(
        classes.map((each) => [confKey(each), confTemplate(cluster.metadata.name, spec, each, listenersOf(picture))]),
      ),
    },
  };
}

export function buildService(picture: Picture): V1Service {
  const { name } = picture.cluster.metadata;
  return {
    metadata: ownedMetadata(picture, name),
    spec: { clusterIP: 'None', publishNotReadyAddresses: true, selector: selectorOf(name) },
  };
}

/** A volume has no owner unless the spec says so, so that deleting the resource leaves it. */
export function buildVolume(picture: Picture, group: Group): V1PersistentVolumeClaim {
  const template = settingOf(picture.spec, group.processClass, 'volumeClaimTemplate')?.metadata;
  const claim = claimTemplate(picture.spec, group.processClass);
  const size = volumeSize(picture.spec, group.processClass);
  return {
    metadata: {
      name: volumeName(group.podName),
      namespace: picture.cluster.metadata.namespace,
      labels: { ...template?.labels, ...labelsOf(picture, group) },
      annotations: {
        ...usersAnnotations(template?.annotations),
        ...builtFrom(volumeSettings(picture.spec, group.processClass)),
        [ANNOTATION.size]: size,
      },
    },
    spec: {
      accessModes: ['ReadWriteOnce'],
      ...claim,
      resources: {
        ...claim.resources,
        requests: { ...claim.resources?.requests, storage: size },
      },
    },
  };
}
