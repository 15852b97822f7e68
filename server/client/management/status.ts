import { clusterKey, type ConnectionString } from '../../protocol/cluster-file.js';
import { type FdbError, isError } from '../../protocol/errors.js';
import type { Host } from '../../protocol/host.js';
import { coordinatorAt, isStrangerError, quorumOf } from '../../protocol/locator.js';
import type { Decoded } from '../../protocol/rpc/codec.js';
import { ControllerService } from '../../protocol/services/controller.js';
import { CoordinatorService } from '../../protocol/services/coordinator.js';
import type { Scope } from '../../runtime/scope.js';
import { isDefined } from '../../runtime/watched.js';
import { type Access, askController } from './controller.js';
import type { ClusterStatus, StatusDocument, StatusMessage } from './status-document.js';

const PROBE_LIMIT = 2000;
const ELECTION_LIMIT = 2000;
const GATHERING_LIMIT = 8000;
const SETTLING_LIMIT = 1000;
const SETTLING_PAUSE = 50;

const MESSAGES = {
  quorum_not_reachable: 'Unable to reach a quorum of coordinators.',
  no_cluster_controller: `The coordinators named no cluster controller within ${ELECTION_LIMIT / 1000} seconds.`,
  status_incomplete_timeout: `The cluster controller gave no status within ${GATHERING_LIMIT / 1000} seconds.`,
  incorrect_cluster_file_contents: 'The cluster file is out of date and cannot be rewritten. Check its permissions.',
};

export interface ProbedCoordinator {
  readonly address: string;
  /** Absent if it could not be reached. Has its process's public address, which may be spelled otherwise. */
  readonly reply?: Decoded<typeof CoordinatorService.probe.reply>;
  /** It answered, but is of another cluster or protocol version. */
  readonly refusal?: FdbError;
}

export function probeCoordinators(
  scope: Scope,
  { transport }: Host,
  connection: ConnectionString,
): Promise<ProbedCoordinator[]> {
  const request = { key: clusterKey(connection) };
  const probe = async (address: string, attempt: Scope) => {
    try {
      return {
        address,
        reply: await transport.call(coordinatorAt(address), CoordinatorService.probe, request, attempt),
      };
    } catch (error) {
      if (isStrangerError(error)) return { address, refusal: error };
      throw error;
    }
  };
  return Promise.all(
    connection.coordinators.map(
      async (address) => (await scope.attempt((attempt) => probe(address, attempt), PROBE_LIMIT)) ?? { address },
    ),
  );
}

/** The whole of `status json`. What cannot be learned in time is left out, with a message that says why. */
export async function getStatus(scope: Scope, access: Access): Promise<StatusDocument> {
  const { host, locator } = access;
  const connection = locator.connection.value;
  const { probed, quorum, gathered } = await scope.run(async (look) => {
    const gathering = look.guard(gather(look, access));
    gathering.catch(() => {});
    const probed = await probeCoordinators(look, host, connection);
    const quorum = probed.filter(({ reply }) => reply).length >= quorumOf(connection);
    return { probed, quorum, gathered: quorum ? await gathering : ('quorum_not_reachable' as const) };
  });
  if (locator.connection.value !== connection) return getStatus(scope, access);

  const upToDate = await locator.saveFile();
  const cluster: ClusterStatus = typeof gathered === 'string' ? { layers: { _valid: false } } : gathered;
  const messages: StatusMessage[] = [];
  const tell = (name: keyof typeof MESSAGES) => messages.push({ name, description: MESSAGES[name] });
  if (typeof gathered === 'string') tell(gathered);
  const refusal = probed.find((coordinator) => coordinator.refusal)?.refusal;
  if (refusal) {
    const name = isError(refusal, 'wrong_connection_file') ? 'wrong_connection_file' : 'incompatible_protocol_version';
    messages.push({ name, description: `${(refusal as FdbError).message}.` });
  }
  if (!upToDate) tell('incorrect_cluster_file_contents');
  const available = cluster.database_available === true;
  const healthy = available && messages.length === 0 && probed.every(({ reply }) => reply) && isSound(cluster);
  return {
    client: {
      cluster_file: { path: locator.path, up_to_date: upToDate },
      coordinators: {
        coordinators: probed.map(({ address, reply }) => ({
          address,
          protocol: reply?.protocol.padStart(16, '0'),
          reachable: reply !== undefined,
        })),
        quorum_reachable: quorum,
      },
      database_status: { available, healthy },
      messages,
      timestamp: Math.floor(host.runtime.clock.wallTime() / 1000),
    },
    cluster,
  };
}

export async function getClusterStatus(scope: Scope, access: Access): Promise<ClusterStatus> {
  return (await askController(scope, access, ControllerService.status, undefined)) as ClusterStatus;
}

/** Most recoveries take an instant, and a status from that instant would alarm for nothing, so it is asked for again. */
export async function getSettledStatus(scope: Scope, access: Access, patience: number): Promise<ClusterStatus> {
  const { clock } = scope.runtime;
  for (const deadline = clock.now() + patience; ; await scope.sleep(SETTLING_PAUSE)) {
    const status = await getClusterStatus(scope, access);
    const settled = status.database_available && status.fault_tolerance;
    if (settled || status.recovery_state?.name === 'configuration_never_created' || clock.now() >= deadline)
      return status;
  }
}

async function gather(scope: Scope, access: Access): Promise<ClusterStatus | keyof typeof MESSAGES> {
  const elected = await scope.attempt((wait) => access.locator.controller.until(wait, isDefined), ELECTION_LIMIT);
  if (!elected) return 'no_cluster_controller';
  return (
    (await scope.attempt((ask) => getSettledStatus(ask, access, SETTLING_LIMIT), GATHERING_LIMIT)) ??
    'status_incomplete_timeout'
  );
}

function isSound({ messages = [], processes = {}, data }: ClusterStatus): boolean {
  const quiet = messages.length === 0 && Object.values(processes).every((process) => process.messages.length === 0);
  return quiet && data?.state.healthy === true;
}
