import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { describeError } from '../../runtime/faults.js';
import { createNodeRuntime, noticesTo } from '../../runtime/node/index.js';
import { checkTls } from '../../runtime/node/tls/credentials.js';
import type { TlsSettings } from '../../runtime/node/tls/settings.js';
import { Scope } from '../../runtime/scope.js';
import { isTls } from '../../protocol/address.js';
import type { ConnectionString } from '../../protocol/cluster-file.js';
import { fdbError } from '../../protocol/errors.js';
import { DEFAULT_KNOBS } from '../../protocol/knobs.js';
import { Locator, parseClusterFile } from '../../protocol/locator.js';
import { Transport } from '../../protocol/rpc/transport.js';
import { Cluster } from '../cluster.js';
import { findClusterFile } from '../find-cluster-file.js';
import { apiVersion } from './api-version.js';
import { type NetworkOptions, readNetworkOptions } from './options.js';

/** Holds every database of the program. Made by the first `open`. */
let network: Scope | undefined;
let logGroup: string | undefined;
let tls: TlsSettings = {};

export function configNetwork(options: NetworkOptions): void {
  if (network) throw new Error('configNetwork must be called before the first database is opened');
  tls = { ...tls, ...readNetworkOptions(options) };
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

function checkCertificate(path: string, { coordinators }: ConnectionString): void {
  try {
    if (checkTls(tls, coordinators) || !coordinators.every(isTls)) return;
  } catch (error) {
    throw fdbError('tls_error', describeError(error));
  }
  throw fdbError('tls_error', `${path} asks for TLS: give TLS_cert_path or FDB_TLS_CERTIFICATE_FILE`);
}

/** Returns at once; the first transaction waits for the connection. @internal */
export function connect(clusterFile?: string): Cluster {
  apiVersion();
  // Absolute, since the file is rewritten when the coordinators change, wherever the program has gone by then.
  const path = resolve(findClusterFile(clusterFile));
  const connection = readConnectionString(path);
  checkCertificate(path, connection);
  // A refused client would otherwise wait in silence.
  const trace = noticesTo((line) => console.warn(`fdb-operator/client: ${line}`));
  network ??= new Scope(createNodeRuntime({ background: true, trace, tls }));
  if (network.closed) throw new Error('The network has been stopped');
  const scope = network.child();
  const transport = new Transport(scope, DEFAULT_KNOBS.failureTimeoutMs);
  const host = { runtime: scope.runtime, transport, knobs: DEFAULT_KNOBS };
  return Cluster.connect(scope, host, new Locator(scope, host, connection, path), logGroup);
}
