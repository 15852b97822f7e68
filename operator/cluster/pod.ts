/** Builds a group's pod on the user's template. */
import type { V1Affinity, V1EnvVar, V1Pod, V1PodSpec, V1Volume } from '@kubernetes/client-node';
import { ENGINES } from '../admin/engines.js';
import { engineOf, faultDomainOf, settingOf } from '../api/cluster-defaults.js';
import { ZONE_PER_NODE } from '../api/cluster.js';
import { podSpecOn, type Workload } from '../kube/pod-template.js';
import { CONTAINER } from '../kube/pods.js';
import { builtFrom, type Settings } from './built-from.js';
import type { Group } from './groups.js';
import { ANNOTATION, configMapName, confKey, LABEL, START_SCRIPT_KEY, volumeName } from './names.js';
import { hostOf, labelsOf, ownedMetadata, selectorOf, usersAnnotations } from './objects.js';
import type { Picture } from './picture.js';

/** Our volumes, and where they are mounted. */
export const MOUNTS = {
  data: '/var/fdb/data',
  'config-map': '/var/input-files',
  'dynamic-conf': '/var/dynamic-conf',
  'fdb-trace-logs': '/var/log/fdb-trace-logs',
} as const;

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
  'FDB_TRACE_DIR',
  'FDB_ZONE_ID',
] as const;

const zoneIsNode = ({ spec }: Picture) => faultDomainOf(spec) === ZONE_PER_NODE;

/** The zone that the group's servers report. A zone by node is known once the pod is scheduled. */
export function zoneOf(picture: Picture, group: Group): string | undefined {
  return zoneIsNode(picture) ? group.pod?.spec?.nodeName : group.podName;
}

const imageFor = ({ record, image }: Picture) => record.image ?? image;

/** The settings that take effect only in a new pod. */
export function podSettings(picture: Picture, group: Group): Settings {
  const { spec } = picture;
  return {
    podTemplate: settingOf(spec, group.processClass, 'podTemplate'),
    customParameters: settingOf(spec, group.processClass, 'customParameters'),
    faultDomain: faultDomainOf(spec),
    dataCenter: spec.dataCenter,
    dataHall: spec.dataHall,
    logGroup: spec.logGroup,
    image: imageFor(picture),
    servers: group.servers,
  };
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
        ...builtFrom(podSettings(picture, group)),
        [ANNOTATION.servers]: String(group.servers),
      },
    },
    spec: {
      ...podSpecOn(given, workloadOf(picture, group), builtin),
      hostname: group.podName,
      subdomain: cluster.metadata.name,
      affinity: zoneIsNode(picture) ? { ...spreadOverNodes(picture, group), ...given.affinity } : given.affinity,
    },
  };
}

function workloadOf(picture: Picture, group: Group): Workload {
  const { milliCpu, mebibytes } = ENGINES[engineOf(picture.spec)].requests;
  return {
    image: imageFor(picture),
    command: ['bash', `${MOUNTS['config-map']}/${START_SCRIPT_KEY}`],
    env: environment(picture, group),
    mounts: Object.entries(MOUNTS).map(([name, mountPath]) => ({ name, mountPath })),
    volumes: volumes(picture, group),
    requests: { milliCpu: milliCpu * group.servers, mebibytes: mebibytes * group.servers },
    scratch: MOUNTS['dynamic-conf'],
  };
}

function environment(picture: Picture, group: Group): V1EnvVar[] {
  const zone = zoneIsNode(picture) ? { fieldPath: 'spec.nodeName' } : group.podName;
  const values: Record<(typeof POD_VARIABLES)[number], string | { fieldPath: string }> = {
    FDB_CLUSTER_FILE: `${MOUNTS.data}/fdb.cluster`,
    FDB_CONF_TEMPLATE: `${MOUNTS['config-map']}/${confKey(group.processClass)}`,
    FDB_DATA_DIR: MOUNTS.data,
    FDB_DNS_NAME: hostOf(picture, group),
    FDB_INPUT_DIR: MOUNTS['config-map'],
    FDB_INSTANCE_ID: group.id,
    FDB_MACHINE_ID: zone,
    FDB_POD_IP: { fieldPath: 'status.podIP' },
    FDB_RUN_DIR: MOUNTS['dynamic-conf'],
    FDB_SERVER_PROGRAM: '/usr/bin/fdbserver',
    FDB_SERVERS: String(group.servers),
    FDB_TRACE_DIR: MOUNTS['fdb-trace-logs'],
    FDB_ZONE_ID: zone,
  };
  return Object.entries(values).map(([name, value]) =>
    typeof value === 'string' ? { name, value } : { name, valueFrom: { fieldRef: value } },
  );
}

function volumes({ cluster }: Picture, group: Group): V1Volume[] {
  const sources: Record<keyof typeof MOUNTS, Omit<V1Volume, 'name'>> = {
    data: group.stateful ? { persistentVolumeClaim: { claimName: volumeName(group.podName) } } : { emptyDir: {} },
    'config-map': { configMap: { name: configMapName(cluster.metadata.name) } },
    'dynamic-conf': { emptyDir: {} },
    'fdb-trace-logs': { emptyDir: {} },
  };
  return Object.entries(sources).map(([name, source]) => ({ name, ...source }));
}

function spreadOverNodes({ cluster }: Picture, group: Group): V1Affinity {
  const matchLabels = { ...selectorOf(cluster.metadata.name), [LABEL.processClass]: group.processClass };
  const podAffinityTerm = { topologyKey: ZONE_PER_NODE, labelSelector: { matchLabels } };
  return { podAntiAffinity: { preferredDuringSchedulingIgnoredDuringExecution: [{ weight: 100, podAffinityTerm }] } };
}
