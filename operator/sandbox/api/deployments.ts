/** Deployments own their pods directly: there are no ReplicaSets, and one strategy. */
import { isDeepStrictEqual } from 'node:util';
import type { V1Deployment, V1DeploymentSpec } from '@kubernetes/client-node';
import { digest } from '../../kube/digest.js';
import { fromModel } from '../../manifests/schema.js';
import { invalidValue, required } from './errors.js';
import { AGE, type Kind } from './kind.js';
import { copyOf, type Stored, type Wire } from './objects.js';
import { hasFinished, isReady, PODS, type Pod } from './pod-kind.js';
import type { Registry } from './registry.js';

type Deployment = Stored<V1Deployment> & { spec: Wire<V1DeploymentSpec> };

const TEMPLATE_LABEL = 'pod-template-hash';

export const DEPLOYMENTS: Kind<Deployment> = {
  group: 'apps',
  version: 'v1',
  kind: 'Deployment',
  plural: 'deployments',
  shortNames: ['deploy'],
  categories: ['all'],
  schema: await fromModel('V1Deployment'),
  subresources: ['status'],
  columns: [
    { name: 'Ready', value: ({ spec, status }) => `${status?.readyReplicas ?? 0}/${spec.replicas}` },
    { name: 'Up-to-date', value: ({ status }) => status?.updatedReplicas ?? 0 },
    AGE,
  ],

  prepare(deployment) {
    if (deployment.spec) deployment.spec.replicas ??= 1;
  },

  validate({ spec }, old) {
    if (!spec?.selector?.matchLabels) return [required('spec.selector.matchLabels')];
    if (!spec.template?.spec?.containers) return [required('spec.template.spec.containers')];
    const { labels } = spec.template.metadata ?? {};
    const errors = PODS.validate!(spec.template as Pod).map((it) => ({ ...it, field: `spec.template.${it.field}` }));
    if (Object.entries(spec.selector.matchLabels).some(([key, value]) => labels?.[key] !== value)) {
      errors.push(invalidValue('spec.template.metadata.labels', labels, '`selector` does not match template `labels`'));
    }
    if (old && !isDeepStrictEqual(spec.selector, old.spec.selector)) {
      errors.push(invalidValue('spec.selector', spec.selector, 'field is immutable'));
    }
    return errors;
  },
};

/** One round of the Deployment controller. An outdated pod that is ready stays until a new one is ready in its place. */
export function keepDeployments(registry: Registry): void {
  for (const deployment of registry.store.list(DEPLOYMENTS)) {
    const { apiVersion, kind, metadata, spec } = deployment;
    if (metadata.deletionTimestamp) continue;
    const { name, namespace, uid, generation } = metadata;
    const wanted = spec.replicas!;
    const hash = digest(spec.template).slice(0, 10);
    const pods = registry.store
      .list(PODS, namespace)
      .filter((pod) => !pod.metadata.deletionTimestamp && pod.metadata.ownerReferences?.some((it) => it.uid === uid));
    const isCurrent = (pod: Pod) => pod.metadata.labels?.[TEMPLATE_LABEL] === hash;
    const current = pods.filter((pod) => isCurrent(pod) && !hasFinished(pod)).slice(0, wanted);
    const ready = current.filter(isReady).length;
    const standIns = pods.filter((pod) => !isCurrent(pod) && isReady(pod)).slice(0, wanted - ready);

    for (const pod of pods) if (![...current, ...standIns].includes(pod)) registry.delete(PODS, pod.metadata);
    for (let count = current.length; count < wanted; count++) {
      const { labels, annotations } = spec.template.metadata ?? {};
      registry.create(PODS, namespace, {
        metadata: {
          generateName: `${name}-${hash}-`,
          labels: { ...labels, [TEMPLATE_LABEL]: hash },
          ...(annotations && { annotations }),
          ownerReferences: [{ apiVersion, kind, name, uid, controller: true, blockOwnerDeletion: true }],
        },
        spec: copyOf(spec.template.spec),
      });
    }
    const status = {
      observedGeneration: generation,
      replicas: wanted + standIns.length,
      updatedReplicas: wanted,
      readyReplicas: ready + standIns.length,
      availableReplicas: ready + standIns.length,
    };
    if (isDeepStrictEqual(status, deployment.status)) continue;
    registry.edit(DEPLOYMENTS, metadata, (it) => (it.status = status), { subresource: 'status' });
  }
}
