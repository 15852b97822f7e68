import { EventEmitter } from 'node:events';
import * as z from 'zod';
import { messageOf } from '../../kube/client.js';
import { SandboxFailure } from '../failure.js';
import { readSaved, save } from '../files.js';
import { ApiError } from './errors.js';
import type { Kind } from './kind.js';
import type { ApiObject, ObjectName } from './objects.js';

const FORMAT_VERSION = 1;
const HISTORY_LENGTH = 1000;

const savedState = z.object({
  resourceVersion: z.int(),
  objects: z.array(
    z.looseObject({
      apiVersion: z.string(),
      kind: z.string(),
      metadata: z.looseObject({ name: z.string(), uid: z.string() }),
    }),
  ),
});

export interface Change {
  type: 'ADDED' | 'MODIFIED' | 'DELETED';
  object: ApiObject;
  old?: ApiObject;
}

const keyOf = (kind: string, { namespace = '', name }: ObjectName) => `${kind}/${namespace}/${name}`;

export const versionOf = (object: ApiObject): number => Number(object.metadata.resourceVersion);

/**
 * Every object, in memory and in one file.
 *
 * - A stored object is never modified; a write replaces it.
 * - Writes take effect in memory at once and are saved in groups. `changes` fires only for saved ones, and the API
 *   waits for `saved()` before it answers, so nobody outside acts on what a crash could undo.
 * - Nothing is saved before `startSaving`, so a start that is refused leaves the file as it was.
 */
export class Store extends EventEmitter<{ changes: [Change[]]; error: [Error] }> {
  resourceVersion: number;
  private readonly objects = new Map<string, ApiObject>();
  private readonly history: Change[] = [];
  /** The history holds every saved change after this version. */
  private historyStart: number;
  private unsaved: Change[] = [];
  private saving?: Promise<void>;

  /** With no path, in memory alone. */
  constructor(private readonly path: string | undefined) {
    super();
    this.setMaxListeners(0);
    const state = path === undefined ? undefined : readSaved(path, FORMAT_VERSION, savedState);
    this.resourceVersion = this.historyStart = state?.resourceVersion ?? 1;
    for (const object of state?.objects ?? []) this.objects.set(keyOf(object.kind, object.metadata), object);
  }

  get<T extends ApiObject>(kind: Kind<T>, name: ObjectName): T | undefined {
    return this.objects.get(keyOf(kind.kind, name)) as T | undefined;
  }

  all(): ApiObject[] {
    return [...this.objects.values()];
  }

  /** Sorted by namespace and name. */
  list<T extends ApiObject>(kind: Kind<T>, namespace?: string): T[] {
    const prefix = namespace ? `${kind.kind}/${namespace}/` : `${kind.kind}/`;
    const keys = [...this.objects.keys()].filter((key) => key.startsWith(prefix));
    return keys.sort().map((key) => this.objects.get(key) as T);
  }

  put<T extends ApiObject>(object: T): T {
    const key = keyOf(object.kind, object.metadata);
    const old = this.objects.get(key);
    const stored = this.record(old ? 'MODIFIED' : 'ADDED', object, old);
    this.objects.set(key, stored);
    return stored;
  }

  remove<T extends ApiObject>(object: T): T {
    const key = keyOf(object.kind, object.metadata);
    const removed = this.record('DELETED', object, this.objects.get(key));
    this.objects.delete(key);
    return removed;
  }

  /** The saved changes after a version. Throws when they are no longer all known. */
  changesSince(version: number): Change[] {
    if (version < this.historyStart || version > this.resourceVersion) {
      throw new ApiError('Expired', `too old resource version: ${version} (${this.historyStart})`);
    }
    return this.history.filter(({ object }) => versionOf(object) > version);
  }

  startSaving(): Promise<void> {
    this.saving = this.saveGroup();
    return this.saving;
  }

  /** Resolves once every write so far is on disk. */
  async saved(): Promise<void> {
    await this.saving;
  }

  private record<T extends ApiObject>(type: Change['type'], object: T, old?: ApiObject): T {
    const stamped = { ...object, metadata: { ...object.metadata, resourceVersion: String(++this.resourceVersion) } };
    const opensGroup = this.unsaved.push({ type, object: stamped, old }) === 1;
    if (opensGroup && this.saving) {
      this.saving = this.saving.then(() => this.saveGroup());
      this.saving.catch((error: Error) => this.emit('error', error));
    }
    return stamped;
  }

  private async saveGroup(): Promise<void> {
    const changes = this.unsaved;
    this.unsaved = [];
    try {
      if (this.path !== undefined)
        await save(this.path, FORMAT_VERSION, { resourceVersion: this.resourceVersion, objects: this.all() });
    } catch (error) {
      throw new SandboxFailure(`Cannot write ${this.path}: ${messageOf(error)}`);
    }
    this.history.push(...changes);
    const forgotten = this.history.splice(0, this.history.length - HISTORY_LENGTH).at(-1);
    if (forgotten) this.historyStart = versionOf(forgotten.object);
    this.emit('changes', changes);
  }
}
