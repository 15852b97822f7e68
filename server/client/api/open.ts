import { connect } from './connection.js';
import { Database } from './database.js';
import type { DatabaseOptions } from './options.js';
import { Session } from './session.js';
import { root } from './subspace.js';

/** Without a path, the cluster file is `FDB_CLUSTER_FILE`, `./fdb.cluster` or the system's, in that order. */
export function open(clusterFile?: string, options: DatabaseOptions = {}): Database {
  const db = new Database(new Session(connect(clusterFile)), root);
  try {
    db.setNativeOptions(options);
  } catch (error) {
    db.close();
    throw error;
  }
  return db;
}

/** @deprecated Use `open`. */
export const openSync = open;

/** @deprecated Use `open`. */
export function createClusterSync(clusterFile?: string) {
  return {
    openDatabase: async (_name?: 'DB', options?: DatabaseOptions) => open(clusterFile, options),
    openDatabaseSync: (_name?: 'DB', options?: DatabaseOptions) => open(clusterFile, options),
    /** Each database has its own connection, so there is nothing to close here. */
    close(): void {},
  };
}

/** @deprecated Use `open`. */
export const createCluster = async (clusterFile?: string) => createClusterSync(clusterFile);
