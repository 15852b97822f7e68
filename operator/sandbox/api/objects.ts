import type { V1ObjectMeta } from '@kubernetes/client-node';
import { rfc3339 } from '../../kube/time.js';

export { copyOf, fieldAt, isFields, type Fields } from '../../manifests/json.js';

/** A type of the Kubernetes client as it looks in JSON, where times are strings. */
export type Wire<T> = T extends Date ? string : T extends object ? { [K in keyof T]: Wire<T[K]> } : T;

export interface ApiObject {
  apiVersion: string;
  kind: string;
  metadata: Wire<V1ObjectMeta> & { name: string; uid: string };
  spec?: unknown;
  status?: unknown;
}

export type Stored<T> = Omit<Wire<T>, 'apiVersion' | 'kind' | 'metadata'> &
  Pick<ApiObject, 'apiVersion' | 'kind' | 'metadata'>;

export interface ObjectName {
  name: string;
  namespace?: string;
}

/** Kubernetes keeps times to the second. */
export const timestamp = (time = Date.now()): string => rfc3339(time);

export function addFinalizer({ metadata }: ApiObject, finalizer: string): void {
  metadata.finalizers = [...new Set([...(metadata.finalizers ?? []), finalizer])];
}
