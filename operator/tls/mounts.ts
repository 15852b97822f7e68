/** How certificates get into a pod. Every program finds them through FoundationDB's variables. */
import type { V1EnvVar, V1Pod, V1PodSpec, V1Volume } from '@kubernetes/client-node';
import { AUTHORITIES_KEY } from '../cluster/names.js';
import type { ObjectAction } from '../kube/actions.js';
import type { Stored } from '../kube/client.js';
import { digest } from '../kube/digest.js';
import { POD } from '../kube/kinds.js';
import { mainContainerIn, type Workload } from '../kube/pod-template.js';
import { isRunning } from '../kube/pods.js';
import { ENTRY } from './pem.js';
import type { Secret } from './secrets.js';

export const TLS_VARIABLE = {
  certificate: 'FDB_TLS_CERTIFICATE_FILE',
  key: 'FDB_TLS_KEY_FILE',
  authorities: 'FDB_TLS_CA_FILE',
} as const;

export const TLS_VOLUME = 'fdb-operator-tls';
const TLS_FOLDER = '/var/fdb-operator-tls';

/** A Secret with all three files, or a cluster's ConfigMap with the trusted authorities alone. */
export type TlsMount = { readonly secret: string } | { readonly configMap: string };

export type Additions = Pick<Workload, 'env' | 'mounts' | 'volumes'>;

export function variableIn(pod: Partial<V1PodSpec>, name: string): V1EnvVar | undefined {
  return mainContainerIn(pod)?.env?.find((each) => each.name === name);
}

export const tlsVolumeIn = (pod: V1PodSpec | undefined): V1Volume | undefined =>
  pod?.volumes?.find(({ name }) => name === TLS_VOLUME);

export function additionsFor(mount: TlsMount | undefined): Additions {
  if (!mount) return { env: [], mounts: [], volumes: [] };
  const files = 'secret' in mount ? (['certificate', 'key', 'authorities'] as const) : (['authorities'] as const);
  const items = [{ key: AUTHORITIES_KEY, path: ENTRY.authorities }];
  const source =
    'secret' in mount
      ? { secret: { secretName: mount.secret, defaultMode: 0o440 } }
      : { configMap: { name: mount.configMap, items, optional: true } };
  return {
    env: files.map((file) => ({ name: TLS_VARIABLE[file], value: `${TLS_FOLDER}/${ENTRY[file]}` })),
    mounts: [{ name: TLS_VOLUME, mountPath: TLS_FOLDER, readOnly: true }],
    volumes: [{ name: TLS_VOLUME, ...source }],
  };
}

export function extended<T extends Additions>(base: T, { env, mounts, volumes }: Additions): T {
  return {
    ...base,
    env: [...base.env, ...env],
    mounts: [...base.mounts, ...mounts],
    volumes: [...base.volumes, ...volumes],
  };
}

export function holdersOf(pods: readonly Stored<V1Pod>[], secretName: string): Stored<V1Pod>[] {
  return pods.filter(
    (pod) => isRunning(pod) && pod.spec?.volumes?.some(({ secret }) => secret?.secretName === secretName),
  );
}

/** The kubelet brings a pod's files up to date whenever the pod changes, and otherwise only after a minute or more. */
export function hurry(holders: readonly Stored<V1Pod>[], secret: Secret | undefined): ObjectAction[] {
  if (!secret) return [];
  const [key, content] = [`foundationdb.org/secret-${digest(secret.metadata.name)}`, digest(secret.data ?? {})];
  return holders
    .filter(({ metadata }) => metadata.annotations?.[key] !== content)
    .map((object) => ({ type: 'patch', kind: POD, object, patch: { metadata: { annotations: { [key]: content } } } }));
}
