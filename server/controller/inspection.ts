// Gathers the measurements for one `status`.
import type { Cluster } from '../client/cluster.js';
import { pickListener } from '../protocol/address.js';
import { clusterKey } from '../protocol/cluster-file.js';
import { coordinatorAt } from '../protocol/locator.js';
import { CoordinatorService } from '../protocol/services/coordinator.js';
import { workerAt, WorkerService } from '../protocol/services/worker.js';
import { Priority } from '../protocol/settings.js';
import { keyAfter } from '../runtime/bytes.js';
import type { Scope, Task } from '../runtime/scope.js';
import { readLayers } from './layers.js';
import type { ConnectedClient, LatencyProbe, StatusInput } from './status/input.js';
import type { Term } from './term.js';

const ANSWER_LIMIT = 2000;
const LAYER_ACCESS = { priority: Priority.Immediate, systemKeys: true, lockAware: true };
const PROBE_KEY = '\xff\x02/statusProbe';

export async function inspect(
  scope: Scope,
  term: Term,
  cluster: Cluster,
  clients: readonly ConnectedClient[],
): Promise<StatusInput> {
  const { runtime, transport } = term.host;
  const { connection } = term;
  await term.waitForArrivals(scope);
  const gather = async <K, V>(keys: readonly K[], ask: (key: K, wait: Scope) => Promise<V>) => {
    const answers = await Promise.all(keys.map((key) => scope.attempt((wait) => ask(key, wait), ANSWER_LIMIT)));
    return keys.flatMap((key, i) => (answers[i] === undefined ? [] : [[key, answers[i]] as const]));
  };
  const [reports, coordinators, probe, layers] = await Promise.all([
    gather(term.workers.value, (worker, wait) =>
      transport.call(workerAt(worker), WorkerService.report, undefined, wait),
    ),
    gather(connection.coordinators, (address, wait) =>
      transport.call(coordinatorAt(address), CoordinatorService.probe, { key: clusterKey(connection) }, wait),
    ),
    term.info.value.roles ? probeLatencies(scope, cluster) : {},
    term.info.value.roles && scope.attempt((wait) => cluster.run(wait, readLayers, LAYER_ACCESS), ANSWER_LIMIT),
  ]);
  const { recoveredTime } = term;
  return {
    wallTime: runtime.clock.wallTime(),
    connection,
    shown: (process) => pickListener(process, transport.prefersTls),
    coordinatorProcesses: new Map(coordinators.map(([address, reply]) => [address, reply.address])),
    info: term.info.value,
    settings: term.settings.value,
    reports: new Map(reports.map(([worker, report]) => [worker.id, report])),
    recovery: {
      ...term.progress,
      count: term.recoveries,
      secondsSinceRecovered: recoveredTime === undefined ? undefined : (runtime.clock.now() - recoveredTime) / 1000,
    },
    probe,
    layers,
    clients,
  };
}

async function probeLatencies(scope: Scope, cluster: Cluster): Promise<LatencyProbe> {
  const { clock } = scope.runtime;
  const probe: { -readonly [Name in keyof LatencyProbe]: number } = {};
  const timed = async (name: keyof LatencyProbe, step: () => Promise<unknown>) => {
    const start = clock.now();
    await step();
    probe[name] = (clock.now() - start) / 1000;
  };
  const transact =
    (priority: Priority, body: Parameters<Cluster['run']>[1]): Task<unknown> =>
    (wait) =>
      cluster.run(wait, body, { priority, systemKeys: true, lockAware: true });

  const probes = [
    transact(Priority.Default, (txn) => timed('start', () => txn.getReadVersion())),
    transact(Priority.Batch, (txn) => timed('batchStart', () => txn.getReadVersion())),
    transact(Priority.Immediate, async (txn) => {
      await timed('immediateStart', () => txn.getReadVersion());
      await timed('read', () => txn.get(PROBE_KEY));
    }),
    async (wait: Scope) => {
      // A conflict range with no mutation goes the whole way through the logs and leaves nothing behind.
      const range = { begin: keyAfter(PROBE_KEY), end: keyAfter(keyAfter(PROBE_KEY)) };
      let start = 0;
      await transact(Priority.Immediate, async (txn) => {
        await txn.getReadVersion();
        txn.addWriteConflict(range);
        start = clock.now();
      })(wait);
      probe.commit = (clock.now() - start) / 1000;
    },
  ];
  await Promise.all(probes.map((task) => scope.attempt(task, ANSWER_LIMIT)));
  return probe;
}
