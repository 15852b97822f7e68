import { mkdirSync, existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { V1Container, V1EnvVarSource } from '@kubernetes/client-node';
import type { Pod } from '../api/pod-kind.js';
import type { Store } from '../api/store.js';
import type { Layout } from '../folder.js';
import type { Image } from './images.js';
import { pathMapper } from './paths.js';
import type { Program } from './processes.js';
import { dataOf, downwardValue } from './sources.js';
import type { Volumes } from './volumes.js';

/** How to run things in one container. */
export interface Launch {
  main: Program;
  other(command: string[]): Program;
}

export interface LaunchInput {
  store: Store;
  layout: Layout;
  pod: Pod;
  container: V1Container;
  image: Image;
  volumes: Volumes;
  home: string;
}

/** Throws when the container refers to something that is not there. */
export function planLaunch({ store, layout, pod, container, image, volumes, home }: LaunchInput): Launch {
  // Paths that are already the host's stay, even when a volume is mounted at /tmp and we live there.
  const hostPaths = new Map([[layout.plainRoot, layout.plainRoot]]);
  for (const program of image.programs) hostPaths.set(`/usr/bin/${program}`, join(image.folder, program));
  for (const { name, mountPath, subPath = '' } of container.volumeMounts ?? []) {
    const path = join(volumes.folderOf(name), subPath);
    if (subPath && !existsSync(path)) mkdirSync(path, { recursive: true });
    hostPaths.set(mountPath.replace(/\/+$/, ''), path);
  }
  const toHost = pathMapper(hostPaths);

  const variables = declaredVariables(store, pod, container);
  const command = [...(container.command ?? []), ...(container.args ?? [])].map((word) => expand(word, variables));
  if (command.length === 0) throw new Error('the container needs a command: images have no default one in the sandbox');
  const declared = Object.fromEntries([...variables].map(([name, value]) => [name, toHost(value)]));
  const env = {
    HOME: home,
    HOSTNAME: pod.spec.hostname ?? pod.metadata.name,
    FDB_HOSTS_FILE: layout.hosts,
    ...(image.standsInFor && { FDB_REPORTED_VERSION: image.standsInFor }),
    ...declared,
    PATH: [image.folder, declared.PATH ?? process.env.PATH ?? '/usr/bin:/bin'].join(delimiter),
  };
  const workingDir = toHost(container.workingDir ?? home);
  const cwd = existsSync(workingDir) ? workingDir : home;
  const other = (words: string[]) => ({ command: words.map(toHost), env, cwd });
  return { main: other(command), other };
}

function declaredVariables(store: Store, pod: Pod, container: V1Container): Map<string, string> {
  const variables = new Map<string, string>();
  for (const { prefix = '', configMapRef, secretRef } of container.envFrom ?? []) {
    const data = dataOf(store, pod, secretRef ? 'secret' : 'configmap', secretRef ?? configMapRef ?? {});
    for (const [key, value] of data) variables.set(prefix + key, value.toString());
  }

  const lookUp = ({ configMapKeyRef, secretKeyRef, ...downward }: V1EnvVarSource) => {
    const reference = secretKeyRef ?? configMapKeyRef;
    if (!reference) return downwardValue(pod, downward, container);
    const value = dataOf(store, pod, secretKeyRef ? 'secret' : 'configmap', reference).get(reference.key);
    if (!value && !reference.optional) throw new Error(`couldn't find key ${reference.key} in "${reference.name}"`);
    return value?.toString();
  };
  for (const { name, value = '', valueFrom } of container.env ?? []) {
    const text = valueFrom ? lookUp(valueFrom) : expand(value, variables);
    if (text !== undefined) variables.set(name, text);
  }
  return variables;
}

/** As the kubelet does: `$(NAME)` is a declared variable, `$$` is `$`, and anything else stays. */
function expand(text: string, variables: ReadonlyMap<string, string>): string {
  return text.replace(/\$\$|\$\(([^)]*)\)/g, (whole, name?: string) =>
    name === undefined ? '$' : (variables.get(name) ?? whole),
  );
}
