/**
 * The Deployment of agents that a backup, a restore or a replication runs. Any backup_agent of a database may take any
 * of its tasks, so each also mounts what the other agents of that database need.
 */
import type { V1Deployment, V1Pod, V1PodSpec, V1PodTemplateSpec } from '@kubernetes/client-node';
import { ENGINES } from '../admin/engines.js';
import { flagsOf } from '../admin/tools.js';
import type { AgentSpec } from '../api/agents.js';
import type { Problem } from '../api/fields.js';
import { CLUSTER_FILE_KEY, configMapName, LABEL } from '../cluster/names.js';
import type { ObjectAction } from '../kube/actions.js';
import type { Kind, Stored } from '../kube/client.js';
import { digest } from '../kube/digest.js';
import { DEPLOYMENT, type ClusterObject } from '../kube/kinds.js';
import { controllerOf, MANAGER, MANAGER_LABEL, referenceTo } from '../kube/ownership.js';
import { haltFor, someOf, type Outcome } from '../kube/plan.js';
import { mainContainerIn, podSpecOn, type Workload } from '../kube/pod-template.js';
import { CONTAINER, isRunning, obstacleOf } from '../kube/pods.js';
import { credentialsOf, REFRESH_FLAG, secured } from '../tls/clients.js';
import { claimVolume, secretVolume, splitMounts, storeAccess } from './access.js';
import { accessOf, type Access } from './store.js';
import { named, type Surroundings } from './surroundings.js';

/** None of these may change. */
export const CLUSTER_LABEL = LABEL.agentFor;
const ACCESS_ANNOTATION = 'foundationdb.org/store-access';
const DIGEST_ANNOTATION = 'foundationdb.org/agent-digest';

export const DEFAULT_AGENT_COUNT = 2;

export const MOUNTS = {
  'config-map': '/var/input-files',
  'dynamic-conf': '/var/dynamic-conf',
  'fdb-trace-logs': '/var/log/fdb-trace-logs',
};

/** The agent keeps its cluster file up to date, so it gets a copy. A pod without one can still delete files. */
const START_SCRIPT = `trap 'exit 0' TERM INT
until [[ -s $FDB_CLUSTER_FILE_SEED ]]; do sleep 1; done
cat "$FDB_CLUSTER_FILE_SEED" >"$FDB_CLUSTER_FILE" && exec backup_agent -C "$FDB_CLUSTER_FILE" "$@"`;

/** Who a Deployment belongs to. */
export interface Employer {
  readonly kind: Kind;
  /** The label that carries the resource's name. */
  readonly label: string;
  readonly suffix: string;
}

export interface Wish {
  readonly cluster: Stored<ClusterObject>;
  readonly count: number;
  readonly spec: AgentSpec;
  readonly metadata?: { readonly labels?: Record<string, string>; readonly annotations?: Record<string, string> };
}

/** What a Deployment of agents is built from, whichever program they run. */
export interface Blueprint extends Pick<Wish, 'count' | 'metadata'>, Pick<AgentSpec, 'podTemplateSpec'> {
  /** `given` is a copy of the template's spec. */
  readonly workloadOn: (given: Partial<V1PodSpec>) => Workload;
  readonly labels?: Record<string, string>;
  /** Annotations of the pods. */
  readonly notes: Record<string, string>;
  /** The pods are replaced when this changes. */
  readonly serves: unknown;
}

export interface Agents {
  readonly deployment?: Stored<V1Deployment>;
  /** Absent while the cluster is, and then the Deployment is left as it is. */
  readonly wanted?: V1Deployment;
  /** Those that run with the latest settings. */
  readonly running: readonly Stored<V1Pod>[];
  readonly starting: readonly Stored<V1Pod>[];
  /** Running agents of the database that have not mounted the claim yet. */
  readonly blind: readonly Stored<V1Pod>[];
}

const noteOf = (object: V1PodTemplateSpec | V1Deployment | undefined, key: string) =>
  object?.metadata?.annotations?.[key];

function mounts(pod: V1PodTemplateSpec | undefined, { claim, secret }: Access): boolean {
  const needed = [claim && claimVolume(claim), secret && secretVolume(secret.name)];
  return needed.every((name) => !name || pod?.spec?.volumes?.some((volume) => volume.name === name));
}

export const deploymentName = ({ suffix }: Employer, { metadata }: Stored) => `${metadata.name}-${suffix}`;

export function agentsOf(around: Surroundings, employer: Employer, owner: Stored, wish: Wish | undefined): Agents {
  const name = deploymentName(employer, owner);
  const usable = wish?.cluster.status?.configured && wish.cluster.status.image ? wish : undefined;
  const claim = wish?.spec.volume?.claimName;
  return {
    ...agentsBy(around, employer, owner, usable && blueprintOf(around, name, usable)),
    blind: wish
      ? colleagues(around.pods, wish).filter((pod) => pod.status?.phase === 'Running' && !mounts(pod, { claim }))
      : [],
  };
}

export function agentsBy(around: Surroundings, employer: Employer, owner: Stored, blueprint?: Blueprint): Agents {
  const deployment = named(around.deployments, deploymentName(employer, owner));
  const wanted = blueprint && buildDeployment(around, employer, owner, blueprint);
  const latest = noteOf((wanted ?? deployment)?.spec?.template, DIGEST_ANNOTATION);
  const own = around.pods.filter(
    (pod) => latest && noteOf(pod, DIGEST_ANNOTATION) === latest && !pod.metadata.deletionTimestamp,
  );
  return {
    deployment,
    wanted,
    running: own.filter(isRunning),
    starting: own.filter((pod) => !isRunning(pod)),
    blind: [],
  };
}

function colleagues<T extends Stored>(objects: readonly T[], { cluster }: Wish): T[] {
  return objects.filter(({ metadata }) => metadata.labels?.[CLUSTER_LABEL] === cluster.metadata.name);
}

/** Another's mounts are taken on only once a pod has run with them, so that a mistake there stops no agent here. */
function sharedAccess(around: Surroundings, name: string, wish: Wish): Access[] {
  const current = named(around.deployments, name)?.spec?.template;
  const proven = colleagues(around.pods, wish)
    .filter(isRunning)
    .map((pod) => noteOf(pod, ACCESS_ANNOTATION));
  return colleagues(around.deployments, wish).flatMap(({ metadata, spec }) => {
    const note = noteOf(spec?.template, ACCESS_ANNOTATION);
    if (!note || metadata.name === name) return [];
    const access: Access = JSON.parse(note);
    return proven.includes(note) || mounts(current, access) ? [access] : [];
  });
}

function blueprintOf(around: Surroundings, name: string, wish: Wish): Blueprint {
  const { cluster, count, spec, metadata } = wish;
  return {
    count,
    metadata,
    podTemplateSpec: spec.podTemplateSpec,
    workloadOn: (given) =>
      secured(workloadOf(wish, given, sharedAccess(around, name, wish)), given, credentialsOf(cluster)),
    labels: { [CLUSTER_LABEL]: cluster.metadata.name },
    notes: { [ACCESS_ANNOTATION]: JSON.stringify(accessOf(spec)) },
    // A cluster that is made again under its name may be another database, with another cluster file.
    // So has one that moves to or from TLS, and an agent that missed the move would find the old ports closed.
    serves: cluster.metadata.uid + (cluster.status?.connectionString?.includes(':tls') ? ' tls' : ''),
  };
}

function buildDeployment(around: Surroundings, employer: Employer, owner: Stored, blueprint: Blueprint): V1Deployment {
  const { count, podTemplateSpec, metadata, serves } = blueprint;
  const matchLabels = { [employer.label]: owner.metadata.name, [MANAGER_LABEL]: MANAGER };
  // With the label of a cluster, a pod would pass for one of its servers.
  const labelled = ({ [LABEL.cluster]: _cluster, ...labels }: Record<string, string> = {}) => ({
    ...labels,
    ...matchLabels,
    ...blueprint.labels,
  });
  const given = structuredClone(podTemplateSpec?.spec ?? {}) as Partial<V1PodSpec>;
  const workload = blueprint.workloadOn(given);
  const pod = { terminationGracePeriodSeconds: 5, ...podSpecOn(given, workload, around.builtin) };
  const annotations = {
    'kubectl.kubernetes.io/default-container': CONTAINER,
    ...podTemplateSpec?.metadata?.annotations,
    ...blueprint.notes,
    [DIGEST_ANNOTATION]: digest([owner.metadata.uid, serves, pod, podTemplateSpec?.metadata]),
  };
  const template = { metadata: { labels: labelled(podTemplateSpec?.metadata?.labels), annotations }, spec: pod };
  return {
    metadata: {
      name: deploymentName(employer, owner),
      namespace: owner.metadata.namespace,
      labels: labelled(metadata?.labels),
      annotations: { ...metadata?.annotations, [DIGEST_ANNOTATION]: digest([template, metadata]) },
      ownerReferences: [referenceTo(employer.kind, owner)],
    },
    spec: { replicas: count, selector: { matchLabels }, template },
  };
}

function workloadOf({ cluster, spec }: Wish, given: Partial<V1PodSpec>, shared: readonly Access[]): Workload {
  const main = mainContainerIn(given);
  const access = storeAccess(spec, given, shared);
  const volumes = [
    ...Object.entries(MOUNTS).map(([name, mountPath]) => ({
      name,
      mountPath,
      ...(name === 'config-map'
        ? { configMap: { name: configMapName(cluster.metadata.name), optional: true } }
        : { emptyDir: {} }),
    })),
    ...access.volumes,
  ];
  const flags = [
    '--log',
    '--logdir',
    MOUNTS['fdb-trace-logs'],
    ...(cluster.status?.tls ? [REFRESH_FLAG] : []),
    ...flagsOf(spec.customParameters ?? []),
  ];
  return {
    image: main?.image ?? cluster.status!.image!,
    command: ['bash', '-c', START_SCRIPT, 'backup_agent', ...flags],
    env: [
      { name: 'FDB_CLUSTER_FILE', value: `${MOUNTS['dynamic-conf']}/fdb.cluster` },
      { name: 'FDB_CLUSTER_FILE_SEED', value: `${MOUNTS['config-map']}/${CLUSTER_FILE_KEY}` },
      ...access.env,
    ],
    ...splitMounts(volumes),
    requests: ENGINES[cluster.status?.engine ?? 'Builtin'].requests,
    scratch: MOUNTS['dynamic-conf'],
  };
}

export function templateProblems({ podTemplateSpec }: AgentSpec, ownVolumes = Object.keys(MOUNTS)): Problem[] {
  const pod = (podTemplateSpec?.spec ?? {}) as Partial<V1PodSpec>;
  const main = mainContainerIn(pod);
  const clashes = [
    ...(pod.volumes ?? []).filter(({ name }) => ownVolumes.includes(name)).map(({ name }) => `volumes[${name}]`),
    ...(['command', 'args'] as const).filter((key) => main?.[key]).map((key) => `containers[${CONTAINER}].${key}`),
    ...(main?.env ?? [])
      .filter(({ name }) => name.startsWith('FDB_CLUSTER_FILE'))
      .map(({ name }) => `containers[${CONTAINER}].env[${name}]`),
  ];
  const message = 'the operator sets this itself; remove it';
  return clashes.map((clash) => ({ path: `spec.podTemplateSpec.spec.${clash}`, message }));
}

/** Creates or updates the Deployment. It never halts, since a database can be steered without its agents. */
export function keepAgents({ deployment, wanted }: Agents): Outcome<ObjectAction> | undefined {
  if (!wanted) return;
  if (!deployment) return { actions: [{ type: 'create', kind: DEPLOYMENT, object: wanted }] };
  const { metadata } = deployment;
  const [owner] = wanted.metadata!.ownerReferences!;
  if ((controllerOf(deployment) ?? owner)?.uid !== owner!.uid || metadata.deletionTimestamp) {
    return { holds: [{ reason: 'AwaitingCleanUp', message: `waiting for the deletion of ${metadata.name}` }] };
  }
  const same = noteOf(deployment, DIGEST_ANNOTATION) === noteOf(wanted, DIGEST_ANNOTATION);
  if (same && deployment.spec?.replicas === wanted.spec!.replicas) return;
  const annotations = { ...metadata.annotations, ...wanted.metadata!.annotations };
  const object = { metadata: { ...metadata, ...wanted.metadata, annotations }, spec: wanted.spec };
  return { actions: [{ type: 'replace', kind: DEPLOYMENT, object }] };
}

/** Holds until `count` agents run. */
export function awaitAgents(
  { deployment, wanted, running, starting }: Agents,
  count: number,
): Outcome<never> | undefined {
  if (running.length >= count) return;
  if (wanted?.spec?.replicas === 0) return haltFor('NoAgents', 'spec.agentCount is 0, so nothing is backed up');
  const refusal = deployment?.status?.conditions?.find(
    ({ type, status }) => type === 'ReplicaFailure' && status === 'True',
  );
  const obstacle = starting.map(obstacleOf).find(Boolean) ?? refusal?.message;
  if (obstacle) return haltFor('AgentCannotStart', `an agent cannot start: ${obstacle}`);
  // Kubernetes reports a volume that it cannot mount only in events, and the operator does not look at the user's Secrets.
  const needs = (wanted?.spec?.template.spec?.volumes ?? []).flatMap(({ secret, persistentVolumeClaim: claim }) => {
    if (secret && !secret.optional) return `Secret ${secret.secretName}`;
    return claim ? `claim ${claim.claimName}` : [];
  });
  return haltFor(
    'AwaitingAgents',
    `waiting for the agents${needs.length > 0 ? `, which need ${someOf(needs)}` : ''}`,
    false,
  );
}

/** An agent that took a task without the claim would find the files missing, so nothing starts until all have it. */
export function awaitReach(agents: Agents): Outcome<never> | undefined {
  const names = agents.blind.map(({ metadata }) => metadata.name);
  const message = `waiting until agents that lack the volume have been replaced: ${someOf(names)}`;
  return awaitAgents(agents, 1) ?? (names.length > 0 ? haltFor('AwaitingAgents', message, false) : undefined);
}
