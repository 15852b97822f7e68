/** Builds a group's pod on the user's template. */
import { isDeepStrictEqual } from 'node:util';
import type { V1EnvVar, V1Pod, V1PodSpec, V1Volume } from '@kubernetes/client-node';
import { ENGINES } from '../admin/engines.js';
import { engineOf, faultDomainOf, settingOf } from '../api/cluster-defaults.js';
import { ZONE_PER_POD } from '../api/cluster.js';
import { digest } from '../kube/digest.js';
import { mainContainerIn, podSpecOn, type Workload } from '../kube/pod-template.js';
import { CONTAINER, mainContainerStatus } from '../kube/pods.js';
import { additionsFor, extended, tlsVolumeIn } from '../tls/mounts.js';
import { builtFrom, editedSince, podSettings } from './built-from.js';
import { tlsMountOf } from './certificates.js';
import { confDigest } from './conf.js';
import type { Group } from './groups.js';
import { listenersOf } from './listeners.js';
import { ANNOTATION, configMapName, confKey, LABEL, START_SCRIPT_KEY, volumeName } from './names.js';
import { hostOf, labelsOf, ownedMetadata, selectorOf, usersAnnotations } from './objects.js';
import type { Picture } from './picture.js';
import { nodeLabelsNeeded, zoneSourceOf } from './zones.js';

/** Our volumes, and where they are mounted. */
export const MOUNTS = {
  data: '/var/fdb/data',
  'config-map': '/var/input-files',
  'dynamic-conf': '/var/dynamic-conf',
  'fdb-trace-logs': '/var/log/fdb-trace-logs',
} as const;

/** Only the built-in engine's image has it. */
export const SNAPSHOT_PROGRAM = '/usr/bin/fdbsnapshot';

export const POD_VARIABLES = [
  'FDB_CLUSTER_FILE',
  'FDB_CONF_TEMPLATE',
  'FDB_DATA_DIR',
  'FDB_DNS_NAME',
  'FDB_INPUT_DIR',
  'FDB_INSTANCE_ID',
  'FDB_MACHINE_ID',
  'FDB_POD_IP',
  'FDB_RUN_DIR',
  'FDB_SERVER_PROGRAM',
  'FDB_SERVERS',
  'FDB_SNAPSHOT_PROGRAM',
  'FDB_TRACE_DIR',
  'FDB_ZONE_ID',
] as const;

/** What a pod is to run: the recorded release, which only an upgrade moves on. */
export function releaseAnnotations({ record, image, version }: Picture): Record<string, string> {
  const release = record.image ? record : { image, version };
  return { [ANNOTATION.image]: release.image!, ...(release.version && { [ANNOTATION.version]: release.version }) };
}

/** Why a group's pod differs from the one that would be built now. */
export function podEdits(picture: Picture, { pod, processClass, servers }: Group): string[] {
  if (!pod) return [];
  const notes = pod.metadata.annotations ?? {};
  const edits = editedSince(pod, podSettings(picture.spec, processClass));
  const { secret, configMap } = tlsVolumeIn(pod.spec) ?? {};
  const mounted = secret ? { secret: secret.secretName } : configMap && { configMap: configMap.name };
  return [
    ...edits.filter((setting) => setting === 'podTemplate' || setting === 'faultDomain'),
    ...(notes[ANNOTATION.image] === releaseAnnotations(picture)[ANNOTATION.image] ? [] : ['image']),
    ...(notes[ANNOTATION.servers] === String(servers) ? [] : ['servers per pod']),
    ...(isDeepStrictEqual(mounted, tlsMountOf(picture, processClass)) ? [] : ['certificates']),
    ...(notes[ANNOTATION.recreate] === 'true' ? [ANNOTATION.recreate] : []),
  ];
}

/** Stands for the conf that a run of the container has. A new run reads the ConfigMap, which its node may have late. */
export function confStamp(picture: Picture, { pod, processClass }: Group): string {
  return `${confDigest(picture.spec, processClass, listenersOf(picture))}/${(pod && mainContainerStatus(pod)?.restartCount) ?? 0}`;
}

export function buildPod(picture: Picture, group: Group): V1Pod {
  const { cluster, spec, builtin } = picture;
  const template = settingOf(spec, group.processClass, 'podTemplate');
  const given = (template?.spec ?? {}) as Partial<V1PodSpec>;
  return {
    metadata: {
      ...ownedMetadata(picture, group.podName),
      labels: { ...template?.metadata?.labels, ...labelsOf(picture, group) },
      annotations: {
        'kubectl.kubernetes.io/default-container': CONTAINER,
        ...usersAnnotations(template?.metadata?.annotations),
        ...builtFrom(podSettings(spec, group.processClass)),
        ...releaseAnnotations(picture),
        ...(nodeLabelsNeeded(spec, group.processClass).length === 0 && {
          [ANNOTATION.conf]: confStamp(picture, group),
        }),
        [ANNOTATION.servers]: String(group.servers),
      },
    },
    spec: {
      ...podSpecOn(
        given,
        extended(workloadOf(picture, group), additionsFor(tlsMountOf(picture, group.processClass))),
        builtin,
      ),
      hostname: group.podName,
      subdomain: cluster.metadata.name,
      ...spread(picture, group, given),
    },
  };
}

function workloadOf(picture: Picture, group: Group): Workload {
  const { milliCpu, mebibytes } = ENGINES[engineOf(picture.spec)].requests;
  return {
    image: releaseAnnotations(picture)[ANNOTATION.image]!,
    command: ['bash', `${MOUNTS['config-map']}/${START_SCRIPT_KEY}`],
    env: environment(picture, group),
    mounts: Object.entries(MOUNTS).map(([name, mountPath]) => ({ name, mountPath })),
    volumes: volumes(picture, group),
    requests: { milliCpu: milliCpu * group.servers, mebibytes: mebibytes * group.servers },
    scratch: MOUNTS['dynamic-conf'],
  };
}

function environment(picture: Picture, group: Group): V1EnvVar[] {
  const source = zoneSourceOf(picture.spec);
  const machine = source === 'pod' ? group.podName : { fieldPath: 'spec.nodeName' };
  const values: Record<(typeof POD_VARIABLES)[number], string | { fieldPath: string }> = {
    FDB_CLUSTER_FILE: `${MOUNTS.data}/fdb.cluster`,
    FDB_CONF_TEMPLATE: `${MOUNTS['config-map']}/${confKey(group.processClass)}`,
    FDB_DATA_DIR: MOUNTS.data,
    FDB_DNS_NAME: hostOf(picture, group),
    FDB_INPUT_DIR: MOUNTS['config-map'],
    FDB_INSTANCE_ID: group.id,
    FDB_MACHINE_ID: machine,
    FDB_POD_IP: { fieldPath: 'status.podIP' },
    FDB_RUN_DIR: MOUNTS['dynamic-conf'],
    FDB_SERVER_PROGRAM: '/usr/bin/fdbserver',
    FDB_SERVERS: String(group.servers),
    FDB_SNAPSHOT_PROGRAM: SNAPSHOT_PROGRAM,
    FDB_TRACE_DIR: MOUNTS['fdb-trace-logs'],
    // The operator passes on a zone that is a label of the node.
    FDB_ZONE_ID: source === 'pod' || source === 'node' ? machine : '',
  };
  return Object.entries(values).map(([name, value]) =>
    typeof value === 'string' ? { name, value } : { name, valueFrom: { fieldRef: value } },
  );
}

function volumes({ cluster }: Picture, group: Group): V1Volume[] {
  const sources: Record<keyof typeof MOUNTS, Omit<V1Volume, 'name'>> = {
    data: group.stateful ? { persistentVolumeClaim: { claimName: volumeName(group.podName) } } : { emptyDir: {} },
    'config-map': { configMap: { name: configMapName(cluster.metadata.name), defaultMode: 0o755 } },
    'dynamic-conf': { emptyDir: {} },
    'fdb-trace-logs': { emptyDir: {} },
  };
  return Object.entries(sources).map(([name, source]) => ({ name, ...source }));
}

/** Preferences only, so that the pods of a lost zone can start elsewhere. The template's own take their place. */
function spread({ cluster, spec }: Picture, group: Group, given: Partial<V1PodSpec>): Partial<V1PodSpec> {
  const topologyKey = faultDomainOf(spec);
  if (topologyKey === ZONE_PER_POD) return {};
  const matchLabels = { ...selectorOf(cluster.metadata.name), [LABEL.processClass]: group.processClass };
  const term = { topologyKey, labelSelector: { matchLabels } };
  const apart = { preferredDuringSchedulingIgnoredDuringExecution: [{ weight: 100, podAffinityTerm: term }] };
  return {
    affinity: { podAntiAffinity: apart, ...given.affinity },
    topologySpreadConstraints: given.topologySpreadConstraints ?? [
      { ...term, maxSkew: 1, whenUnsatisfiable: 'ScheduleAnyway' },
    ],
  };
}

/** Fetches the wanted image to the node of `group`, and fails unless it has a server of the wanted version. */
export function buildTrialPod(picture: Picture, group: Group): V1Pod {
  const { cluster, spec, image, version, builtin } = picture;
  const template = (settingOf(spec, group.processClass, 'podTemplate')?.spec ?? {}) as Partial<V1PodSpec>;
  const { imagePullSecrets, securityContext, serviceAccountName, tolerations } = template;
  const { imagePullPolicy } = mainContainerIn(template) ?? {};
  const { nodeName } = group.pod!.spec!;
  const given = { imagePullSecrets, securityContext, serviceAccountName, tolerations };
  const limits = { cpu: '500m', memory: '256Mi' };
  const container = {
    name: CONTAINER,
    imagePullPolicy,
    resources: { requests: { cpu: '1m', memory: '16Mi' }, limits },
  };
  const script =
    'said=$(fdbserver --version) && [[ $said == *"(v$1"* ]] || { echo "${said%%)*}) is not $1" >&2; exit 1; }';
  const workload = {
    image,
    command: ['bash', '-c', script, 'trial', version?.split('-')[0] ?? ''],
    env: [],
    mounts: [],
    volumes: [],
    requests: { milliCpu: 1, mebibytes: 16 },
    scratch: '/tmp',
  };
  const defined = <T extends object>(fields: T): T => JSON.parse(JSON.stringify(fields));
  const podSpec = podSpecOn(defined({ ...given, containers: [container] }), workload, builtin);
  const metadata = ownedMetadata(picture, `${cluster.metadata.name}-pull-${digest([podSpec, nodeName]).slice(0, 8)}`);
  return {
    metadata: { ...metadata, labels: { ...metadata.labels, [LABEL.imageTrial]: 'true' } },
    spec: { ...podSpec, nodeName, restartPolicy: 'OnFailure', terminationGracePeriodSeconds: 1 },
  };
}
