import { describeError } from '../runtime/faults.js';
import type { Disk } from '../runtime/runtime.js';
import type { Scope } from '../runtime/scope.js';
import { Watched } from '../runtime/watched.js';
import {
  clusterKey,
  type ConnectionString,
  ConnectionStringError,
  formatClusterFile,
  formatConnectionString,
  parseConnectionString,
} from './cluster-file.js';
import { type FdbError, fdbError, isError } from './errors.js';
import type { Host } from './host.js';
import { type Endpoint, WELL_KNOWN_ID } from './rpc/service.js';
import { type Candidate, CoordinatorService, type Nomination } from './services/coordinator.js';
import { decodeText } from '../runtime/text.js';

export const RECONNECT_PAUSE = 200;
const FILE_CHECK_INTERVAL = 1000;

export const quorumOf = (connection: ConnectionString): number => Math.floor(connection.coordinators.length / 2) + 1;
export const coordinatorAt = (address: string): Endpoint => ({ address, id: WELL_KNOWN_ID });

export const isStrangerError = (error: unknown): error is FdbError =>
  isError(error, 'wrong_connection_file', 'incompatible_protocol_version');

/** Fails with FoundationDB's codes for a cluster file that is missing, empty or invalid. */
export function parseClusterFile(path: string, data: Buffer | undefined): ConnectionString {
  if (!data) throw fdbError('no_cluster_file_found', `${path} does not exist`);
  if (data.length === 0) throw fdbError('file_not_readable', `${path} is empty`);
  try {
    return parseConnectionString(decodeText(data));
  } catch (error) {
    if (error instanceof ConnectionStringError)
      throw fdbError('connection_string_invalid', `${path}: ${error.message}`);
    throw error;
  }
}

export async function readClusterFile(disk: Disk, path: string): Promise<ConnectionString> {
  const data = await disk.read(path).catch((error: unknown) => {
    throw fdbError('file_not_readable', describeError(error));
  });
  return parseClusterFile(path, data);
}

/** Finds the controller through the coordinators, and keeps the cluster file current when those change. */
export class Locator {
  readonly connection: Watched<ConnectionString>;
  /** The candidate that a quorum of coordinators nominates. */
  readonly elected = new Watched<Candidate | undefined>(undefined);
  /** The same, once it has taken up the work. */
  readonly controller = new Watched<Endpoint | undefined>(undefined);
  /** Set while a quorum of coordinators says that it is of another cluster or protocol version. */
  readonly refusal = new Watched<FdbError | undefined>(undefined);
  /** What the file held when we last read or wrote it. */
  private inFile: string;

  /** `onForward` hears of each change of coordinators that the old ones have announced. */
  constructor(
    scope: Scope,
    private readonly host: Host,
    connection: ConnectionString,
    readonly path?: string,
    private readonly onForward?: (from: ConnectionString, to: ConnectionString) => void,
  ) {
    this.connection = new Watched(connection);
    this.inFile = formatConnectionString(connection);
    this.connection.follow(scope, (current, whileCurrent) => this.watchCoordinators(whileCurrent, current));
    if (path === undefined) return;
    scope.spawn('clusterFile', async () => {
      for (; ; await scope.tick(FILE_CHECK_INTERVAL)) await scope.attempt(() => this.reconcileFile(path));
    });
  }

  /** Rewrites the file if it is behind. Returns whether it now holds the connection string in use. */
  async saveFile(): Promise<boolean> {
    const connection = this.connection.value;
    const wanted = formatConnectionString(connection);
    if (this.path === undefined || this.inFile === wanted) return true;
    try {
      await this.host.runtime.disk.replace(this.path, Buffer.from(formatClusterFile(connection)));
      this.inFile = wanted;
      return true;
    } catch {
      return false;
    }
  }

  /** While no controller is to be found, an edit of the file is taken up, as when the coordinators have new IPs. */
  private async reconcileFile(path: string): Promise<void> {
    if (!this.controller.value) {
      const before = this.inFile;
      const found = await readClusterFile(this.host.runtime.disk, path).catch(() => undefined);
      if (found && this.inFile === before && formatConnectionString(found) !== before) {
        this.inFile = formatConnectionString(found);
        this.connection.update(found);
      }
    }
    await this.saveFile();
  }

  private watchCoordinators(scope: Scope, connection: ConnectionString): void {
    const key = clusterKey(connection);
    const nominees = new Map<string, Candidate | undefined>();
    const refusals = new Map<string, FdbError>();
    const hear = (address: string, nominee: Candidate | undefined, error?: unknown) => {
      if (scope.closed) return;
      nominees.set(address, nominee);
      this.tally([...nominees.values()], quorumOf(connection));
      if (isStrangerError(error)) refusals.set(address, refusals.get(address) ?? error);
      else refusals.delete(address);
      this.noteRefusal(refusals.size >= quorumOf(connection) ? [...refusals.values()][0] : undefined);
    };
    this.host.transport.noteCoordinators(connection.coordinators);
    this.tally([], 1);
    this.noteRefusal(undefined);
    for (const address of connection.coordinators) {
      scope.repeat('watchNomination', RECONNECT_PAUSE, async (attempt) => {
        try {
          for (let known: Nomination | undefined; ; hear(address, known.nominee)) {
            const method = CoordinatorService.watchNomination;
            const request = { key, known, twoListeners: true } as const;
            known = await this.host.transport.call(coordinatorAt(address), method, request, attempt);
            if (known.forward && !scope.closed) return this.forward(connection, parseConnectionString(known.forward));
          }
        } catch (error) {
          hear(address, undefined, error);
          throw error;
        }
      });
    }
  }

  private noteRefusal(refusal: FdbError | undefined): void {
    if (refusal && !this.refusal.value) this.host.runtime.trace.warn('ClusterRefusesUs', { error: refusal.message });
    this.refusal.set(refusal);
  }

  private tally(nominees: readonly (Candidate | undefined)[], quorum: number): void {
    const votesFor = (id: number) => nominees.filter((nominee) => nominee?.id === id);
    const winners = nominees.filter((nominee) => nominee && votesFor(nominee.id).length >= quorum);
    const winner = winners.find((nominee) => nominee!.leading) ?? winners[0];
    this.elected.update(winner);
    this.controller.update(winner?.leading ? { address: winner.address, id: winner.id } : undefined);
  }

  private forward(from: ConnectionString, to: ConnectionString): void {
    this.host.runtime.trace.info('CoordinatorsChanged', { connectionString: formatConnectionString(to) });
    this.onForward?.(from, to);
    this.connection.set(to);
    void this.saveFile();
  }
}
