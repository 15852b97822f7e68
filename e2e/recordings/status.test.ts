// Brings a cluster into each state in which Apple's `status json` was recorded, and compares the documents.
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import type { Engine } from '../support/engine.js';
import { eventually } from '../support/eventually.js';
import { fdbcli, statusJson } from '../support/fdbcli.js';
import { readRecording, startSixProcesses } from './six-processes.js';

const recorded = (name: string) => JSON.parse(readRecording(`status/${name}.json`));

/** Apple's fields that we leave out, by the reason. A path stands for all below it. */
const LEFT_OUT = {
  'The engine has no such feature.':
    /\.(active_primary_dc|active_tss_count|datacenter_lag|page_cache|log_spill|perpetual_storage_wiggle_\w+|throttled_tags\.auto|team_trackers|highest_priority|max_protocol_\w+|source_version|local_rate|low_priority_\w+|kvstore_(inline_keys|total_nodes|total_size)|log\.kvstore_\w+|tls_policy_failures|unused_allocated_memory)\b/,
  'The engine does not measure it.':
    /\.(roughness|bounce_impact|degraded_processes|incompatible_connections|run_loop_busy|disk\.(busy|reads|writes)|machines\.\*\.network|connection(s_\w+|_errors)|fetched_versions|fetches_from_logs|finished_queries|mutation_bytes|query_queue_max|created_time_\w+|limiting_durability_lag_storage_server|memory_errors|rejected_for_queued_too_long)\b/,
  'Nothing limits the rate.': /transactions_per_second_limit/,
};

/** Our fields that the recordings do not have. */
const ADDED = {
  'Later releases of Apple have it, and it shows the progress of a change of engine.':
    /storage_metadata\.storage_engine/,
};

/** `path: type` for each leaf, with `*` for ids and list positions, and a role's name for its position. */
function shapeOf(value, path = ''): string[] {
  if (typeof value !== 'object') return [`${path}: ${typeof value}`];
  const keyed = Array.isArray(value) || /\.(processes|machines)$/.test(path);
  return Object.entries<{ role?: string }>(value).flatMap(([key, item]) =>
    shapeOf(item, `${path}.${keyed ? (item.role ?? '*') : key}`),
  );
}

const unexplained = (fields: string[], others: string[], reasons: Record<string, RegExp>) =>
  [...new Set(fields)].filter((f) => !others.includes(f) && !Object.values(reasons).some((paths) => paths.test(f)));

/** What the operator decides from, as far as it is the same in every run. */
function essentials({ client, cluster }) {
  const {
    log_spill: _a,
    perpetual_storage_wiggle_engine: _b,
    perpetual_storage_wiggle_locality: _c,
    ...configuration
  } = cluster.configuration;
  const processes = Object.values<ReturnType<typeof recorded>>(cluster.processes).map((process) => ({
    id: process.locality.instance_id,
    zone: process.fault_domain,
    class: [process.class_type, process.class_source],
    excluded: process.excluded,
    version: process.version,
    lasting: [...new Set(process.roles.map(({ role }) => role))]
      .filter((r) => /^(coordinator|storage|log)$/.test(r))
      .sort(),
    idle: process.roles.length === 0,
  }));
  return {
    status: client.database_status,
    quorum: client.coordinators.quorum_reachable,
    messages: [client.messages, cluster.messages],
    available: cluster.database_available,
    lock: cluster.database_lock_state,
    configuration,
    tolerance: cluster.fault_tolerance,
    full: cluster.full_replication,
    state: cluster.data.state,
    recovery: [cluster.recovery_state.name, cluster.recovery_state.active_generations],
    logs: cluster.logs.map((log) => [log.current, log.log_fault_tolerance, log.log_replication_factor]),
    limit: cluster.qos.performance_limited_by,
    processes: processes.sort((a, b) => a.id.localeCompare(b.id)),
  };
}

const reaches = (name: string) =>
  eventually(
    `the cluster is as in ${name}.json`,
    async () => {
      const status = await statusJson(engine);
      expect(essentials(status)).toEqual(essentials(recorded(name)));
      return status;
    },
    60_000,
  );

let engine: Engine;
beforeAll(async () => void (engine = await startSixProcesses()));
afterAll(() => engine.destroy());

test('unconfigured', async () => {
  await engine.status();
  const [ours, theirs] = [await statusJson(engine), recorded('unconfigured')];
  expect(unexplained(shapeOf(theirs), shapeOf(ours), { 'There is a controller.': /client\.messages/ })).toEqual([]);
  expect(ours.client.database_status).toEqual(theirs.client.database_status);
  expect(ours.client.coordinators.quorum_reachable).toBe(true);
  // Our controller runs before there is a database, and says that there is none.
  expect(ours.cluster).toEqual({
    ...theirs.cluster,
    database_available: false,
    messages: [ours.cluster.recovery_state],
    recovery_state: { name: 'configuration_never_created', description: expect.any(String) },
  });
});

test('healthy', async () => {
  const bands = JSON.stringify({ bands: [0.01, 0.1] });
  const config = `{"get_read_version":${bands},"read":${bands},"commit":${bands}}`.replaceAll('"', '\\"');
  await fdbcli(engine, 'configure new double ssd');
  await fdbcli(engine, `option on ACCESS_SYSTEM_KEYS; writemode on; set \\xff\\x02/latencyBandConfig ${config}`);
  const theirs = shapeOf(recorded('healthy'));
  await eventually(
    'the shapes agree',
    async () => {
      const ours = shapeOf(await reaches('healthy'));
      expect(unexplained(theirs, ours, LEFT_OUT)).toEqual([]);
      expect(unexplained(ours, theirs, ADDED)).toEqual([]);
      return true;
    },
    30_000,
  );
});

test('excluding, then excluded', async () => {
  await fdbcli(engine, 'exclude no_wait locality_instance_id:process-3');
  // Whether the process still has its roles depends on how soon we look.
  const marks = ({ configuration, processes }) => [configuration, processes.map(({ excluded }) => excluded)];
  expect(marks(essentials(await statusJson(engine)))).toEqual(marks(essentials(recorded('excluding'))));
  await fdbcli(engine, 'exclude locality_instance_id:process-3');
  await reaches('excluded');
});

test('locked', async () => {
  const [uid] = /[0-9a-f]{32}/.exec(await fdbcli(engine, 'lock'))!;
  const { client, cluster } = await statusJson(engine);
  const theirs = recorded('dr-destination');
  expect(cluster.database_lock_state).toEqual({ ...theirs.cluster.database_lock_state, lock_uid: uid });
  expect(client.database_status.available).toBe(theirs.client.database_status.available);
  await fdbcli(engine, `unlock ${uid}`);
});

test('one storage server down', async () => {
  const addresses = engine.servers.slice(3).map(({ address }) => address);
  await fdbcli(engine, `include all; configure logs=2; coordinators ${addresses.join(' ')}`);
  await engine.whenHealthy();
  await engine.servers[0].kill();
  const theirs = recorded('one-storage-down');
  // The recording still claims full replication, since its distributor was starting up. The table tests cover ours.
  await eventually('the process is gone from the status', async () => {
    const { cluster } = await statusJson(engine);
    expect(Object.keys(cluster.processes)).toHaveLength(Object.keys(theirs.cluster.processes).length);
    expect(cluster.database_available).toBe(theirs.cluster.database_available);
    expect(theirs.cluster.configuration).toMatchObject(cluster.configuration);
    return true;
  });
});

test('no quorum', async () => {
  await Promise.all([engine.servers[3].kill(), engine.servers[4].kill()]);
  const [ours, theirs] = [await statusJson(engine), recorded('no-quorum')];
  const masked = (status) =>
    JSON.parse(JSON.stringify(status), (key, value) =>
      /^(path|address|protocol|timestamp)$/.test(key) ? typeof value : value,
    );
  expect(masked(ours)).toEqual(masked(theirs));
  expect(engine.errors()).toEqual([]);
});
