import { type Bytes, fromText } from '../../runtime/bytes.js';
import { formatConnectionString } from '../../protocol/cluster-file.js';
import { fdbError } from '../../protocol/errors.js';
import { toJsonValue } from '../../protocol/shards.js';
import type { Cluster } from '../cluster.js';
import { getStatus } from '../management/status.js';

/** The keys from \xff\xff on, which the client answers for itself. */
export async function readSpecialKey(cluster: Cluster, key: Bytes): Promise<Bytes | undefined> {
  const { scope, host, locator } = cluster;
  switch (key) {
    case '\xff\xff/connection_string':
      return locator && formatConnectionString(locator.connection.value);
    case '\xff\xff/cluster_file_path':
      return locator?.path === undefined ? undefined : fromText(locator.path);
    case '\xff\xff/status/json':
      return locator && toJsonValue(await getStatus(scope, { host, locator }));
    default:
      throw fdbError('special_keys_no_module_found');
  }
}
