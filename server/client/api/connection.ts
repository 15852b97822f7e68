import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { describeError } from '../../runtime/faults.js';
import { createNodeRuntime } from '../../runtime/node/index.js';
import { Scope } from '../../runtime/scope.js';
import { parseAddress } from '../../protocol/address.js';
import type { ConnectionString } from '../../protocol/cluster-file.js';
import { fdbError } from '../../protocol/errors.js';
import { DEFAULT_KNOBS } from '../../protocol/knobs.js';
import { Locator, parseClusterFile } from '../../protocol/locator.js';
import { Transport } from '../../protocol/rpc/transport.js';
import { Cluster } from '../cluster.js';
import { findClusterFile } from '../find-cluster-file.js';
import { apiVersion } from './api-version.js';
import { checkNetworkOptions, type NetworkOptions } from './options.js';

/** Holds every database of the program. Made by the first `open`. */
let network: Scope | undefined;
let logGroup: string | undefined;

export function configNetwork(options: NetworkOptions): void {
  if (network) throw new Error('configNetwork must be called before the first database is opened');
  checkNetworkOptions(options);
  logGroup = options.trace_log_group ?? logGroup;
}

/** Ends every connection at once, for good. A program can exit without it. */
export function stopNetworkSync(): void {
  network?.close();
}

function readConnectionString(path: string): ConnectionString {
  let data: Buffer | undefined;
  try {
    data = readFileSync(path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') {
      throw fdbError('file_not_readable', `${path}: ${describeError(error)}`);
    }
  }
  return parseClusterFile(path, data);
}

/** Returns at once; the first transaction waits for the connection. @internal */
export function connect(clusterFile?: string): Cluster {
  apiVersion();
  // Absolute, since the file is rewritten when the coordinators change, wherever the program has gone by then.
  const path = resolve(findClusterFile(clusterFile));
  const connection = readConnectionString(path);
  if (connection.coordinators.every((address) => parseAddress(address)!.tls)) {
    throw fdbError('unsupported_operation', `the coordinators in ${path} need TLS, which this client does not have`);
  }
  network ??= new Scope(createNodeRuntime({ background: true }));
  if (network.closed) throw new Error('The network has been stopped');
  const scope = network.child();
  const transport = new Transport(scope, DEFAULT_KNOBS.failureTimeoutMs);
  const host = { runtime: scope.runtime, transport, knobs: DEFAULT_KNOBS };
  return Cluster.connect(scope, host, new Locator(scope, host, connection, path), logGroup);
}
