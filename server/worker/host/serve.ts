import { access, constants, mkdir } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { findClusterFile } from '../../client/find-cluster-file.js';
import { isTls, joinListeners, withoutTls } from '../../protocol/address.js';
import { type ConnectionString, formatClusterFile } from '../../protocol/cluster-file.js';
import { isError } from '../../protocol/errors.js';
import { parseClusterFile, readClusterFile } from '../../protocol/locator.js';
import { describeError, DiskFault, Fault, TlsFault } from '../../runtime/faults.js';
import { nodeDisk } from '../../runtime/node/disk.js';
import { makeFolder, removeScratch } from '../../runtime/node/files.js';
import { createNodeRuntime } from '../../runtime/node/index.js';
import { lockFile } from '../../runtime/node/lock.js';
import { onDisk } from '../../runtime/node/system-error.js';
import { checkTls, needsCertificate } from '../../runtime/node/tls/credentials.js';
import { toVariables, withoutPassword } from '../../runtime/node/tls/settings.js';
import { Scope } from '../../runtime/scope.js';
import type { ServeCommand } from './command-line.js';
import { startWorker } from '../worker.js';
import { defaultMachineId, resolvePublicAddress } from './identity.js';
import { watchMemory } from './memory.js';
import { TraceFiles } from '../../runtime/node/trace-files.js';

/** Runs a server until a fault ends it, and rejects with that fault. */
export async function serve(command: ServeCommand, version: string): Promise<never> {
  const clusterFile = resolve(clusterFilePath(command));
  const { connection, seeded } = await readConnection(command, clusterFile);
  const publics: string[] = [];
  for (const each of command.listeners)
    publics.push(await resolvePublicAddress(each.publicAddress, connection.coordinators));
  const publicAddress = joinListeners(publics);
  checkListeners(command, publics, connection);
  const dataFolder = resolve(command.dataFolder);
  await claimDataFolder(dataFolder);
  if (seeded) {
    await onDisk('create', clusterFile, () => makeFolder(dirname(clusterFile)));
    await nodeDisk.replace(clusterFile, Buffer.from(formatClusterFile(connection)));
  }

  const trace = await openTrace(command, publics[0]!);
  const { processClass, knobs, storageMemoryBytes, snapshotPrograms, memoryLimitBytes, tls } = command;
  // A snapshot's program sends the images with this server's certificate.
  Object.assign(process.env, toVariables(tls));
  const scope = new Scope(createNodeRuntime({ trace, knobs, tls, tlsOnly: publics.every(isTls) }));
  const commandLine = withoutPassword(process.argv.slice(1)).join(' ');
  await startWorker(scope, {
    connection,
    clusterFile,
    publicAddress,
    listenAddress: joinListeners(command.listeners.map(({ listenAddress }, i) => listenAddress ?? publics[i]!)),
    dataFolder,
    processClass,
    locality: { machineid: defaultMachineId(), ...command.locality },
    knobs,
    storageMemoryBytes,
    snapshotPrograms,
    memoryLimitBytes,
    version,
    commandLine,
  });

  trace.info('ProgramStart', { version, commandLine, clusterFile, dataFolder, pid: process.pid });
  for (const flag of command.withoutEffect) {
    trace.warn('FlagHasNoEffect', { flag });
    console.error(`WARNING: ${flag} has no effect on the built-in engine`);
  }
  console.log(`Listening on ${publicAddress}, with data in ${dataFolder}`);
  watchMemory(scope, memoryLimitBytes);

  await scope.whenClosed();
  trace.warn('ProgramEnded', { error: describeError(scope.failure) });
  throw scope.failure;
}

/** Refuses now what would otherwise fail at every attempt to reach a coordinator. */
function checkListeners({ tls }: ServeCommand, publics: readonly string[], { coordinators }: ConnectionString): void {
  for (const own of publics) {
    const other = coordinators.find((each) => each !== own && withoutTls(each) === withoutTls(own));
    if (other) throw new Fault(`The cluster file has the coordinator ${other}, but this process listens on ${own}`);
  }
  if (publics.every(isTls) && !coordinators.some(isTls)) {
    throw new Fault('This process listens only with TLS, and no coordinator in its cluster file has :tls');
  }
  const needy = publics.find(isTls) ?? (coordinators.every(isTls) ? coordinators[0] : undefined);
  if (!checkTls(tls, [...publics, ...coordinators]) && needy) throw new TlsFault(needsCertificate(needy));
}

function clusterFilePath({ clusterFile, seedClusterFile, seedConnectionString }: ServeCommand): string {
  try {
    return findClusterFile(clusterFile);
  } catch (error) {
    if (process.env.FDB_CLUSTER_FILE === undefined && (seedClusterFile ?? seedConnectionString)) return 'fdb.cluster';
    throw error;
  }
}

/** A seed stands in only for a file that does not exist: one that cannot be read may name newer coordinators. */
async function readConnection(
  { seedClusterFile, seedConnectionString }: ServeCommand,
  clusterFile: string,
): Promise<{ connection: ConnectionString; seeded: boolean }> {
  try {
    return { connection: await readClusterFile(nodeDisk, clusterFile), seeded: false };
  } catch (error) {
    if (!isError(error, 'no_cluster_file_found')) throw error;
    if (seedClusterFile) return { connection: await readClusterFile(nodeDisk, seedClusterFile), seeded: true };
    if (!seedConnectionString) throw error;
    return {
      connection: parseClusterFile('--seed_connection_string', Buffer.from(seedConnectionString)),
      seeded: true,
    };
  }
}

async function claimDataFolder(folder: string): Promise<void> {
  await onDisk('create the data folder', folder, () => makeFolder(folder));
  if (!(await lockFile(join(folder, 'lock')))) {
    throw new DiskFault(`The data folder ${folder} is in use by another process; each needs a --datadir of its own`);
  }
  await onDisk('tidy', folder, () => removeScratch(folder));
}

async function openTrace({ trace: settings }: ServeCommand, address: string): Promise<TraceFiles> {
  await onDisk('write trace files in', settings.folder, async () => {
    await mkdir(settings.folder, { recursive: true });
    await access(settings.folder, constants.W_OK);
  });
  const trace = new TraceFiles(settings, address, (line) => console.error(`ERROR: ${line}`));
  process.on('uncaughtExceptionMonitor', (error) => trace.error('Crash', { error: error.stack }));
  process.on('exit', () => trace.close());
  return trace;
}
