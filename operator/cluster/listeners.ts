/**
 * What the servers listen on. That follows from the record and never from an edit, so that the coordinators of the
 * cluster file can always be reached.
 */
import type { Server } from '../admin/status.js';
import type { ClusterSpec } from '../api/cluster.js';
import type { Listeners } from '../api/tls.js';
import type { DatabaseRecord } from './record.js';

export function wantedListeners(spec: ClusterSpec): Listeners {
  return spec.mainContainer?.enableTls ? 'TLS' : 'Plain';
}

/** What it takes to serve all these addresses. */
export function listenersAt(addresses: readonly string[]): Listeners {
  const secure = addresses.filter((address) => address.includes(':tls'));
  return secure.length === 0 ? 'Plain' : secure.length === addresses.length ? 'TLS' : 'Both';
}

export const coordinatorListeners = (connectionString: string): Listeners => listenersAt(connectionString.split(','));

export function listenersOf({ spec, record }: { spec: ClusterSpec; record: DatabaseRecord }): Listeners {
  if (record.connectionString === undefined) return wantedListeners(spec);
  return record.converting ? 'Both' : coordinatorListeners(record.connectionString);
}

/** The status has only one address of a server, so those with two say so in a locality. */
export function listensOn({ address, locality }: Server, wanted: Listeners): boolean {
  return locality?.listeners === 'Both' || listenersAt([address]) === wanted;
}
