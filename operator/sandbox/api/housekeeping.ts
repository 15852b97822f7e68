import { CLAIM_PROTECTION, EVENTS, NAMESPACE_CONTENT } from './builtin-kinds.js';
import type { ApiObject } from './objects.js';
import { PODS } from './pod-kind.js';
import { FOREGROUND, ORPHAN, type Registry } from './registry.js';

const EVENT_LIFETIME_MS = 3_600_000;

/**
 * One round of what Kubernetes' own controllers do: it deletes objects whose owners are gone, releases the built-in
 * finalizers and expires events. Its writes lead to the next round, until nothing is left to do.
 */
export function keepHouse(registry: Registry): void {
  const { store } = registry;
  const served = () => store.all().filter((object) => registry.kindOf(object));
  const remove = (object: ApiObject) => registry.delete(registry.kindOf(object)!, object.metadata);
  const edit = (object: ApiObject, change: (metadata: ApiObject['metadata']) => void) =>
    registry.edit(registry.kindOf(object)!, object.metadata, ({ metadata }) => change(metadata));
  const ownedBy = (owner: ApiObject) =>
    served().filter(({ metadata }) => metadata.ownerReferences?.some(({ uid }) => uid === owner.metadata.uid));

  /** Each does its finalizer's work on an object that is being deleted, and says whether that is done. */
  const finalizers: Record<string, (object: ApiObject) => boolean> = {
    [ORPHAN](owner) {
      for (const dependent of ownedBy(owner)) {
        edit(
          dependent,
          (it) => (it.ownerReferences = it.ownerReferences?.filter(({ uid }) => uid !== owner.metadata.uid)),
        );
      }
      return true;
    },
    [FOREGROUND]: (owner) =>
      !ownedBy(owner).some(({ metadata }) =>
        metadata.ownerReferences?.some(
          ({ uid, blockOwnerDeletion }) => uid === owner.metadata.uid && blockOwnerDeletion,
        ),
      ),
    [NAMESPACE_CONTENT]({ kind, metadata: { name } }) {
      const content = served().filter(({ metadata }) => kind === 'Namespace' && metadata.namespace === name);
      content.forEach(remove);
      return content.length === 0;
    },
    [CLAIM_PROTECTION]: ({ metadata: { namespace, name } }) =>
      !store
        .list(PODS, namespace)
        .some(({ spec }) => spec.volumes?.some((volume) => volume.persistentVolumeClaim?.claimName === name)),
  };

  const leaving = ({ metadata }: ApiObject) => metadata.deletionTimestamp && metadata.finalizers?.includes(FOREGROUND);
  const staying = new Set(store.all().flatMap((object) => (leaving(object) ? [] : object.metadata.uid)));
  for (const object of served()) {
    const owners = object.metadata.ownerReferences ?? [];
    // An owner of a kind that is not served cannot be looked up, so it counts as present.
    const left = owners.filter((owner) => staying.has(owner.uid) || !registry.kindOf(owner));
    if (left.length === owners.length) continue;
    if (left.length > 0) edit(object, (metadata) => (metadata.ownerReferences = left));
    else remove(object);
  }

  for (const { metadata, ...type } of served().filter((object) => object.metadata.deletionTimestamp)) {
    for (const [name, finish] of Object.entries(finalizers)) {
      const object = store.get(registry.kindOf(type)!, metadata);
      if (!object?.metadata.finalizers?.includes(name) || !finish(object)) continue;
      edit(object, (it) => (it.finalizers = it.finalizers?.filter((finalizer) => finalizer !== name)));
    }
  }

  for (const event of store.list(EVENTS)) {
    if (Date.now() - Date.parse(event.lastTimestamp ?? event.metadata.creationTimestamp!) > EVENT_LIFETIME_MS)
      remove(event);
  }
}
