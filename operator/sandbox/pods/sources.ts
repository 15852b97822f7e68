import { availableParallelism, totalmem } from 'node:os';
import type { V1Container, V1DownwardAPIVolumeFile } from '@kubernetes/client-node';
import { CONFIG_MAPS, SECRETS } from '../api/builtin-kinds.js';
import { fieldAt } from '../api/objects.js';
import { containersOf, type Pod } from '../api/pod-kind.js';
import { parseQuantity } from '../../kube/quantity.js';
import type { Store } from '../api/store.js';

export interface DataReference {
  name?: string;
  optional?: boolean;
}

/** The entries of a ConfigMap or Secret in a pod's namespace. Throws when a required one is missing. */
export function dataOf(store: Store, pod: Pod, from: 'configmap' | 'secret', { name = '', optional }: DataReference) {
  const key = { namespace: pod.metadata.namespace, name };
  const configMap = from === 'configmap' ? store.get(CONFIG_MAPS, key) : undefined;
  const secret = from === 'secret' ? store.get(SECRETS, key) : undefined;
  if (!configMap && !secret && !optional) throw new Error(`${from} "${name}" not found`);
  const decode = (data: Record<string, string> | undefined, encoding: BufferEncoding) =>
    Object.entries(data ?? {}).map(([entry, text]): [string, Buffer] => [entry, Buffer.from(text, encoding)]);
  return new Map([...decode(configMap?.data, 'utf8'), ...decode(configMap?.binaryData ?? secret?.data, 'base64')]);
}

/** A value of the downward API. */
export function downwardValue(
  pod: Pod,
  { fieldRef, resourceFieldRef }: Omit<V1DownwardAPIVolumeFile, 'path'>,
  ownContainer?: V1Container,
): string {
  if (resourceFieldRef) {
    const { containerName, resource, divisor = '1' } = resourceFieldRef;
    const container = containersOf(pod).find(({ name }) => name === containerName) ?? ownContainer;
    const machine = { 'limits.cpu': availableParallelism(), 'limits.memory': totalmem() }[resource] ?? 0;
    const amount = parseQuantity(String(fieldAt(container?.resources, resource) ?? machine));
    return String(Math.ceil(amount / parseQuantity(divisor)));
  }
  const [, path = '', entry] = /^(.*?)(?:\['(.*)'\])?$/s.exec(fieldRef?.fieldPath ?? '')!;
  const value = fieldAt(pod, path.replace(/IPs$/, 'IP')) ?? '';
  if (typeof value !== 'object') return String(value);
  const entries = new Map(Object.entries(value as Record<string, string>));
  if (entry !== undefined) return entries.get(entry) ?? '';
  return [...entries].map(([key, text]) => `${key}=${JSON.stringify(text)}`).join('\n');
}
