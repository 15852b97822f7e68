// Gives objects what a real API server, scheduler and kubelet add to them, so that they have their real size.
import { randomBytes } from 'node:crypto';
import { rfc3339 } from '../../../operator/kube/time.js';

const NODES = 100;

const hex = (bytes: number) => randomBytes(bytes).toString('hex');

/** The tree of field names that the API server keeps for each writer. */
function fieldsOf(value) {
  if (typeof value !== 'object') return {};
  const entries = Array.isArray(value)
    ? value.flatMap((item) => (item.name || item.type ? [[`k:{"name":"${item.name ?? item.type}"}`, item]] : []))
    : Object.entries(value).map(([key, child]) => [`f:${key}`, child]);
  return { '.': {}, ...Object.fromEntries(entries.map(([key, child]) => [key, fieldsOf(child)])) };
}

export function withManagedFields(object) {
  const { apiVersion, metadata, spec, data, status } = object;
  const { labels, annotations, ownerReferences } = metadata;
  const entry = (manager: string, fields: object) => ({
    manager,
    operation: 'Update',
    apiVersion,
    time: rfc3339(Date.now()),
    fieldsType: 'FieldsV1',
    fieldsV1: fieldsOf(fields),
  });
  const managedFields = [
    entry('fdb-operator', { metadata: { labels, annotations, ownerReferences }, spec, data }),
    entry('kubelet', { status }),
  ];
  return { ...object, metadata: { ...metadata, managedFields } };
}

/** The pod as it is once it runs. `serial` decides its node and address. */
export function running(pod, serial: number) {
  const time = rfc3339(Date.now());
  const [podIP, hostIP] = [`10.1.${serial >> 8}.${serial & 255}`, `10.0.0.${serial % NODES}`];
  const token = { name: `kube-api-access-${hex(3)}`, mountPath: '/var/run/secrets/kubernetes.io/serviceaccount' };
  const sources = [
    { serviceAccountToken: { expirationSeconds: 3607, path: 'token' } },
    { configMap: { name: 'kube-root-ca.crt', items: [{ key: 'ca.crt', path: 'ca.crt' }] } },
    { downwardAPI: { items: [{ path: 'namespace', fieldRef: { fieldPath: 'metadata.namespace' } }] } },
  ];
  const containers = pod.spec.containers.map((container) => ({
    terminationMessagePath: '/dev/termination-log',
    imagePullPolicy: 'IfNotPresent',
    ...container,
    volumeMounts: [...container.volumeMounts, { ...token, readOnly: true }],
  }));
  const spec = {
    dnsPolicy: 'ClusterFirst',
    schedulerName: 'default-scheduler',
    serviceAccountName: 'default',
    preemptionPolicy: 'PreemptLowerPriority',
    priority: 0,
    ...pod.spec,
    nodeName: `node-${serial % NODES}`,
    containers,
    volumes: [...pod.spec.volumes, { name: token.name, projected: { defaultMode: 420, sources } }],
    tolerations: ['not-ready', 'unreachable'].map((state) => ({
      key: `node.kubernetes.io/${state}`,
      operator: 'Exists',
      effect: 'NoExecute',
      tolerationSeconds: 300,
    })),
  };
  const status = {
    phase: 'Running',
    conditions: ['PodReadyToStartContainers', 'Initialized', 'Ready', 'ContainersReady', 'PodScheduled'].map(
      (type) => ({ type, status: 'True', observedGeneration: 1, lastTransitionTime: time }),
    ),
    hostIP,
    hostIPs: [{ ip: hostIP }],
    podIP,
    podIPs: [{ ip: podIP }],
    startTime: time,
    qosClass: 'Burstable',
    containerStatuses: containers.map(({ name, image, resources, volumeMounts }) => ({
      name,
      state: { running: { startedAt: time } },
      lastState: {},
      ready: true,
      started: true,
      restartCount: 0,
      image,
      imageID: `${image}@sha256:${'0'.repeat(64)}`,
      containerID: `containerd://${hex(32)}`,
      allocatedResources: resources.requests,
      resources,
      volumeMounts: volumeMounts.map(({ name, mountPath }) => ({ name, mountPath })),
      user: { linux: { uid: 4059, gid: 4059, supplementalGroups: [4059] } },
    })),
  };
  return { ...pod, spec, status };
}
