// What the controller tells the processes and the clients.
import type { StorageEngine } from './configuration.js';
import type { Placement, ProcessClass } from './process.js';
import type { Endpoint } from './rpc/service.js';
import type { Settings } from './settings.js';
import type { Tag } from './shards.js';

export interface LogEntry extends Placement {
  readonly id: number;
}

/** The logs of one generation. It holds the versions above `after`, up to the next generation's `after`. */
export interface Generation {
  /** The ballot under which it was written to the coordinators. */
  readonly epoch: number;
  readonly after: number;
  readonly logs: readonly LogEntry[];
  /** Indexes into `logs`. Each tag belongs to one team, and every member of that team has all its mutations. */
  readonly teams: readonly (readonly number[])[];
}

export function logTeamOf(generation: Generation, tag: Tag): readonly number[] {
  return generation.teams[tag % generation.teams.length]!;
}

/** A log or storage server whose files are in a process's data folder. */
export interface StatefulRole {
  /** For a storage server, its tag. */
  readonly id: number;
  readonly databaseId: string;
  readonly state: 'opening' | 'running' | 'damaged';
}

export interface HostedLog extends StatefulRole {
  readonly epoch: number;
}

export interface HostedStorage extends StatefulRole {
  readonly engine: StorageEngine;
  /** The version at which it entered the server list. */
  readonly createdVersion: number;
}

export interface WorkerDescription extends Placement {
  /** New at each start of the process. */
  readonly id: number;
  /** From the command line; see `effectiveClass`. */
  readonly processClass: ProcessClass;
  readonly logs: readonly HostedLog[];
  readonly storage: readonly HostedStorage[];
}

/** The roles that live and die with a generation. */
export interface TransactionRoles {
  readonly sequencer: Endpoint;
  readonly resolvers: readonly Endpoint[];
  readonly commitProxies: readonly Endpoint[];
  readonly grvProxies: readonly Endpoint[];
  readonly distributor: Endpoint;
  readonly ratekeeper: Endpoint;
}

/** Holds only what a quorum of coordinators has accepted. */
export interface DatabaseInfo {
  readonly id: string;
  /** Oldest first; the last one takes commits. */
  readonly generations: readonly Generation[];
  readonly settings: Settings;
}

export interface ClusterInfo {
  /** The processes that the controller hears from. */
  readonly workers: readonly WorkerDescription[];
  /** Absent until this controller's first recovery. */
  readonly database?: DatabaseInfo;
  /** Absent during a recovery. */
  readonly roles?: TransactionRoles;
}

export interface ClientInfo {
  /** Both are empty during a recovery. */
  readonly grvProxies: readonly Endpoint[];
  readonly commitProxies: readonly Endpoint[];
  /** The storage servers that are up. An endpoint's id is the server's tag. */
  readonly storage: readonly Endpoint[];
}

export const NO_CLIENT_INFO: ClientInfo = { grvProxies: [], commitProxies: [], storage: [] };

/** Where the running logs or storage servers are now. Addresses are looked up, not stored, since pods change them. */
export function runningEndpoints(workers: readonly WorkerDescription[], kind: 'logs' | 'storage'): Endpoint[] {
  return workers.flatMap(({ address, [kind]: roles }) =>
    roles.filter((role) => role.state === 'running').map(({ id }) => ({ address, id })),
  );
}

export function clientInfoOf({ workers, roles }: ClusterInfo): ClientInfo {
  return {
    grvProxies: roles?.grvProxies ?? [],
    commitProxies: roles?.commitProxies ?? [],
    storage: runningEndpoints(workers, 'storage'),
  };
}
