import { randomBytes, randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { V1DeleteOptions } from '@kubernetes/client-node';
import { admit, decode, type Strictness } from './admission.js';
import { NAMESPACES } from './builtin-kinds.js';
import { alreadyExists, ApiError, conflict, denied, invalid, invalidValue, notFound } from './errors.js';
import { apiVersionOf, type Kind } from './kind.js';
import { addFinalizer, copyOf, timestamp, type ApiObject, type ObjectName } from './objects.js';
import type { Store } from './store.js';

export const ORPHAN = 'orphan';
export const FOREGROUND = 'foregroundDeletion';

export interface WriteOptions extends Strictness {
  dryRun?: boolean;
  subresource?: string;
}

const hasStatus = (kind: Kind) => kind.subresources?.includes('status') ?? false;

/** The rules of reading and writing objects, which are the same for every kind. Each call is one atomic step. */
export class Registry {
  constructor(
    readonly store: Store,
    readonly kinds: readonly Kind[],
  ) {}

  kindOf(object: { apiVersion?: unknown; kind?: unknown }): Kind | undefined {
    return this.kinds.find((kind) => kind.kind === object.kind && apiVersionOf(kind) === object.apiVersion);
  }

  get<T extends ApiObject>(kind: Kind<T>, name: ObjectName): T {
    const object = this.store.get(kind, name);
    if (!object) throw notFound(kind, name.name);
    return object;
  }

  create<T extends ApiObject>(
    kind: Kind<T>,
    namespace: string | undefined,
    body: unknown,
    options: WriteOptions = {},
  ): T {
    const object = decode(kind, body, options);
    const { deletionTimestamp, deletionGracePeriodSeconds, resourceVersion, ...metadata } = object.metadata;
    if (resourceVersion) throw new ApiError('BadRequest', 'resourceVersion should not be set on objects to be created');
    if (!metadata.name && metadata.generateName) {
      metadata.name = metadata.generateName + randomBytes(3).toString('hex').slice(1);
    }
    checkNamespace(kind, object, namespace);
    if (!kind.clusterScoped && this.get(NAMESPACES, { name: namespace ?? '' }).metadata.deletionTimestamp) {
      const why = `unable to create new content in namespace ${namespace} because it is being terminated`;
      throw denied(kind, metadata.name, why);
    }
    object.metadata = {
      ...metadata,
      namespace: kind.clusterScoped ? undefined : namespace,
      uid: randomUUID(),
      creationTimestamp: timestamp(),
      generation: kind.custom || hasStatus(kind) ? 1 : undefined,
    };
    if (hasStatus(kind)) delete object.status;
    admit(this.store, kind, object);
    if (this.store.get(kind, object.metadata)) throw alreadyExists(kind, metadata.name);
    return options.dryRun ? object : this.store.put(copyOf(object));
  }

  update<T extends ApiObject>(kind: Kind<T>, name: ObjectName, body: unknown, options: WriteOptions = {}): T {
    const old = this.get(kind, name);
    const given = decode(kind, body, options);
    if (given.metadata.name !== name.name) {
      const names = `(${given.metadata.name}) does not match the name on the URL (${name.name})`;
      throw new ApiError('BadRequest', `the name of the object ${names}`);
    }
    checkNamespace(kind, given, name.namespace);
    if (kind.custom && !given.metadata.resourceVersion) {
      throw invalid(kind, name.name, [invalidValue('metadata.resourceVersion', 0, 'must be specified for an update')]);
    }
    checkPreconditions(kind, old, given.metadata);

    const { namespace, uid, resourceVersion, generation, creationTimestamp } = old.metadata;
    const { deletionTimestamp, deletionGracePeriodSeconds } = old.metadata;
    const kept = { namespace, uid, resourceVersion, generation, creationTimestamp };
    const metadata = { ...given.metadata, ...kept, deletionTimestamp, deletionGracePeriodSeconds };
    const object = copyOf<T>(
      options.subresource === 'status'
        ? { ...old, status: given.status }
        : { ...given, metadata, status: (hasStatus(kind) ? old : given).status },
    );
    admit(this.store, kind, object, old);
    const intent = (it: T) => copyOf({ ...it, metadata: undefined, status: hasStatus(kind) ? undefined : it.status });
    if (generation && !isDeepStrictEqual(intent(object), intent(old))) object.metadata.generation = generation + 1;
    return options.dryRun ? object : this.commit(object, old);
  }

  /** Changes a copy of an object's latest version and stores it. */
  edit<T extends ApiObject>(kind: Kind<T>, name: ObjectName, change: (object: T) => void, options?: WriteOptions): T {
    const object = copyOf(this.get(kind, name));
    change(object);
    return this.update(kind, name, object, options);
  }

  delete<T extends ApiObject>(kind: Kind<T>, name: ObjectName, options: V1DeleteOptions = {}): T {
    const old = this.get(kind, name);
    checkPreconditions(kind, old, options.preconditions ?? {});
    if (kind.kind === NAMESPACES.kind && name.name === 'default') {
      throw denied(kind, name.name, 'this namespace may not be deleted');
    }
    const object = copyOf(old);
    const { metadata } = object;
    const grace = Math.max(0, kind.gracePeriod?.(old, options.gracePeriodSeconds) ?? 0);
    if (!metadata.deletionTimestamp) {
      if (options.propagationPolicy === 'Orphan' || options.orphanDependents) addFinalizer(object, ORPHAN);
      if (options.propagationPolicy === 'Foreground') addFinalizer(object, FOREGROUND);
      if (metadata.generation) metadata.generation++;
    }
    // A later deletion can shorten the wait, but never extend it.
    if (grace < (metadata.deletionGracePeriodSeconds ?? Infinity)) {
      metadata.deletionTimestamp = timestamp(Date.now() + grace * 1000);
      metadata.deletionGracePeriodSeconds = grace;
    }
    kind.prepare?.(object, old, this.store);
    return options.dryRun?.length ? object : this.commit(object, old);
  }

  private commit<T extends ApiObject>(changed: T, old: T): T {
    const object = copyOf(changed);
    const { deletionGracePeriodSeconds, finalizers } = object.metadata;
    if (deletionGracePeriodSeconds === 0 && !finalizers?.length) return this.store.remove(object);
    return isDeepStrictEqual(object, old) ? old : this.store.put(object);
  }
}

function checkNamespace(kind: Kind, { metadata }: ApiObject, namespace: string | undefined): void {
  if (kind.clusterScoped || !metadata.namespace || metadata.namespace === namespace) return;
  throw new ApiError(
    'BadRequest',
    'the namespace of the provided object does not match the namespace sent on the request',
  );
}

function checkPreconditions(kind: Kind, { metadata }: ApiObject, wanted: { uid?: string; resourceVersion?: string }) {
  if (wanted.uid && wanted.uid !== metadata.uid) {
    const why = `Precondition failed: UID in precondition: ${wanted.uid}, UID in object meta: ${metadata.uid}`;
    throw conflict(kind, metadata.name, why);
  }
  if (wanted.resourceVersion && wanted.resourceVersion !== metadata.resourceVersion) {
    const why = 'the object has been modified; please apply your changes to the latest version and try again';
    throw conflict(kind, metadata.name, why);
  }
}
