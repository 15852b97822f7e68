import { isDeepStrictEqual } from 'node:util';
import type {
  CoreV1Event,
  V1ConfigMap,
  V1Lease,
  V1Namespace,
  V1Node,
  V1PersistentVolumeClaim,
  V1PodDisruptionBudget,
  V1Secret,
  V1Service,
  V1StorageClass,
} from '@kubernetes/client-node';
import { fromModel } from '../../manifests/schema.js';
import { DEPLOYMENTS } from './deployments.js';
import { denied, forbidden, invalidValue, required, type FieldError } from './errors.js';
import { JOBS } from './jobs.js';
import { AGE, type Kind } from './kind.js';
import { addFinalizer, type ApiObject, type Stored } from './objects.js';
import { PODS } from './pod-kind.js';
import { parseQuantity } from '../../kube/quantity.js';

export type Claim = Stored<V1PersistentVolumeClaim>;

export const CLAIM_PROTECTION = 'kubernetes.io/pvc-protection';
export const NAMESPACE_CONTENT = 'kubernetes';

async function builtin<T extends ApiObject>(
  group: string,
  kind: string,
  rest: Partial<Kind<T>> = {},
): Promise<Kind<T>> {
  const schema = rest.schema ?? (await fromModel(`V1${kind}`));
  return { group, version: 'v1', kind, plural: `${kind.toLowerCase()}s`, schema, ...rest };
}

function keyErrors(field: string, data: object = {}): FieldError[] {
  return Object.keys(data)
    .filter((key) => !/^(?!\.$|\.\.)[-\w.]+$/.test(key))
    .map((key) => invalidValue(`${field}[${key}]`, key, "must consist of alphanumeric characters, '-', '_' or '.'"));
}

const count = (data: object = {}) => Object.keys(data).length;

export const NAMESPACES = await builtin<Stored<V1Namespace>>('', 'Namespace', {
  shortNames: ['ns'],
  clusterScoped: true,
  names: 'label',
  subresources: ['status'],
  columns: [{ name: 'Status', value: (it) => it.status?.phase }, AGE],
  prepare(namespace) {
    const { metadata } = namespace;
    if (!metadata.deletionTimestamp) addFinalizer(namespace, NAMESPACE_CONTENT);
    metadata.labels = { ...metadata.labels, 'kubernetes.io/metadata.name': metadata.name };
    namespace.status = { phase: metadata.deletionTimestamp ? 'Terminating' : 'Active' };
  },
});

export const CONFIG_MAPS = await builtin<Stored<V1ConfigMap>>('', 'ConfigMap', {
  shortNames: ['cm'],
  columns: [{ name: 'Data', value: (it) => count(it.data) + count(it.binaryData) }, AGE],
  validate: (it) => [...keyErrors('data', it.data), ...keyErrors('binaryData', it.binaryData)],
});

export const SECRETS = await builtin<Stored<V1Secret>>('', 'Secret', {
  selectable: ['type'],
  columns: [{ name: 'Type', value: (it) => it.type }, { name: 'Data', value: (it) => count(it.data) }, AGE],
  prepare(secret) {
    secret.type ||= 'Opaque';
    for (const [key, text] of Object.entries(secret.stringData ?? {})) {
      secret.data = { ...secret.data, [key]: Buffer.from(text).toString('base64') };
    }
    delete secret.stringData;
  },
  validate: (it) => keyErrors('data', it.data),
});

export const SERVICES = await builtin<Stored<V1Service>>('', 'Service', {
  shortNames: ['svc'],
  categories: ['all'],
  names: 'label',
  subresources: ['status'],
  columns: [
    { name: 'Type', value: (it) => it.spec?.type },
    { name: 'Cluster-IP', value: (it) => it.spec?.clusterIP ?? '<none>' },
    { name: 'Port(s)', value: (it) => it.spec?.ports?.map((p) => `${p.port}/${p.protocol}`).join(',') ?? '<none>' },
    AGE,
  ],
  prepare(service) {
    service.spec = { type: 'ClusterIP', ...service.spec };
    service.status ??= { loadBalancer: {} };
    for (const port of service.spec.ports ?? []) {
      port.protocol ??= 'TCP';
      port.targetPort ??= port.port;
    }
  },
});

export const NODES = await builtin<Stored<V1Node>>('', 'Node', {
  shortNames: ['no'],
  clusterScoped: true,
  columns: [{ name: 'Status', value: (it) => (it.spec?.unschedulable ? 'Ready,SchedulingDisabled' : 'Ready') }, AGE],
  prepare({ metadata }) {
    metadata.labels = { 'kubernetes.io/hostname': metadata.name, ...metadata.labels };
  },
});

export const BUDGETS = await builtin<Stored<V1PodDisruptionBudget>>('policy', 'PodDisruptionBudget', {
  shortNames: ['pdb'],
  subresources: ['status'],
  columns: [{ name: 'Min Available', value: (it) => String(it.spec?.minAvailable ?? 'N/A') }, AGE],
});

const STORAGE_CLASSES = await builtin<Stored<V1StorageClass>>('storage.k8s.io', 'StorageClass', {
  plural: 'storageclasses',
  shortNames: ['sc'],
  clusterScoped: true,
});

const storageOf = (claim: Claim) => claim.spec?.resources?.requests?.storage;

export const CLAIMS: Kind<Claim> = await builtin<Claim>('', 'PersistentVolumeClaim', {
  shortNames: ['pvc'],
  subresources: ['status'],
  columns: [
    { name: 'Status', value: (it) => (it.metadata.deletionTimestamp ? 'Terminating' : it.status?.phase) },
    { name: 'Volume', value: (it) => it.spec?.volumeName },
    { name: 'Capacity', value: (it) => it.status?.capacity?.storage },
    AGE,
  ],
  prepare(claim, old, store) {
    if (!claim.metadata.deletionTimestamp) addFinalizer(claim, CLAIM_PROTECTION);
    claim.spec = { volumeMode: 'Filesystem', ...claim.spec };
    // A claim is a folder, so it is bound at once and can grow to any size, until there are classes that say otherwise.
    const name = store.list(STORAGE_CLASSES).length > 0 ? claim.spec.storageClassName : undefined;
    const storageClass = name ? store.get(STORAGE_CLASSES, { name }) : { allowVolumeExpansion: true };
    const grows = old && parseQuantity(storageOf(claim) ?? '') > parseQuantity(storageOf(old)!);
    if (grows && !storageClass?.allowVolumeExpansion) {
      throw denied(CLAIMS, claim.metadata.name, 'the storageclass that provisions the pvc must support resize');
    }
    if (storageClass || old?.spec?.volumeName) claim.spec.volumeName ??= `pvc-${claim.metadata.uid}`;
    const { volumeName, accessModes, resources } = claim.spec;
    claim.status = volumeName ? { phase: 'Bound', accessModes, capacity: resources?.requests } : { phase: 'Pending' };
  },
  validate(claim, old) {
    const storage = storageOf(claim);
    if (!claim.spec?.accessModes) return [required('spec.accessModes')];
    if (!storage) return [required('spec.resources[storage]')];
    if (!old) return [];
    if (
      !isDeepStrictEqual(
        { ...claim.spec, resources: {} },
        { volumeName: claim.spec.volumeName, ...old.spec, resources: {} },
      )
    ) {
      return [forbidden('spec', 'spec is immutable after creation except resources.requests')];
    }
    const shrinks = parseQuantity(storage) < parseQuantity(storageOf(old)!);
    return shrinks ? [forbidden('spec.resources.requests.storage', 'field can not be less than status.capacity')] : [];
  },
});

export const EVENTS = await builtin<Stored<CoreV1Event>>('', 'Event', {
  schema: await fromModel('CoreV1Event'),
  shortNames: ['ev'],
  names: 'any',
  selectable: [
    'reason',
    'type',
    ...['kind', 'name', 'namespace', 'uid', 'apiVersion'].map((it) => `involvedObject.${it}`),
  ],
  columns: [
    { name: 'Last Seen', type: 'date', value: (it) => it.lastTimestamp ?? it.metadata.creationTimestamp },
    { name: 'Type', value: (it) => it.type },
    { name: 'Reason', value: (it) => it.reason },
    { name: 'Object', value: ({ involvedObject: { kind, name } }) => `${kind?.toLowerCase()}/${name}` },
    { name: 'Message', value: (it) => it.message },
  ],
  validate: (it) => (it.involvedObject ? [] : [required('involvedObject')]),
});

/** Shows the definitions that the sandbox was started with. */
export const DEFINITIONS = await builtin('apiextensions.k8s.io', 'CustomResourceDefinition', {
  schema: { type: 'object', 'x-kubernetes-preserve-unknown-fields': true },
  shortNames: ['crd', 'crds'],
  clusterScoped: true,
  readOnly: true,
});

export const BUILTIN_KINDS: Kind[] = [
  PODS,
  DEPLOYMENTS,
  JOBS,
  NAMESPACES,
  CONFIG_MAPS,
  SECRETS,
  SERVICES,
  CLAIMS,
  EVENTS,
  DEFINITIONS,
  await builtin('', 'ServiceAccount', { shortNames: ['sa'] }),
  await builtin('rbac.authorization.k8s.io', 'Role', { names: 'any' }),
  await builtin('rbac.authorization.k8s.io', 'RoleBinding', { names: 'any' }),
  await builtin('networking.k8s.io', 'NetworkPolicy', { plural: 'networkpolicies', shortNames: ['netpol'] }),
  NODES,
  BUDGETS,
  STORAGE_CLASSES,
  await builtin<Stored<V1Lease>>('coordination.k8s.io', 'Lease', {
    columns: [{ name: 'Holder', value: (it) => it.spec?.holderIdentity }, AGE],
  }),
];
