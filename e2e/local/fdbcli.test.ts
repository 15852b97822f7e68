import { execFile } from 'node:child_process';
import { copyFileSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { spawn } from '@lydell/node-pty';
import { Engine } from '../support/engine.js';
import { eventually } from '../support/eventually.js';
import { fdbcli, fdbcliProgram, runFdbcli, statusJson, tryCommands } from '../support/fdbcli.js';

let engine: Engine;
beforeAll(async () => void (engine = await Engine.start()));
afterAll(async () => {
  const errors = engine.errors();
  await engine.destroy();
  expect(errors).toEqual([]);
});

/** Pipes in one command a line, so that each runs even if the one before failed. */
async function script(...lines: string[]) {
  const reply = await runFdbcli(['-C', engine.clusterFile, '--no-status'], { input: lines.join('\r\n') });
  const out = reply.stdout.replace(/\(\d+\)/g, '(V)').split('\n');
  return {
    out: out.slice(3).filter(Boolean),
    err: reply.stderr.split('\n').filter((line) => line.startsWith('ERROR')),
  };
}

test('--exec echoes its commands, and stops at the first that fails', async () => {
  const reply = await tryCommands(engine, String.raw`writemode on; set "a b" \x00é; get a\ b; get; clear a\ b`);
  expect({ ...reply, stdout: reply.stdout.replace(/\(\d+\)/, '(V)').split('\n') }).toEqual({
    stdout: [
      '>>> writemode on',
      String.raw`>>> set a\x20b \x00\xc3\xa9`,
      'Committed (V)',
      String.raw`>>> get a\x20b`,
      "`a b' is `\\x00\\xc3\\xa9'",
      '>>> get',
      'Usage: get <KEY>',
      'WARNING: the previous command failed, the remaining commands will not be executed.',
      '',
    ],
    stderr: '',
    exit: 1,
  });
});

test('transactions commit whole or not at all, and options end with them', async () => {
  const { out, err } = await script(
    'set t1 1',
    'writemode on',
    ...['begin', 'set t1 1', 'reset', 'set t2 2', 'set t3 3', 'commit'],
    ...['begin', 'clear t2', 'rollback'],
    ...['begin', 'set t4 4', 'set \\xff/x 1', 'commit'],
    ...['begin', 'option on READ_SYSTEM_KEYS', 'get \\xff/conf/log_replicas', 'commit', 'get \\xff/conf/log_replicas'],
    'getrange t',
    'begin',
    'clear t3',
  );
  expect(out.slice(-7)).toEqual([
    'Option enabled for current transaction',
    "`\\xff/conf/log_replicas' is `1'",
    'Nothing to commit',
    'Range limited to 25 keys',
    "`t2' is `2'",
    "`t3' is `3'",
    'Transaction started',
  ]);
  expect(err).toEqual([
    'ERROR: writemode must be enabled to set or clear keys in the database.',
    'ERROR: Key outside legal range (2004)',
    'ERROR: Key outside legal range (2004)',
  ]);
  expect(await fdbcli(engine, 'get t3')).toBe("`t3' is `3'\n");
});

test('a range of several pages arrives whole through a pipe', async () => {
  await engine.client.run(engine.scope, async (txn) => {
    for (let i = 0; i < 300; i++) txn.set(`big/${1000 + i}`, 'v'.repeat(10_000));
  });
  const keys = (await fdbcli(engine, 'getrange big/ big0 250')).match(/(?<=^`big\/)\d+/gm);
  expect(keys).toEqual(Array.from({ length: 250 }, (_, i) => `${1000 + i}`));
});

test('advanceversion raises the version, and never lowers it', async () => {
  const { out } = await script('advanceversion 9000000000000', 'advanceversion 5', 'advanceversion 1e3');
  expect(out.filter((line) => /^Current read version is 9\d{12}$/.test(line))).toHaveLength(2);
  expect(out.at(-1)).toContain('whole number');
});

test('a lock holds until it is lifted with its own UID', async () => {
  const [uid] = /[0-9a-f]{32}/.exec(await fdbcli(engine, 'lock'))!;
  const { out, err } = await script('get l', `unlock ${'0'.repeat(32)}`, 'lock', `unlock ${uid}`, 'get l');
  expect(err).toEqual(Array(3).fill('ERROR: Database is locked (1038)'));
  expect(out.slice(-2)).toEqual(['Database unlocked.', "`l': not found"]);
});

test('a throttle holds back its tag alone, until it is lifted', async () => {
  await fdbcli(engine, 'throttle on tag slow 0 5m');
  expect((await statusJson(engine)).cluster.qos.throttled_tags.manual.count).toBe(1);
  const read = (tag: string) => ['begin', `option on TAG ${tag}`, 'get x', 'rollback'];
  const { out, err } = await script(...read('slow'), ...read('fast'), 'throttle off tag slow', ...read('slow'));
  expect(err).toEqual(['ERROR: Transaction tag is being throttled (1213)']);
  expect(out.filter((line) => line === "`x': not found")).toHaveLength(2);
});

test('latency bands count requests', async () => {
  const config = JSON.stringify({
    get_read_version: { bands: [100] },
    read: { bands: [100] },
    commit: { bands: [100] },
  });
  const set = `set \\xff\\x02/latencyBandConfig ${config.replaceAll('"', '\\"')}`;
  await fdbcli(engine, `option on ACCESS_SYSTEM_KEYS; writemode on; ${set}`);
  await eventually('each kind of request has been counted', async () => {
    await engine.client.run(engine.scope, async (txn) => txn.set('band', (await txn.get('band')) ?? ''));
    const [{ roles }] = Object.values((await engine.status()).processes!);
    return ['grv', 'read', 'commit'].every((kind) =>
      roles.some((role) => role[`${kind}_latency_bands`]?.['100.000000'] > 0),
    );
  });
});

test('maintenance covers one zone at a time, and include takes every port of an IP', async () => {
  const { out, err } = await script(
    ...['maintenance on a 600', 'maintenance on b 600', 'maintenance', 'maintenance off', 'maintenance'],
    ...['exclude no_wait 127.0.0.9:1 127.0.0.9:2 locality_dcid:gone', 'include 127.0.0.9', 'exclude', 'include all'],
  );
  expect(err).toEqual(["ERROR: Zone a is under maintenance. Type `maintenance off' first."]);
  expect(out.slice(0, 4)).toEqual([
    expect.stringMatching(/^Maintenance for zone a will continue for \d+ seconds/),
    'No ongoing maintenance.',
    'There are currently 1 servers or localities being excluded from the database:',
    '  locality_dcid:gone',
  ]);
});

test('a file configures, however it was saved, and regions are refused', async () => {
  const [good, bad] = ['good.json', 'bad.json'].map((name) => join(engine.folder, name));
  writeFileSync(good, '\uFEFF{\r\n"storage_engine": "ssd-2", "logs": 1\r\n}', 'utf16le');
  writeFileSync(bad, '{"logs": 2, "regions": [{"datacenters": [{"id": "a"}]}]}');
  expect(await script(`fileconfigure ${good}`, `fileconfigure ${bad}`)).toEqual({
    out: ['Configuration changed'],
    err: ['ERROR: A regions configuration is not supported by this engine.'],
  });
  expect((await engine.status()).configuration!.logs).toBe(1);
});

test('the cluster file is searched for, but one that is named is never replaced by another', async () => {
  const find = (args: string[], file?: string) =>
    runFdbcli([...args, '--exec', 'get \\xff\\xff/cluster_file_path'], {
      cwd: engine.folder,
      env: { FDB_CLUSTER_FILE: file },
    });
  copyFileSync(engine.clusterFile, join(engine.folder, 'other'));
  expect((await find([])).stdout).toContain("`fdb.cluster'");
  expect((await find([], 'other')).stdout).toContain("`other'");
  expect(await find([], 'missing')).toMatchObject({ exit: 1, stderr: expect.stringContaining("`missing': 1515") });
  expect(await find(['-C', ''])).toMatchObject({ exit: 1, stdout: '' });
});

test('a terminal gets completion, Ctrl-C and a private history', async () => {
  async function converse(...turns: [keys: string, reply: string][]) {
    const args = [fdbcliProgram, '-C', engine.clusterFile, '--no-status', '--timeout', '100'];
    const terminal = spawn(process.execPath, args, { env: { ...process.env, HOME: engine.folder } });
    const exited = new Promise((resolve) => terminal.onExit(({ exitCode }) => resolve(exitCode)));
    let screen = '';
    terminal.onData((text) => (screen += text));
    for (const [keys, reply] of [['', 'fdb> '], ...turns]) {
      if (keys) screen = '';
      terminal.write(keys);
      await eventually(`${reply} is shown`, () => (expect(screen).toContain(reply), true), 60_000);
    }
    terminal.write('\x04');
    expect(await exited).toBe(0);
  }
  await converse(
    ['get x; sleep 90\r', '>>> sleep'],
    ['\x03', 'Interrupted'],
    ['coor', 'coor'],
    ['\t', 'dinators'],
    ['\r', 'Cluster description: test'],
  );
  await converse(['\x1b[A\r', 'Cluster description: test']);
  const history = join(engine.folder, '.fdbcli_history');
  expect(readFileSync(history, 'utf8')).toContain('get x; sleep 90\n');
  expect(statSync(history).mode & 0o777).toBe(0o600);
});

test('before there is a database, commands say so', async () => {
  const empty = await Engine.start({ configuration: false });
  const waiting = execFile(process.execPath, [fdbcliProgram, '-C', empty.clusterFile, '--exec', 'get a']);
  try {
    let warnings = '';
    waiting.stderr!.on('data', (text) => (warnings += text));
    for (const command of ['configure single', 'coordinators auto']) {
      expect((await tryCommands(empty, command)).stderr).toContain('ERROR: There is no database yet.');
    }
    await eventually('the delay is explained', () => warnings.includes('No database has been created'), 60_000);
  } finally {
    waiting.kill();
    await empty.destroy();
  }
});

test('status answers while the server hangs, and kill ends it', async () => {
  const [server] = engine.servers;
  server.signal('SIGSTOP');
  const [hung, timedOut] = await Promise.all([
    statusJson(engine),
    runFdbcli(['-C', engine.clusterFile, '--timeout', '1', '--exec', 'get x']),
  ]).finally(() => server.signal('SIGCONT'));
  expect(hung.client.messages).toMatchObject([{ name: 'quorum_not_reachable' }]);
  expect(timedOut).toEqual({ stdout: '', stderr: 'Specified timeout reached -- exiting...\n', exit: 1 });

  await engine.whenHealthy();
  const { out, err } = await script('kill all', 'kill', 'kill all');
  expect(err).toEqual([expect.stringContaining('No processes to kill')]);
  expect(out.at(-1)).toBe('Attempted to kill 1 processes');
  await eventually('the server has ended', () => !server.running);
});
