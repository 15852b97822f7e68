import type { ListenerAware } from '../address.js';
import type { Configuration } from '../configuration.js';
import { defineService, jsonMethod } from '../rpc/service.js';
import * as is from '../rpc/shape.js';
import { clientInfo, clusterInfo, configurationChange, listenerAware, workerDescription } from './shapes.js';
import { snapshotFields } from './snapshot.js';

export interface Revised<T> {
  readonly revision: number;
  readonly info: T;
}

export interface ConfigureRequest {
  readonly change: Partial<Configuration>;
  /** For `configure new`: a random id for the database, the same in each retry, so that a retry finds its own work. */
  readonly createWithId?: string;
  /** Skips the check for enough processes. */
  readonly force?: boolean;
}

const CONFIGURE_OUTCOMES = [
  'created',
  'changed',
  'already_exists',
  'not_created',
  'not_enough_processes',
  'storage_migration_disabled',
  // The coordinators know of no database, yet processes hold the data of one.
  'data_exists',
] as const;
export type ConfigureOutcome = (typeof CONFIGURE_OUTCOMES)[number];

const COORDINATORS_OUTCOMES = ['changed', 'unchanged', 'unreachable', 'same_process_twice', 'not_created'] as const;
export type CoordinatorsOutcome = (typeof COORDINATORS_OUTCOMES)[number];

const revised = <T>(info: is.Shape<T>) => is.object<Revised<T>>({ revision: is.whole, info });

const configureRequest = is.object<ConfigureRequest>({
  change: configurationChange,
  createWithId: is.optional(is.stringThat('32 hex digits', (id) => /^[0-9a-f]{32}$/.test(id))),
  force: is.optional(is.boolean),
});

const section = is.optional(is.including({}));
const messages = is.list(is.including({ name: is.string, description: is.string }));

/** The structure that our own tools walk. Its figures are only shown. */
const status = is.including<Record<string, unknown>>({
  layers: is.including({}),
  messages: is.optional(messages),
  recovery_state: is.optional(is.including({ name: is.string })),
  configuration: is.optional(is.including({ excluded_servers: is.list(is.including({})) })),
  data: is.optional(is.including({ state: is.including({}), moving_data: section })),
  machines: is.optional(is.record(is.including({}))),
  processes: is.optional(is.record(is.including({ address: is.string, messages, roles: is.list(is.including({})) }))),
  fault_tolerance: section,
  workload: section,
});

export const ControllerService = defineService(1, {
  /** Never answers: the process is a member for as long as the request is open, or until it joins anew. */
  join: jsonMethod(workerDescription, is.none),
  /** These answer once the revision differs from `known`; 0 gets an answer at once. */
  watchClusterInfo: jsonMethod(is.object({ known: is.whole }), revised(clusterInfo), { repeatable: true }),
  watchClientInfo: jsonMethod(
    is.object<{ known: number; clientVersion: string; logGroup: string } & ListenerAware>({
      known: is.whole,
      clientVersion: is.string,
      logGroup: is.string,
      ...listenerAware,
    }),
    revised(clientInfo),
    { maxRequestBytes: 4096 },
  ),
  /**
   * Works while the database is unavailable. Answers once the change is durable, which for a new database, or with
   * `force`, may be before enough processes exist. Safe to send again.
   */
  configure: jsonMethod(configureRequest, is.oneOf(...CONFIGURE_OUTCOMES)),
  /** Safe to send again: the new controller then answers `unchanged`. */
  changeCoordinators: jsonMethod(
    is.object({ coordinators: is.list(is.string), description: is.string }),
    is.oneOf(...COORDINATORS_OUTCOMES),
    { maxRequestBytes: 65_536 },
  ),
  /** The `cluster` part of `status json`. */
  status: jsonMethod(is.none, status, { repeatable: true }),
  /** Answers once the images make a whole. Withdrawing the request ends the snapshot. Not safe to send again. */
  snapshot: jsonMethod(is.object(snapshotFields), is.none),
});
