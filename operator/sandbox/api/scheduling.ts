/** Putting pods on nodes, and evicting them. */
import type { V1DeleteOptions, V1LabelSelector } from '@kubernetes/client-node';
import { BUDGETS, CLAIMS, NODES } from './builtin-kinds.js';
import { ApiError } from './errors.js';
import type { ApiObject, ObjectName } from './objects.js';
import { isReady, PODS, type Pod } from './pod-kind.js';
import type { Registry } from './registry.js';
import type { Store } from './store.js';

function selects(
  { matchLabels = {}, matchExpressions = [] }: V1LabelSelector,
  { metadata: { labels = {} } }: ApiObject,
) {
  const holds = (key: string, operator: string, values?: string[]) =>
    operator.includes('Not') !== (Object.hasOwn(labels, key) && (values?.includes(labels[key]!) ?? true));
  return (
    Object.entries(matchLabels).every(([key, value]) => labels[key] === value) &&
    matchExpressions.every(({ key, operator, values }) => holds(key, operator, values))
  );
}

function place(store: Store, pod: Pod): { nodeName: string } | { message: string } {
  const { namespace, name } = pod.metadata;
  const claims = (pod.spec.volumes ?? []).flatMap(
    ({ persistentVolumeClaim }) => persistentVolumeClaim?.claimName ?? [],
  );
  if (claims.some((claim) => store.get(CLAIMS, { namespace, name: claim })?.status?.phase === 'Pending')) {
    return { message: 'pod has unbound immediate PersistentVolumeClaims' };
  }
  const nodes = store.list(NODES);
  // Each pod has a node to itself, so that a cluster that spreads over nodes finds as many as it needs.
  if (nodes.length === 0) return { nodeName: `node-${name}` };
  const peers = pod.spec.topologySpreadConstraints?.[0]?.labelSelector ?? {};
  const load = (node: ApiObject, selector: V1LabelSelector) =>
    store.list(PODS).filter((each) => each.spec.nodeName === node.metadata.name && selects(selector, each)).length;
  const [emptiest] = nodes
    .filter((node) => !node.spec?.unschedulable && selects({ matchLabels: pod.spec.nodeSelector }, node))
    .sort((a, b) => load(a, peers) - load(b, peers) || load(a, {}) - load(b, {}));
  return emptiest ? { nodeName: emptiest.metadata.name } : { message: `0/${nodes.length} nodes are available` };
}

export function schedule(registry: Registry): void {
  const { store } = registry;
  // Any update binds a claim whose class has appeared.
  for (const { metadata, status } of store.list(CLAIMS))
    if (status?.phase === 'Pending') registry.edit(CLAIMS, metadata, () => {});
  for (const pod of store.list(PODS).filter(({ spec, metadata }) => !spec.nodeName && !metadata.deletionTimestamp)) {
    const outcome = place(store, pod);
    if ('nodeName' in outcome) {
      registry.edit(PODS, pod.metadata, ({ spec }) => Object.assign(spec, outcome));
    } else {
      const conditions = [{ type: 'PodScheduled', status: 'False', reason: 'Unschedulable', ...outcome }];
      registry.edit(PODS, pod.metadata, ({ status }) => (status.conditions = conditions), { subresource: 'status' });
    }
  }
}

/** Deletes a pod, unless that would leave one of its budgets short. */
export function evict(registry: Registry, name: ObjectName, options: V1DeleteOptions): object {
  const { store } = registry;
  const pod = registry.get(PODS, name);
  const isHealthy = (each: Pod) => isReady(each) && !each.metadata.deletionTimestamp;
  for (const { spec: { selector, minAvailable, maxUnavailable } = {} } of store.list(BUDGETS, name.namespace)) {
    if (!selector || !selects(selector, pod) || !isHealthy(pod)) continue;
    const members = store.list(PODS, name.namespace).filter((each) => selects(selector, each));
    const amount = (given: number | string) =>
      typeof given === 'number' ? given : Math.ceil((parseInt(given) * members.length) / 100);
    const least = maxUnavailable === undefined ? amount(minAvailable ?? 0) : members.length - amount(maxUnavailable);
    if (members.filter(isHealthy).length <= least) {
      throw new ApiError('TooManyRequests', "Cannot evict pod as it would violate the pod's disruption budget.");
    }
  }
  registry.delete(PODS, name, options);
  return { kind: 'Status', apiVersion: 'v1', metadata: {}, status: 'Success', code: 201 };
}
