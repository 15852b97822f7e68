/**
 * Which engine each storage server has. Apple's 7.1 does not say, and begins a migration only a minute after
 * `configure`. But a server never changes its engine, so those that exist before that command are noted on their pods.
 */
import { sameStorageEngine } from '../admin/engines.js';
import type { ObjectAction } from '../kube/actions.js';
import { POD } from '../kube/kinds.js';
import type { Group } from './groups.js';
import { ANNOTATION } from './names.js';
import { annotate } from './objects.js';

function storageServersOf({ reported, pod }: Group): { id?: string; engine?: string }[] {
  const noted = new URLSearchParams(pod?.metadata.annotations?.[ANNOTATION.storageEngines]);
  return reported
    .flatMap(({ roles = [] }) => roles.filter(({ role }) => role === 'storage'))
    .map(({ id, storage_metadata }) => ({
      id,
      engine: storage_metadata?.storage_engine ?? noted.get(id ?? '') ?? undefined,
    }));
}

/** A server of which nothing is known was made since the last change, and so with the `configured` engine. */
export function noteStorageEngines(group: Group, configured: string): ObjectAction[] {
  const servers = storageServersOf(group);
  if (servers.every(({ id, engine }) => !id || engine)) return [];
  const note = new URLSearchParams(Object.fromEntries(servers.map(({ id, engine }) => [id, engine ?? configured])));
  return [annotate(POD, group.pod!, { [ANNOTATION.storageEngines]: note.toString() })];
}

/** The two memory engines differ only in their logs. */
const storeOf = (engine: string) => engine.replace('memory-1', 'memory');

export function hasOtherStorageEngine(group: Group, wanted: string): boolean {
  return storageServersOf(group).some(({ engine }) => engine && !sameStorageEngine(storeOf(engine), storeOf(wanted)));
}
