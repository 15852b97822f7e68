import { describe, expect, test } from '@jest/globals';
import { addressOf, inHalls, picture } from '../../client/management/testing/pictures.js';
import { buildStatus } from './index.js';

const NOW = 1_800_000_000_000;
const rate = (hz) => ({ counter: hz * 10, hz });

// prettier-ignore
const BASES = {
  single: { mode: 'single', processes: 2, storage: [1], teams: [[1]], logs: [[[2]]], coordinators: [1] },
  double: { mode: 'double', processes: 6, storage: [1, 2, 3], teams: [[1, 2], [2, 3]], logs: [[[4, 5]]], coordinators: [1, 2, 3] },
  triple: { mode: 'triple', processes: 5, storage: [1, 2, 3], teams: [[1, 2, 3]], logs: [[[1, 2, 3]]], coordinators: [1, 2, 3, 4, 5] },
  halls: {
    mode: 'three_data_hall', processes: 9, localities: inHalls('aaabbbccc'), storage: [1, 4, 7], teams: [[1, 4, 7]],
    logs: [[[1, 2, 4, 5]]], coordinators: [1, 2, 3, 4, 5, 6, 7, 8, 9],
  },
};

/** The distributor's summary says that all is well unless the sketch says otherwise, as if it were a second old. */
function inputOf(sketch) {
  const info = picture(sketch);
  const data = sketch.summary !== null && {
    state: 'healthy',
    minReplicasRemaining: sketch.teams[0].length,
    fullyReplicated: true,
    shards: 2,
    totalBytes: 3000,
    systemBytes: 100,
    inFlightBytes: 0,
    inQueueBytes: 0,
    movedBytes: 0,
    teams: sketch.teams,
    ...sketch.summary,
  };
  const report = ({ id }, index) => ({
    version: '7.1.67',
    commandLine: `fdbserver -p ${addressOf(id)}`,
    uptimeSeconds: id * 10,
    cpuCores: 0.5,
    residentBytes: 100,
    memoryLimitBytes: 8000,
    machine: { cpuUtilization: 0.25, totalBytes: 4000, freeBytes: 1000 },
    network: { connections: 3, bytesSent: rate(125_000), bytesReceived: rate(0) },
    messages: [],
    roles: [
      ...(index === 0 && data ? [{ role: 'data_distributor', id: 905, data }] : []),
      ...(sketch.roles?.[id] ?? []),
    ],
  });
  const answering = sketch.coordinators.filter((n) => !sketch.down?.includes(n)).map(addressOf);
  return {
    wallTime: NOW,
    connection: { description: 'test', id: 'abc', coordinators: sketch.coordinators.map(addressOf) },
    shown: String,
    coordinatorProcesses: new Map(answering.map((address) => [address, address])),
    info,
    settings: info.database.settings,
    reports: new Map(info.workers.filter(({ id }) => id !== sketch.silent).map((w, i) => [w.id, report(w, i)])),
    recovery: { phase: 'fully_recovered', count: 7, secondsSinceRecovered: 12 },
    probe: { immediateStart: 0.001, start: 0.002, batchStart: 0.003, read: 0.004, commit: 0.005 },
    clients: [],
  };
}

const asJson = (input) => JSON.parse(JSON.stringify(buildStatus(input)));
const statusOf = (change, base = BASES.double) => asJson(inputOf({ ...base, ...change }));
const excluding = (...numbers) => ({ settings: { excluded: numbers.map(addressOf) } });

describe('what the database can still lose', () => {
  const sameZone = (...numbers) => ({ localities: Object.fromEntries(numbers.map((n) => [n, { zoneid: 'one' }])) });
  const maintenance = (until) => ({ settings: { maintenance: { zone: 'z1', until } } });
  const stateless = { 3: 'stateless', 4: 'stateless', 5: 'stateless', 6: 'stateless' };
  // prettier-ignore
  test.each([
    // The last four: zones for availability, zones for data, full replication, data state.
    ['single', 'all is well', {}, 0, 0, true, 'healthy'],
    ['single', 'its storage server is down', { down: [1] }, 0, -1, false, 'missing_data'],
    ['double', 'all is well', {}, 1, 1, true, 'healthy'],
    ['double', 'an idle process is down', { down: [6] }, 1, 1, true, 'healthy'],
    ['double', 'a storage server has just gone down', { down: [3], coordinators: [4, 5, 6] }, 0, 0, false, 'healing'],
    ['double', 'a whole team has just gone down', { down: [2, 3], coordinators: [4, 5, 6] }, 0, -1, false, 'missing_data'],
    ['double', 'a server without shards is down', { down: [3], teams: [[1, 2]], coordinators: [4, 5, 6] }, 1, 1, true, 'healthy'],
    ['double', 'a storage server is marked as failed', { settings: { failed: [addressOf(3)] } }, 0, 0, false, 'healing'],
    ['double', 'the distributor knows worse', { summary: { state: 'healing', minReplicasRemaining: 1, fullyReplicated: false } }, 0, 0, false, 'healing'],
    ['double', 'a team is in one zone', { ...sameZone(1, 2), coordinators: [4, 5, 6] }, 0, 0, false, 'healing'],
    ['double', 'the mode has just been raised', { teams: [[1], [2]] }, 0, 0, false, 'healing'],
    ['double', 'a current log is down', { down: [5] }, 0, 0, false, 'healthy'],
    ['double', 'an old log is down', { logs: [[[4, 6]], [[4, 5]]], down: [6] }, 0, 0, false, 'healthy'],
    ['double', 'an old log team is down', { logs: [[[5, 6]], [[1, 4]]], down: [5, 6] }, 0, -1, false, 'healthy'],
    ['double', 'there is one coordinator', { coordinators: [1] }, 0, 0, true, 'healthy'],
    ['double', 'a coordinator is down', { coordinators: [1, 2, 6], down: [6] }, 0, 0, true, 'healthy'],
    ['double', 'two coordinators share a zone', { ...sameZone(1, 6), coordinators: [1, 2, 6] }, 0, 0, true, 'healthy'],
    ['double', 'no zone is spare for a log', { classes: stateless, storage: [1, 2], teams: [[1, 2]], logs: [[[1, 2]]] }, 0, 1, true, 'healthy'],
    ['double', 'the spare zones are excluded', excluding(1, 2, 3, 6), 0, 1, true, 'healthy_removing_server'],
    ['double', 'a storage server has just been excluded', excluding(1), 1, 1, true, 'healthy_removing_server'],
    ['double', 'an idle process is excluded', excluding(6), 1, 1, true, 'healthy'],
    ['double', 'the engine has just been changed', { settings: { configuration: { redundancyMode: 'double', storageEngine: 'memory' } } }, 1, 1, true, 'healthy_removing_server'],
    ['double', 'a zone is under maintenance', maintenance(NOW + 1), 0, 0, true, 'healthy'],
    ['double', 'a maintenance has run out', maintenance(NOW), 1, 1, true, 'healthy'],
    ['triple', 'all is well', {}, 2, 2, true, 'healthy'],
    ['triple', 'there are four zones', { processes: 4, coordinators: [1, 2, 3] }, 1, 1, true, 'healthy'],
    ['triple', 'one zone is spare', excluding(5), 1, 2, true, 'healthy'],
    ['triple', 'a zone is down', { down: [1] }, 1, 1, false, 'healing'],
    ['halls', 'all is well', {}, 2, 2, true, 'healthy'],
    ['halls', 'a hall is down', { down: [7, 8, 9] }, 1, 1, false, 'healing'],
    ['halls', 'a hall and a zone are down', { down: [6, 7, 8, 9] }, 0, 0, false, 'healing'],
    ['halls', 'a team misses a hall', { storage: [1, 2, 4], teams: [[1, 2, 4]] }, 2, 2, false, 'healing'],
  ])('%s, when %s', (base, _when, change, availability, data, full, state) => {
    expect(statusOf(change, BASES[base])).toMatchObject({
      fault_tolerance: {
        max_zone_failures_without_losing_availability: availability,
        max_zone_failures_without_losing_data: data,
      },
      full_replication: full,
      data: { state: { name: state, healthy: state.startsWith('healthy') } },
    });
  });

  test.each([
    ['has not read the shard map', { summary: null }],
    [
      'belongs to an ended generation',
      { summary: null, roles: { 2: [{ role: 'data_distributor', id: 1, data: {} }] } },
    ],
  ])('is left out while the distributor %s', (_when, change) => {
    const status = statusOf(change);
    expect(status.data.state).toEqual({ name: 'initializing', description: expect.any(String) });
    expect(status).not.toHaveProperty('fault_tolerance');
    expect(status).not.toHaveProperty('full_replication');
  });

  test('a damaged storage server is no copy', () => {
    const input = inputOf(BASES.double);
    input.info.workers[2].storage[0].state = 'damaged';
    expect(asJson(input).data.state).toMatchObject({ name: 'healing', min_replicas_remaining: 1 });
  });

  test('log generations are listed newest first, each with its own tolerance', () => {
    expect(statusOf({ logs: [[[4, 6]], [[4, 5]]], down: [6] }).logs).toMatchObject([
      { current: true, epoch: 2, begin_version: 1001, log_fault_tolerance: 1 },
      { current: false, end_version: 1001, log_fault_tolerance: 0, log_interfaces: [{}, { healthy: false }] },
    ]);
  });
});

describe('a process', () => {
  const rolesOf = (status, n) => status.processes[`p${n}`].roles.map(({ role }) => role);

  test.each([
    ['nothing', excluding(6), 6, []],
    ['a storage server that it does not report', { ...excluding(3), coordinators: [1] }, 3, ['storage']],
    ['an old log', { ...excluding(6), logs: [[[4, 6]], [[4, 5]]] }, 6, ['log']],
    ['a log, and is silent', { ...excluding(5), silent: 5 }, 5, ['log']],
    ['a vote', { ...excluding(6), coordinators: [6] }, 6, ['coordinator']],
    ['a role that it reports', { ...excluding(6), roles: { 6: [{ role: 'resolver', id: 9 }] } }, 6, ['resolver']],
  ])('that is excluded and holds %s', (_what, change, n, roles) => {
    const status = statusOf(change);
    expect(status.processes[`p${n}`].excluded).toBe(true);
    expect(rolesOf(status, n)).toEqual(roles);
  });

  test('shows its files as roles until a recovery has said which matter', () => {
    const input = inputOf(BASES.double);
    const status = asJson({ ...input, settings: undefined, info: { workers: input.info.workers } });
    expect([rolesOf(status, 3), rolesOf(status, 4)]).toEqual([['coordinator', 'storage'], ['log']]);
  });

  test('is described by what it measured, and by the class that it was given', () => {
    expect(statusOf({ settings: { classes: { p6: 'log' } } }).processes.p6).toMatchObject({
      address: '10.0.0.6:4500',
      class_source: 'set_class',
      class_type: 'log',
      command_line: 'fdbserver -p 10.0.0.6:4500',
      excluded: false,
      locality: { processid: 'p6', zoneid: 'z6' },
      memory: { available_bytes: 1100 },
      network: { megabits_sent: { hz: 1 } },
      uptime_seconds: 60,
      version: '7.1.67',
    });
  });

  test('that is silent has no figures, and is named in a message', () => {
    const status = statusOf({ silent: 6 });
    expect(status.processes.p6).not.toHaveProperty('version');
    expect(status.messages).toMatchObject([{ unreachable_processes: [{ address: '10.0.0.6:4500' }] }]);
  });
});

describe('the database', () => {
  test.each([
    ['immediateStart', false],
    ['read', false],
    ['commit', false],
    ['start', true],
    ['batchStart', true],
  ])('without an answer to the probe %s has database_available %s', (probe, available) => {
    const input = inputOf(BASES.double);
    expect(asJson({ ...input, probe: { ...input.probe, [probe]: undefined } }).database_available).toBe(available);
  });

  test('in a stuck recovery is unavailable, says why, and still shows its configuration', () => {
    const input = inputOf(BASES.double);
    const recovery = { phase: 'recruiting_transaction_servers', waitingFor: 'two zones', count: 7 };
    expect(asJson({ ...input, recovery, info: { ...input.info, roles: undefined } })).toMatchObject({
      database_available: false,
      generation: 7,
      configuration: { redundancy_mode: 'double' },
      recovery_state: { name: recovery.phase, description: expect.stringContaining('two zones') },
    });
  });

  test('that was never created shows neither configuration nor processes', () => {
    const status = asJson({ ...inputOf(BASES.double), recovery: { phase: 'configuration_never_created', count: 0 } });
    expect(Object.keys(status)).toEqual(['database_available', 'layers', 'messages', 'recovery_state']);
    expect(status).toMatchObject({ database_available: false, messages: [{ name: 'configuration_never_created' }] });
  });

  test('shows the counts that were set and no others, and both kinds of exclusion', () => {
    const configuration = { redundancyMode: 'double', storageEngine: 'memory', logs: 4 };
    const settings = { configuration, excluded: ['locality_zoneid:z6'], failed: ['10.0.0.9'] };
    const shown = statusOf({ settings }).configuration;
    expect(shown).toMatchObject({
      coordinators_count: 3,
      excluded_servers: [{ locality: 'locality_zoneid:z6' }, { address: '10.0.0.9' }],
      logs: 4,
      storage_engine: 'memory-2',
    });
    expect(shown).not.toHaveProperty('resolvers');
  });

  test('sums its workload over the roles of the current generation alone', () => {
    const proxy = (id) => ({ role: 'grv_proxy', id, started: [rate(1), rate(20), rate(300)] });
    const { workload } = statusOf({ roles: { 1: [proxy(904)], 2: [proxy(77)] } });
    expect(workload.transactions).toMatchObject({ started: rate(321), started_batch_priority: rate(1) });
    expect(workload.transactions).not.toHaveProperty('committed');
  });
});
