import { existsSync } from 'node:fs';
import { fdbError } from '../protocol/errors.js';

const LOCAL_FILE = 'fdb.cluster';
const DEFAULT_FILE = `${process.platform === 'darwin' ? '/usr/local' : ''}/etc/foundationdb/fdb.cluster`;

/**
 * FoundationDB's search: the path given, `FDB_CLUSTER_FILE`, `./fdb.cluster`, then the system's file. A path that
 * was named is returned whether or not it exists, so that a mistake never leads to some other database.
 */
export function findClusterFile(given?: string, env: NodeJS.ProcessEnv = process.env): string {
  if (given) return given;
  if (env.FDB_CLUSTER_FILE === '') throw fdbError('no_cluster_file_found', 'FDB_CLUSTER_FILE is set but empty');
  const path = env.FDB_CLUSTER_FILE ?? [LOCAL_FILE, DEFAULT_FILE].find((candidate) => existsSync(candidate));
  if (path === undefined) throw fdbError('no_cluster_file_found');
  return path;
}
