/**
 * Tells which settings have been edited since a pod or volume was made. The settings are compared, not the objects,
 * which admission controllers and newer releases of the operator may shape differently.
 */
import type { V1PersistentVolumeClaimSpec } from '@kubernetes/client-node';
import { DEFAULT_VOLUME_SIZE, faultDomainOf, settingOf } from '../api/cluster-defaults.js';
import type { ClusterSpec } from '../api/cluster.js';
import type { ProcessClass } from '../api/processes.js';
import type { Stored } from '../kube/client.js';
import { digest } from '../kube/digest.js';
import { memo } from './memo.js';
import { ANNOTATION } from './names.js';

type Settings = Readonly<Record<string, unknown>>;

/** Empty settings are left out, so that a later release can add one without outdating every pod. */
const digests = memo((settings: Settings, _key: void): URLSearchParams => {
  const given = Object.entries(settings).filter(
    ([, value]) => !['{}', '[]', undefined].includes(JSON.stringify(value)),
  );
  return new URLSearchParams(Object.fromEntries(given.map(([name, value]) => [name, digest(value)])));
});

export function builtFrom(settings: Settings): Record<string, string> {
  return { [ANNOTATION.builtFrom]: digests(settings).toString() };
}

export function editedSince(object: Stored, settings: Settings): string[] {
  const then = new URLSearchParams(object.metadata.annotations?.[ANNOTATION.builtFrom]);
  const now = digests(settings);
  return Object.keys(settings).filter((name) => then.get(name) !== now.get(name));
}

/** The settings that take effect only in a new pod. The last two are parts of the first that can call for a new group. */
export const podSettings = memo((spec: ClusterSpec, processClass: ProcessClass): Settings => {
  const podTemplate = settingOf(spec, processClass, 'podTemplate');
  return {
    podTemplate,
    faultDomain: [faultDomainOf(spec), spec.faultDomain?.valueFrom || undefined],
    nodeSelector: podTemplate?.spec?.nodeSelector,
    resources: podTemplate?.spec?.containers?.flatMap(({ resources }) => resources ?? []),
  };
});

export function claimTemplate(spec: ClusterSpec, processClass: ProcessClass): V1PersistentVolumeClaimSpec {
  return (settingOf(spec, processClass, 'volumeClaimTemplate')?.spec ?? {}) as V1PersistentVolumeClaimSpec;
}

export function volumeSize(spec: ClusterSpec, processClass: ProcessClass): string {
  return String(claimTemplate(spec, processClass).resources?.requests?.storage ?? DEFAULT_VOLUME_SIZE);
}

/** The settings that take effect only in a new volume. The size is not among them, since a claim can grow. */
export const volumeSettings = memo((spec: ClusterSpec, processClass: ProcessClass): Settings => {
  const { resources, ...volumeClaimTemplate } = claimTemplate(spec, processClass);
  return { volumeClaimTemplate: { ...volumeClaimTemplate, limits: resources?.limits } };
});
