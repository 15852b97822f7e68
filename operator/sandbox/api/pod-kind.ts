import { isDeepStrictEqual } from 'node:util';
import type { V1Container, V1Pod, V1PodSpec, V1PodStatus } from '@kubernetes/client-node';
import { fromModel } from '../../manifests/schema.js';
import { nameErrors } from './admission.js';
import { forbidden, invalidValue, required, type FieldError } from './errors.js';
import { AGE, type Kind } from './kind.js';
import type { Stored, Wire } from './objects.js';

export type Pod = Stored<V1Pod> & { spec: Wire<V1PodSpec>; status: Wire<V1PodStatus> };

export const containersOf = ({ spec }: Pod): V1Container[] => [...(spec.initContainers ?? []), ...spec.containers];

export const hasFinished = ({ status }: Pod): boolean => status.phase === 'Succeeded' || status.phase === 'Failed';

export const isReady = ({ status }: Pod): boolean =>
  status.conditions?.some((it) => it.type === 'Ready' && it.status === 'True') ?? false;

const statusesOf = (pod: Pod) => pod.status.containerStatuses ?? [];

export const PODS: Kind<Pod> = {
  group: '',
  version: 'v1',
  kind: 'Pod',
  plural: 'pods',
  shortNames: ['po'],
  categories: ['all'],
  schema: await fromModel('V1Pod'),
  subresources: ['status', 'log', 'exec', 'eviction'],
  selectable: ['spec.nodeName', 'status.phase', 'status.podIP'],
  columns: [
    {
      name: 'Ready',
      value: (pod) => `${statusesOf(pod).filter((it) => it.ready).length}/${pod.spec.containers.length}`,
    },
    { name: 'Status', value: summarize },
    { name: 'Restarts', value: (pod) => String(statusesOf(pod).reduce((sum, it) => sum + it.restartCount, 0)) },
    AGE,
    { name: 'IP', priority: 1, value: (pod) => pod.status.podIP ?? '<none>' },
    { name: 'Node', priority: 1, value: (pod) => pod.spec.nodeName ?? '<none>' },
  ],

  prepare(pod, old) {
    pod.status ??= { phase: 'Pending' };
    pod.spec ??= { containers: [] };
    pod.spec.containers ??= [];
    pod.spec.restartPolicy ??= 'Always';
    pod.spec.terminationGracePeriodSeconds ??= 30;
    pod.spec.nodeName ??= old?.spec.nodeName;
  },

  validate(pod, old) {
    const errors = (['initContainers', 'containers'] as const).flatMap((list) =>
      (pod.spec[list] ?? []).flatMap((container, i) => containerErrors(pod, container, `spec.${list}[${i}]`)),
    );
    if (pod.spec.containers.length === 0) errors.push(required('spec.containers'));
    for (const [i, { name }] of (pod.spec.volumes ?? []).entries()) {
      errors.push(...nameErrors(`spec.volumes[${i}].name`, name, 'label'));
    }
    for (const field of ['hostname', 'subdomain'] as const) {
      if (pod.spec[field]) errors.push(...nameErrors(`spec.${field}`, pod.spec[field], 'label'));
    }
    const placed = old && { ...old, spec: { ...old.spec, nodeName: old.spec.nodeName ?? pod.spec.nodeName } };
    if (placed && !isDeepStrictEqual(fixedPart(pod), fixedPart(placed))) {
      errors.push(
        forbidden('spec', 'pod updates may not change fields other than the images, deadline and tolerations'),
      );
    }
    return errors;
  },

  gracePeriod: (pod, requested) => (hasFinished(pod) ? 0 : (requested ?? pod.spec.terminationGracePeriodSeconds!)),
};

/** The STATUS column. */
export function summarize(pod: Pod): string | undefined {
  if (pod.metadata.deletionTimestamp) return 'Terminating';
  const reasons = statusesOf(pod).map(({ state }) => state?.waiting?.reason ?? state?.terminated?.reason);
  return reasons.find((reason) => reason !== undefined) ?? pod.status.phase;
}

function containerErrors(pod: Pod, container: V1Container, path: string): FieldError[] {
  const errors = nameErrors(`${path}.name`, container.name, 'label');
  if (containersOf(pod).find(({ name }) => name === container.name) !== container) {
    errors.push(invalidValue(`${path}.name`, container.name, 'must be unique'));
  }
  if (!container.image) errors.push(required(`${path}.image`));
  for (const [i, { name, mountPath, subPath }] of (container.volumeMounts ?? []).entries()) {
    const field = `${path}.volumeMounts[${i}]`;
    if (!mountPath) errors.push(required(`${field}.mountPath`));
    if (!pod.spec.volumes?.some((volume) => volume.name === name)) {
      errors.push({ field: `${field}.name`, reason: 'FieldValueNotFound', message: `Not found: "${name}"` });
    }
    if (subPath && leavesFolder(subPath)) {
      errors.push(invalidValue(`${field}.subPath`, subPath, "must be a relative path without '..'"));
    }
  }
  return errors;
}

export const leavesFolder = (path: string): boolean => path.startsWith('/') || path.split('/').includes('..');

function fixedPart({ spec: { activeDeadlineSeconds, tolerations, containers, initContainers, ...rest } }: Pod): object {
  const withoutImage = ({ image, ...container }: V1Container) => container;
  return { ...rest, containers: containers.map(withoutImage), initContainers: initContainers?.map(withoutImage) };
}
