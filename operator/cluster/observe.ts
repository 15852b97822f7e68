/** Gathers the facts of a cluster, from the caches or past them. It only reads. */
import { randomBytes } from 'node:crypto';
import type {
  KubernetesObject,
  V1ConfigMap,
  V1NetworkPolicy,
  V1PersistentVolumeClaim,
  V1Pod,
  V1PodDisruptionBudget,
  V1Service,
} from '@kubernetes/client-node';
import { clusterSpec } from '../api/cluster.js';
import { PROCESS_CLASSES } from '../api/processes.js';
import { messageOf, type Kind, type KubeClient, type Stored } from '../kube/client.js';
import { BUDGET, CONFIG_MAP, NETWORK_POLICY, NODE, POD, SERVICE, VOLUME, type ClusterObject } from '../kube/kinds.js';
import { MANAGER, MANAGER_LABEL, OURS } from '../kube/ownership.js';
import { AUTHORITIES_KEY, configMapName, LABEL } from './names.js';
import type { Facts, NodeFacts } from './picture.js';
import { recordOf } from './record.js';
import { nodeLabelsNeeded } from './zones.js';

type Cluster = Stored<ClusterObject>;
type Context = Pick<Facts, 'builtin' | 'reading'>;

/** The objects that carry the labels of the operator and of one cluster. */
export interface Objects {
  readonly pods: readonly Stored<V1Pod>[];
  readonly volumes: readonly Stored<V1PersistentVolumeClaim>[];
  readonly configMaps: readonly Stored<V1ConfigMap>[];
  readonly services: readonly Stored<V1Service>[];
  readonly budgets?: readonly Stored<V1PodDisruptionBudget>[];
  readonly policies?: readonly Stored<V1NetworkPolicy>[];
}

export function factsOf(cluster: Cluster, objects: Objects, context: Context): Facts {
  const { name } = cluster.metadata;
  const { pods, volumes, configMaps, services, budgets = [], policies = [] } = objects;
  return {
    ...context,
    cluster,
    pods,
    volumes,
    configMap: configMaps.find(({ metadata }) => metadata.name === configMapName(name)),
    service: services.find(({ metadata }) => metadata.name === name),
    budget: budgets.find(({ metadata }) => metadata.name === name),
    networkPolicy: policies.find(({ metadata }) => metadata.name === name),
    guests: configMaps.flatMap(
      ({ metadata, data }) => (metadata.labels?.[LABEL.guests] && data?.[AUTHORITIES_KEY]) || [],
    ),
    record: recordOf(volumes, cluster.status),
    freshId: randomBytes(16).toString('hex'),
    now: Date.now(),
  };
}

export async function listLive<T extends KubernetesObject>(
  client: KubeClient,
  kind: Kind<T>,
  { metadata }: Cluster,
  labels = OURS,
): Promise<Stored<T>[]> {
  const labelSelector = `${labels},${LABEL.cluster}=${metadata.name}`;
  return (await client.list(kind, { namespace: metadata.namespace, labelSelector })).items;
}

/** Adds what no cache holds. `known` spares the reading of nodes that have been read before. */
export async function withSurroundings(client: KubeClient, facts: Facts, known?: Facts['nodes']): Promise<Facts> {
  const { cluster, configMap, pods, record } = facts;
  const spec = clusterSpec.safeParse(cluster.spec).data;
  const usesLabels = spec && PROCESS_CLASSES.some((each) => nodeLabelsNeeded(spec, each).length > 0);
  const names = new Set(usesLabels ? pods.flatMap((pod) => pod.spec?.nodeName ?? []) : []);
  const read = (name: string): Promise<NodeFacts> =>
    client.get(NODE, { namespace: '', name }).then(
      (node) => ({ labels: node?.metadata.labels }),
      (error) => ({ error: messageOf(error) }),
    );
  const nodes = new Map(
    await Promise.all([...names].map(async (name) => [name, known?.get(name) ?? (await read(name))] as const)),
  );
  // The ConfigMap is the first thing that either operator makes, so with ours in place the cluster is ours.
  const foreign = configMap ? [] : await listLive(client, POD, cluster, `${MANAGER_LABEL}!=${MANAGER},${LABEL.group}`);
  const upgrading = record.version && spec?.version !== record.version;
  const ours = upgrading
    ? (await client.list(POD, { namespace: cluster.metadata.namespace, labelSelector: OURS })).items
    : [];
  const ownAddresses = ours.flatMap(({ status }) => status?.podIP ?? []);
  return { ...facts, nodes, ownAddresses, foreignPods: foreign.map(({ metadata }) => metadata.name) };
}

export async function observeLive(client: KubeClient, cluster: Cluster, context: Context): Promise<Facts> {
  const list = <T extends KubernetesObject>(kind: Kind<T>) => listLive(client, kind, cluster);
  const [pods, volumes, configMaps, services, budgets, policies] = await Promise.all([
    list(POD),
    list(VOLUME),
    list(CONFIG_MAP),
    list(SERVICE),
    list(BUDGET),
    list(NETWORK_POLICY),
  ]);
  return withSurroundings(
    client,
    factsOf(cluster, { pods, volumes, configMaps, services, budgets, policies }, context),
  );
}
