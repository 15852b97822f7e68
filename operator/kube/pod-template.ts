/** Builds a pod's spec on the user's template. With no template it passes the `restricted` Pod Security level. */
import type { V1Container, V1EnvVar, V1PodSpec, V1Volume, V1VolumeMount } from '@kubernetes/client-node';
import { CONTAINER } from './pods.js';

/** The operator's own image, which holds the built-in engine, and how to pull it. */
export interface BuiltinImage {
  readonly image: string;
  readonly imagePullPolicy?: string;
  readonly imagePullSecrets?: readonly string[];
}

/** What the operator puts into the main container. */
export interface Workload {
  readonly image: string;
  readonly command: string[];
  readonly env: readonly V1EnvVar[];
  readonly mounts: readonly V1VolumeMount[];
  readonly volumes: readonly V1Volume[];
  /** Unless the template says. */
  readonly requests: { readonly milliCpu: number; readonly mebibytes: number };
  /** A writable folder for HOME and TMPDIR, since the root filesystem is read-only. */
  readonly scratch: string;
}

/** The official operator's helpers, whose settings are accepted and dropped. */
const DROPPED_CONTAINERS = ['foundationdb-kubernetes-sidecar', 'foundationdb-kubernetes-init'];

/** The user `fdb` of both engines' images. */
const FDB_USER = 4059;

export function podSpecOn(given: Partial<V1PodSpec>, workload: Workload, builtin: BuiltinImage): V1PodSpec {
  const others = (list: V1Container[] = []) =>
    list.filter(({ name }) => name !== CONTAINER && !DROPPED_CONTAINERS.includes(name));
  const own: Partial<BuiltinImage> = workload.image === builtin.image ? builtin : {};
  const main = mainContainer(mainContainerIn(given), workload, own.imagePullPolicy);
  const containers = [main, ...others(given.containers)].map(restricted);
  const initContainers = others(given.initContainers).map(restricted);
  const asksForRoot = [given, ...containers, ...initContainers].some((each) => each.securityContext?.runAsUser === 0);
  return {
    // A token is mounted only for a template that names an account.
    automountServiceAccountToken: given.serviceAccountName || given.serviceAccount ? undefined : false,
    enableServiceLinks: false,
    imagePullSecrets: own.imagePullSecrets?.length ? own.imagePullSecrets.map((name) => ({ name })) : undefined,
    ...given,
    securityContext: {
      runAsNonRoot: !asksForRoot,
      runAsUser: FDB_USER,
      runAsGroup: FDB_USER,
      fsGroup: FDB_USER,
      fsGroupChangePolicy: 'OnRootMismatch',
      seccompProfile: { type: 'RuntimeDefault' },
      ...given.securityContext,
    },
    containers,
    initContainers: initContainers.length > 0 ? initContainers : undefined,
    volumes: [...workload.volumes, ...(given.volumes ?? [])],
  };
}

export function mainContainerIn({ containers }: Partial<V1PodSpec>): V1Container | undefined {
  return containers?.find(({ name }) => name === CONTAINER);
}

function mainContainer(given: V1Container | undefined, workload: Workload, imagePullPolicy?: string): V1Container {
  const { image, command, env, mounts, requests } = workload;
  const scratch = ['HOME', 'TMPDIR']
    .filter((name) => !given?.env?.some((each) => each.name === name))
    .map((name) => ({ name, value: workload.scratch }));
  return {
    imagePullPolicy,
    resources: { requests: { cpu: `${requests.milliCpu}m`, memory: `${requests.mebibytes}Mi` } },
    terminationMessagePolicy: 'FallbackToLogsOnError',
    ...given,
    name: CONTAINER,
    image,
    command,
    env: [...env, ...scratch, ...(given?.env ?? [])],
    volumeMounts: [...mounts, ...(given?.volumeMounts ?? [])],
    securityContext: { readOnlyRootFilesystem: true, ...given?.securityContext },
  };
}

function restricted(container: V1Container): V1Container {
  if (container.securityContext?.privileged) return container;
  const securityContext = { allowPrivilegeEscalation: false, capabilities: { drop: ['ALL'] } };
  return { ...container, securityContext: { ...securityContext, ...container.securityContext } };
}
