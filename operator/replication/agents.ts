/** The pods of a replication. Each runs a dr_agent for either direction, and the operator's commands for both sides. */
import type { V1Pod } from '@kubernetes/client-node';
import { LIST_CLAIMS } from '../admin/dr-side.js';
import { ENGINES, releaseLine } from '../admin/engines.js';
import { flagsOf } from '../admin/tools.js';
import { primaryOf, SIDES, type ReplicationSpec, type SideName } from '../api/replication.js';
import { splitMounts, type MountedVolume } from '../backup/access.js';
import { agentsBy, DEFAULT_AGENT_COUNT, deploymentName, MOUNTS, type Agents, type Employer } from '../backup/agents.js';
import { clusterNamed, named, type Surroundings } from '../backup/surroundings.js';
import { CLUSTER_FILE_KEY, configMapName, LABEL } from '../cluster/names.js';
import type { Stored } from '../kube/client.js';
import { REPLICATION, type ClusterObject } from '../kube/kinds.js';
import { mainContainerIn, type Workload } from '../kube/pod-template.js';
import { isRunning, mainContainerStatus } from '../kube/pods.js';
import type { Facts } from './picture.js';
import { REFRESH_FLAG } from '../tls/clients.js';
import { securedFor, usesTls, type CertificateFacts } from './certificates.js';

export const EMPLOYER: Employer = {
  kind: REPLICATION,
  label: 'foundationdb.org/fdb-replication-name',
  suffix: 'dr-agents',
};

/** None of these may change. */
const CLAIM_ANNOTATION = 'foundationdb.org/claim';
const clusterAnnotation = (side: SideName) => `foundationdb.org/${side}-uid`;

const SCRATCH = ['dynamic-conf', 'fdb-trace-logs'] as const;
export const OWN_VOLUMES = [...SIDES, ...SCRATCH];

const seedFolder = (side: SideName) => `${MOUNTS['config-map']}/${side}`;
export const clusterFileOf = (side: SideName): string => `${MOUNTS['dynamic-conf']}/${side}.cluster`;

/** Only pods with a side elsewhere have this variable. The answer is a file of that name, with .yes or .no. */
export const STAY_VARIABLE = 'FDB_STAY';
const STAY_SECONDS = 90;
const reachesOut = (spec: ReplicationSpec) => SIDES.some((side) => spec[side].connectionSecretRef);

/**
 * An agent takes any task that it finds in its destination, and serves it from its own source. So none runs until both
 * databases bear the claim of this replication and no other. The programs keep their copies of the cluster files up to
 * date, and a copy is replaced when its seed changes. The script outlives the agents, since a failover needs the pod,
 * and when it is told to end it waits to hear from the operator whether to stay (last-call.ts).
 */
const START_SCRIPT = String.raw`trap leave TERM INT
agents= tries=0
stop() {
  for agent in $agents; do kill -KILL "$agent"; wait "$agent"; done 2>/dev/null
  agents=
}
leave() {
  stop
  SECONDS=0
  while [[ $FDB_STAY && ! -e $FDB_STAY.no ]] && { [[ -e $FDB_STAY.yes ]] || ((SECONDS < 20)); }; do sleep 0.5; done
  exit 0
}
follow() {
  local seed=$(cat "$1" 2>/dev/null)
  [[ $seed && $seed != "$(cat "$2.seed" 2>/dev/null)" ]] || return
  if [[ $'\n'$(cat "$2" 2>/dev/null) != *$'\n'"$seed" ]]; then
    stop
    cat "$1" >"$2.new" && mv "$2.new" "$2" || return
    tries=0
  fi
  echo "$seed" >"$2.seed"
}
claimed() {
  local claims=$(fdbcli -C "$1" --timeout 5 --exec "$FDB_LIST_CLAIMS" 2>&1)
  [[ $claims == *"/$FDB_CLAIM' is "?"$2/"* && $claims != *"' is "*"' is "* ]]
}
source=$FDB_CLUSTER_FILE_SOURCE destination=$FDB_CLUSTER_FILE_DESTINATION
while true; do
  follow "$FDB_CLUSTER_FILE_SOURCE_SEED" "$source"
  follow "$FDB_CLUSTER_FILE_DESTINATION_SEED" "$destination"
  for agent in $agents; do kill -0 "$agent" 2>/dev/null || stop; done
  if [[ $agents ]]; then
    :
  elif claimed "$destination" destination && claimed "$source" source; then
    dr_agent -s "$source" -d "$destination" "$@" &
    agents=$!
    dr_agent -s "$destination" -d "$source" "$@" &
    agents+=" $!"
  elif ((tries++ == 0)); then
    echo 'Waiting until both databases answer, and belong to this replication.'
  fi
  sleep $((tries < 10 ? 1 : 5)) &
  wait $!
done`;

type Cluster = Stored<ClusterObject>;

/** Absent for a side that is elsewhere, and for a cluster that is not there. */
export function clusterOf(around: Surroundings, spec: ReplicationSpec, side: SideName): Cluster | undefined {
  const { clusterName } = spec[side];
  return clusterName === undefined ? undefined : clusterNamed(around, clusterName);
}

/** Why no program can talk to both clusters, if that is known. */
export function mismatchOf(around: Surroundings, spec: ReplicationSpec): string | undefined {
  const [source, destination] = SIDES.map((side) => clusterOf(around, spec, side)?.status);
  if (!source?.engine || !destination?.engine) return undefined;
  if (source.engine !== destination.engine) {
    return `the source runs the engine ${source.engine} and the destination ${destination.engine}; only a backup moves data between them`;
  }
  const [from, to] = [source.runningVersion, destination.runningVersion];
  if (!from || !to || releaseLine(from) === releaseLine(to)) return undefined;
  return `the source runs ${from} and the destination ${to}, which speak different protocols; upgrade the older one`;
}

function seedVolume(spec: ReplicationSpec, side: SideName): MountedVolume {
  const { clusterName, connectionSecretRef: secret } = spec[side];
  // Optional, since a pod must start with one side gone.
  const entry = { optional: true, items: [{ key: secret?.key ?? CLUSTER_FILE_KEY, path: CLUSTER_FILE_KEY }] };
  return {
    name: side,
    mountPath: seedFolder(side),
    ...(secret
      ? { secret: { secretName: secret.name, ...entry } }
      : { configMap: { name: configMapName(clusterName!), ...entry } }),
  };
}

function workloadOf(
  spec: ReplicationSpec,
  claimId: string,
  image: string,
  cluster: Cluster | undefined,
  tls: boolean,
): Workload {
  const flags = [
    '--log',
    '--logdir',
    MOUNTS['fdb-trace-logs'],
    ...(tls ? [REFRESH_FLAG] : []),
    ...flagsOf(spec.customParameters ?? []),
  ];
  return {
    image,
    command: ['bash', '-c', START_SCRIPT, 'dr_agent', ...flags],
    env: [
      ...SIDES.flatMap((side) => [
        { name: `FDB_CLUSTER_FILE_${side.toUpperCase()}`, value: clusterFileOf(side) },
        { name: `FDB_CLUSTER_FILE_${side.toUpperCase()}_SEED`, value: `${seedFolder(side)}/${CLUSTER_FILE_KEY}` },
      ]),
      ...(reachesOut(spec) ? [{ name: STAY_VARIABLE, value: `${MOUNTS['dynamic-conf']}/stay` }] : []),
      { name: 'FDB_CLAIM', value: claimId },
      { name: 'FDB_LIST_CLAIMS', value: LIST_CLAIMS },
    ],
    ...splitMounts([
      ...SIDES.map((side) => seedVolume(spec, side)),
      ...SCRATCH.map((name) => ({ name, mountPath: MOUNTS[name], emptyDir: {} })),
    ]),
    requests: ENGINES[cluster?.status?.engine ?? 'Builtin'].requests,
    scratch: MOUNTS['dynamic-conf'],
  };
}

export function replicationAgents(
  around: Surroundings & { readonly certificates?: CertificateFacts },
  owner: Stored,
  spec: ReplicationSpec,
  claimId: string,
): Agents {
  const template = named(around.deployments, deploymentName(EMPLOYER, owner))?.spec?.template;
  const created = (side: SideName) => {
    const cluster = clusterOf(around, spec, side);
    return cluster?.status?.configured && cluster.status.image ? cluster : undefined;
  };
  // While the sides differ, the one that is to take writes must stay within reach.
  const model = created(mismatchOf(around, spec) ? primaryOf(spec) : 'destination') ?? SIDES.map(created).find(Boolean);
  const local = SIDES.filter((side) => spec[side].clusterName);
  const image =
    model?.status?.image ?? (local.length > 0 ? mainContainerIn(template?.spec ?? {})?.image : around.builtin.image);
  if (!image) return agentsBy(around, EMPLOYER, owner);
  // The kubelet takes its time over a new ConfigMap, so a new cluster gets new pods. One that has gone does not.
  const clusters = local.map((side) => {
    const key = clusterAnnotation(side);
    return [key, created(side)?.metadata.uid ?? template?.metadata?.annotations?.[key] ?? ''];
  });
  const scene = { ...around, replication: owner };
  // A longer name is no cluster's, and could not be a label.
  const labels = local.map((side) => [LABEL[side], spec[side].clusterName!]).filter(([, name]) => name!.length <= 63);
  return agentsBy(around, EMPLOYER, owner, {
    count: spec.agentCount ?? DEFAULT_AGENT_COUNT,
    podTemplateSpec: {
      ...spec.podTemplateSpec,
      spec: { ...(reachesOut(spec) && { terminationGracePeriodSeconds: STAY_SECONDS }), ...spec.podTemplateSpec?.spec },
    },
    workloadOn: (given) =>
      securedFor(
        scene,
        spec,
        workloadOf(spec, claimId, mainContainerIn(given)?.image ?? image, model, usesTls(scene, spec)),
        given,
      ),
    labels: Object.fromEntries(labels),
    notes: { [CLAIM_ANNOTATION]: claimId, ...Object.fromEntries(clusters) },
    serves: clusters,
  });
}

/** Where commands can run. Outdated pods serve while no other runs, so that a failed rollout holds up no failover. */
export function usablePods({ pods, done }: Facts, { running }: Agents, claimId: string): readonly Stored<V1Pod>[] {
  if (running.length > 0) return running;
  const serves = (pod: Stored<V1Pod>) =>
    done.namespaceEnding ? mainContainerStatus(pod)?.state?.running : isRunning(pod);
  return pods.filter((pod) => pod.metadata.annotations?.[CLAIM_ANNOTATION] === claimId && serves(pod));
}
