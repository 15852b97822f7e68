/** How the operator marks its objects, and tells whose they are. */
import type { V1OwnerReference } from '@kubernetes/client-node';
import type { Kind, Stored } from './client.js';

export const MANAGER_LABEL = 'app.kubernetes.io/managed-by';
export const MANAGER = 'fdb-operator';
export const OURS = `${MANAGER_LABEL}=${MANAGER}`;

export function referenceTo({ apiVersion, kind }: Kind, { metadata }: Stored): V1OwnerReference {
  return { apiVersion, kind, name: metadata.name, uid: metadata.uid, controller: true, blockOwnerDeletion: true };
}

export function controllerOf({ metadata }: Stored): V1OwnerReference | undefined {
  return metadata.ownerReferences?.find(({ controller }) => controller);
}
