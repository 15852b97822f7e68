import { existsSync } from 'node:fs';
import { delimiter } from 'node:path';
import { KubeConfig } from '@kubernetes/client-node/dist/config.js';
import { messageOf } from './client.js';

export interface KubeConfigChoice {
  /** Comes before $KUBECONFIG. */
  readonly file?: string;
  /** Comes after $KUBECONFIG, if it exists, and before the pod's service account. */
  readonly fallback?: string;
  readonly context?: string;
}

/** Finds the cluster that kubectl would. The library's own search lets the last file win, and ends at localhost. */
export function loadKubeConfig({ file, fallback, context }: KubeConfigChoice): KubeConfig {
  const config = new KubeConfig();
  const { KUBECONFIG, KUBERNETES_SERVICE_HOST } = process.env;
  const source = file || KUBECONFIG || (fallback && existsSync(fallback) ? fallback : undefined);
  if (!source && !KUBERNETES_SERVICE_HOST) {
    throw new Error('no Kubernetes cluster is known: name a cluster with --kubeconfig or KUBECONFIG');
  }
  try {
    const files = (file ? [file] : source?.split(delimiter))?.filter((each) => existsSync(each));
    if (files?.length === 0) throw new Error('there is no such file');
    if (!files) config.loadFromCluster();
    // A look-up finds the first entry of a name.
    for (const each of files ?? []) {
      const part = new KubeConfig();
      part.loadFromFile(each);
      config.clusters.push(...part.clusters);
      config.users.push(...part.users);
      config.contexts.push(...part.contexts);
      config.currentContext ||= part.currentContext;
    }
    if (context) config.setCurrentContext(context);
    if (config.getCurrentCluster()) return config;
    const known = config.contexts.map(({ name }) => name).join(', ') || 'none';
    throw new Error(context ? `it has no context ${context}; it has ${known}` : 'it has no current context');
  } catch (error) {
    throw new Error(`cannot use the kubeconfig ${source ?? 'of the pod'}: ${messageOf(error).split('\n')[0]}`);
  }
}

export function namespaceOf(config: KubeConfig): string {
  return config.getContextObject(config.getCurrentContext())?.namespace?.trim() || 'default';
}
