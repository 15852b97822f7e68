import type { ObjectAction } from './actions.js';
import type { Kind, Stored } from './client.js';

export const hasFinalizer = ({ metadata }: Stored, name: string): boolean =>
  metadata.finalizers?.includes(name) ?? false;

/** The action that adds or removes a finalizer, if one is needed. */
export function setFinalizer(kind: Kind, object: Stored, name: string, wanted: boolean): ObjectAction[] {
  if (hasFinalizer(object, name) === wanted) return [];
  const { finalizers: all = [], resourceVersion } = object.metadata;
  const finalizers = wanted ? [...all, name] : all.filter((each) => each !== name);
  // The patch replaces the list, so it must not land on a newer one.
  return [{ type: 'patch', kind, object, patch: { metadata: { finalizers, resourceVersion } } }];
}
