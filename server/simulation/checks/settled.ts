import { getStatus } from '../../client/management/status.js';
import { rangePast } from '../../client/routing/storage-router.js';
import { runningEndpoints } from '../../protocol/cluster-info.js';
import { isError } from '../../protocol/errors.js';
import { REDUNDANCY_MODES, teamSize } from '../../protocol/replication.js';
import type { Endpoint } from '../../protocol/rpc/service.js';
import { StorageService } from '../../protocol/services/storage.js';
import type { KeyRange, Row } from '../../runtime/bytes.js';
import { describeError, Fault } from '../../runtime/faults.js';
import type { Scope } from '../../runtime/scope.js';
import type { SimCluster } from '../cluster/sim-cluster.js';
import { expectEqual } from './expect.js';
import { expectAfterMoves, PATIENCE } from './patience.js';
import { findShortfall, type Layout, readLayout } from './replication.js';

const LOOK_INTERVAL = 1000;
const OVERLOAD_PAUSE = 10;
const PAGE = { rows: 10_000, bytes: 1_000_000, reverse: false };

/**
 * Once left in peace, a cluster must come back, become what it was told to be, and have equal replicas. Its shards must
 * also come to rest, unless it is `stillWritten`, since the balancer follows data that keeps growing and shrinking.
 */
export async function expectSettled(scope: Scope, cluster: SimCluster, { stillWritten = false } = {}): Promise<void> {
  let missing: string | undefined;
  const settle = async (wait: Scope) => {
    for (; ; await wait.sleep(LOOK_INTERVAL)) {
      try {
        missing ??= 'the database to be available';
        missing = await inspect(wait, cluster, stillWritten);
        if (missing === undefined) return;
      } catch (error) {
        if (wait.closed || !(error instanceof Fault)) throw error;
        missing = `an inspection that does not fail with: ${describeError(error)}`;
      }
    }
  };
  await expectAfterMoves(scope, cluster, PATIENCE, () => missing!, settle);
}

async function inspect(scope: Scope, cluster: SimCluster, stillWritten: boolean): Promise<string | undefined> {
  const layout = await readLayout(scope, cluster);
  const missing = (await findShortfall(scope, cluster, layout)) ?? findUnfinished(cluster, layout);
  if (missing) return missing;
  if (!stillWritten && layout.shards.some(({ target }) => target)) return 'the moves to end';

  const running = runningEndpoints(cluster.info.workers, 'storage');
  const compare = async ({ owners, ...range }: Layout['shards'][number]) => {
    const replicas = await Promise.all(
      running
        .filter(({ id }) => owners.includes(id))
        .map((at) => readReplica(scope, cluster, at, layout.version, range)),
    );
    for (const rows of replicas) expectEqual(rows, replicas[0], `a replica of the shard ${JSON.stringify(range)}`);
    return replicas.length === owners.length;
  };
  if ((await Promise.all(layout.shards.map(compare))).includes(false)) return 'every owner to run';

  const status = (await getStatus(scope, cluster.admin)).cluster;
  const agrees = status.database_available && status.full_replication && status.data?.state.healthy;
  return agrees ? undefined : `the status to say so: ${JSON.stringify([status.messages, status.data?.state])}`;
}

function findUnfinished({ info, configuration, servers }: SimCluster, layout: Layout): string | undefined {
  const copies = teamSize(REDUNDANCY_MODES[configuration.redundancyMode].storage);
  const processes = servers.flatMap(({ spec }) => spec.classes).length;
  if (info.workers.length !== processes) return `all ${processes} processes to join, and no others`;
  if (info.database?.generations.length !== 1) return 'the old generations to go';
  if (layout.shards.some(({ owners }) => owners.length > copies)) return 'the spare replicas to go';
  if ([...layout.servers.values()].some(({ engine }) => engine !== configuration.storageEngine)) {
    return 'the storage servers of the old engine to go';
  }
  return undefined;
}

async function readReplica(scope: Scope, { admin }: SimCluster, at: Endpoint, version: number, range: KeyRange) {
  const all: Row[] = [];
  for (;;) {
    const request = { version, range, limits: PAGE, systemKeys: true };
    const page = await admin.host.transport
      .call(at, StorageService.getRange, request, scope)
      .catch((error: unknown) => {
        if (!isError(error, 'server_overloaded')) throw error;
        // All shards are read at once, which may be more than a server allows one connection.
        return scope.sleep(OVERLOAD_PAUSE);
      });
    if (!page) continue;
    const { rows, more } = page;
    all.push(...rows);
    if (!more) return all;
    range = rangePast(range, rows.at(-1)![0], false);
  }
}
