/** The parts of `status json` that the operator relies on. Whatever the database cannot tell is absent from it. */
import * as z from 'zod';
import { figuresOf, type Figures } from './figures.js';
import { checkReply, documentIn } from './reply.js';

const count = z.number().optional();
const text = z.string().optional();

const server = z.object({
  address: z.string(),
  excluded: z.boolean().optional(),
  locality: z
    .object({ instance_id: text, zoneid: text, data_hall: text, conf_digest: text, listeners: text })
    .optional(),
  roles: z
    .array(
      z.object({
        role: z.string(),
        id: text,
        data_lag: z.object({ seconds: count }).optional(),
        kvstore_free_bytes: count,
        storage_metadata: z.object({ storage_engine: text }).optional(),
      }),
    )
    .optional(),
  version: text,
  messages: z
    .array(z.object({ name: z.string(), description: text }))
    .optional()
    .catch(undefined),
});

export type Server = z.infer<typeof server>;

const clients = z.array(z.object({ address: z.string(), log_group: text })).optional();

const statusDocument = z.object({
  client: z.object({
    coordinators: z
      .object({
        coordinators: z.array(z.object({ address: z.string(), reachable: z.boolean() })),
        quorum_reachable: z.boolean(),
      })
      .optional(),
    database_status: z.object({ available: z.boolean(), healthy: z.boolean() }).optional(),
    messages: z.array(z.object({ name: z.string(), description: z.string().optional() })).optional(),
  }),
  cluster: z
    .object({
      clients: z
        .object({
          supported_versions: z
            .array(
              z.object({
                client_version: text,
                connected_clients: clients,
                max_protocol_clients: clients,
                max_protocol_count: count,
              }),
            )
            .optional(),
        })
        .optional(),
      configuration: z
        .object({
          excluded_servers: z.array(z.object({ locality: text })).optional(),
          redundancy_mode: z.string().optional(),
          storage_engine: z.string().optional(),
          log_engine: text,
          logs: count,
          commit_proxies: count,
          grv_proxies: count,
          resolvers: count,
        })
        .optional(),
      connection_string: z.string().optional(),
      data: z
        .object({
          state: z
            .object({ name: z.string().optional(), healthy: z.boolean().optional(), min_replicas_remaining: count })
            .optional(),
        })
        .optional(),
      fault_tolerance: z
        .object({ max_zone_failures_without_losing_availability: count, max_zone_failures_without_losing_data: count })
        .optional(),
      full_replication: z.boolean().optional(),
      logs: z.array(z.object({ log_fault_tolerance: count })).optional(),
      maintenance_zone: z.string().optional(),
      processes: z.record(z.string(), server).optional(),
      recovery_state: z.object({ name: z.string(), description: z.string().optional() }).optional(),
    })
    .optional(),
});

export type DatabaseStatus = z.infer<typeof statusDocument> & { readonly figures?: Figures };

export function parseStatus(output: string): DatabaseStatus {
  const document = documentIn('status json', output);
  return { ...checkReply('status json', document, statusDocument), figures: figuresOf(document) };
}

export function isAvailable(status: DatabaseStatus): boolean {
  return status.client.database_status?.available === true;
}

/** Proof that the database exists. Its absence proves nothing: one that is down looks like one never created. */
export function showsDatabase(status: DatabaseStatus): boolean {
  return isAvailable(status) || status.cluster?.configuration?.redundancy_mode !== undefined;
}

export function unreachableCoordinators(status: DatabaseStatus): string[] {
  const coordinators = status.client.coordinators?.coordinators ?? [];
  return coordinators.filter(({ reachable }) => !reachable).map(({ address }) => address);
}

/** What the servers say is wrong with their files. */
export function damageIn(status: DatabaseStatus): string[] {
  return Object.values(status.cluster?.processes ?? {}).flatMap(({ locality, messages = [] }) =>
    messages.flatMap(({ name, description }) =>
      name === 'file_corrupt' ? `${locality?.instance_id}: ${description}` : [],
    ),
  );
}

export function faultTolerance(status: DatabaseStatus): number | undefined {
  const tolerance = status.cluster?.fault_tolerance;
  const data = tolerance?.max_zone_failures_without_losing_data;
  const availability = tolerance?.max_zone_failures_without_losing_availability;
  return data === undefined || availability === undefined ? undefined : Math.min(data, availability);
}

/** `full_replication` alone stays true just after a storage server has failed, so the state of the data counts too. */
export function isFullyReplicated(status: DatabaseStatus, replicas: number): boolean {
  const { data, full_replication, fault_tolerance } = status.cluster ?? {};
  return (
    isAvailable(status) &&
    full_replication !== false &&
    data?.state?.healthy === true &&
    (data.state.min_replicas_remaining ?? replicas) >= replicas &&
    (fault_tolerance?.max_zone_failures_without_losing_data ?? -1) >= replicas - 1
  );
}

export function serversIn(status: DatabaseStatus | undefined): Server[] {
  return Object.values(status?.cluster?.processes ?? {});
}

/** From 7.3 on, `memory-1` shows as `memory` for both the storage servers and the logs. */
export function storageEngineOf(status: DatabaseStatus | undefined): string | undefined {
  const { storage_engine, log_engine } = status?.cluster?.configuration ?? {};
  return storage_engine === 'memory' && log_engine === 'memory' ? 'memory-1' : storage_engine;
}

/** Apple's `exclude` refuses while a storage server has not said how much room it has. */
export function hasUnmeasuredStorage(status: DatabaseStatus): boolean {
  const roles = serversIn(status).flatMap(({ roles }) => roles ?? []);
  return roles.some(({ role, kvstore_free_bytes }) => role === 'storage' && kvstore_free_bytes === undefined);
}

export const GROUP_LOCALITY = 'locality_instance_id:';

/** The IDs of the process groups that are excluded by locality. */
export function excludedGroups(status: DatabaseStatus): string[] {
  return (status.cluster?.configuration?.excluded_servers ?? []).flatMap(({ locality }) =>
    locality?.startsWith(GROUP_LOCALITY) ? [locality.slice(GROUP_LOCALITY.length)] : [],
  );
}
