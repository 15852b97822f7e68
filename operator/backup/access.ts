/** What a pod needs to reach stores: their claims and their keys. */
import type { V1EnvVar, V1PodSpec, V1Volume } from '@kubernetes/client-node';
import type { AgentSpec } from '../api/agents.js';
import { digest } from '../kube/digest.js';
import { mainContainerIn } from '../kube/pod-template.js';
import { accessOf, claimPath, type Access } from './store.js';

const CREDENTIALS = 'FDB_BLOB_CREDENTIALS';
const KEY_VARIABLES = ['AWS_ACCESS_KEY_ID', 'AWS_SECRET_ACCESS_KEY', 'AWS_SESSION_TOKEN'];

export const claimVolume = (claim: string) => `backup-${digest(claim)}`;
export const secretVolume = (secret: string) => `credentials-${digest(secret)}`;
const secretPath = (secret: string) => `/var/fdb-credentials/${secret}`;

export type MountedVolume = V1Volume & { readonly mountPath: string };

export function splitMounts(volumes: readonly MountedVolume[]) {
  return {
    mounts: volumes.map(({ name, mountPath }) => ({ name, mountPath })),
    volumes: volumes.map(({ mountPath: _mountPath, ...volume }) => volume),
  };
}

/** Moves the credential files of `given`, a copy of the template, into the result. `shared` are the stores of others. */
export function storeAccess(
  spec: AgentSpec,
  given: Partial<V1PodSpec>,
  shared: readonly Access[] = [],
): { env: V1EnvVar[]; volumes: MountedVolume[] } {
  const own = accessOf(spec);
  const main = mainContainerIn(given);
  const distinct = (pick: (access: Access) => string | undefined) => [
    ...new Set([own, ...shared].flatMap((access) => pick(access) ?? [])),
  ];
  const files = [
    main?.env?.find(({ name }) => name === CREDENTIALS)?.value,
    ...distinct(({ secret }) => secret && `${secretPath(secret.name)}/${secret.key}`),
  ].filter(Boolean);
  if (main) main.env = main.env?.filter((each) => each.name !== CREDENTIALS || each.valueFrom);
  const keys = KEY_VARIABLES.flatMap((key): V1EnvVar[] =>
    own.secret ? [{ name: key, valueFrom: { secretKeyRef: { name: own.secret.name, key, optional: true } } }] : [],
  );
  return {
    env: [...(files.length > 0 ? [{ name: CREDENTIALS, value: files.join(':') }] : []), ...keys],
    volumes: [
      ...distinct(({ claim }) => claim).map((claimName) => ({
        name: claimVolume(claimName),
        mountPath: claimPath(claimName),
        persistentVolumeClaim: { claimName },
      })),
      ...distinct(({ secret }) => secret?.name).map((secretName) => ({
        name: secretVolume(secretName),
        mountPath: secretPath(secretName),
        secret: { secretName, optional: secretName !== own.secret?.name },
      })),
    ],
  };
}
