import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, beforeEach, expect, test } from '@jest/globals';
import { MutationType } from '../../server/protocol/mutation.js';
import { Agent, rowsOf, runTool, succeed, Tools } from '../support/backup.js';
import { Engine } from '../support/engine.js';
import { eventually } from '../support/eventually.js';
import { S3Server } from '../support/s3.js';
import { programPath } from '../support/tools.js';

let s3: S3Server;
let source: Tools;
let destination: Tools;
let agent: Agent;

beforeAll(async () => {
  const tools = async () => new Tools(await Engine.start());
  [s3, source, destination] = await Promise.all([S3Server.start(), tools(), tools()]);
  agent = new Agent(source.engine);
  new Agent(destination.engine);
});
afterAll(() => Promise.all([s3.stop(), source.engine.destroy(), destination.engine.destroy()]));
beforeEach(() => Promise.all([source.clear(), destination.clear()]));

test('a backup to a folder outlasts a killed agent and a recovery, and restores to a time without its source', async () => {
  const base = join(source.engine.folder, 'backups');
  const { client, scope, clusterFile, servers } = source.engine;
  await source.write(rowsOf('big/', 30, 100_000));
  await succeed(source.backup('start', '-t', 'daily', '-z', '-s', '3600', '-d', `file://${base}`));
  await source.whenCaughtUp('daily');
  const cli = [programPath('fdbcli'), '-C', clusterFile, '--exec', 'status'];
  expect(`${execFileSync(process.execPath, cli)}`).toMatch(/Backup and DR:\n {2}Running backups +- 1\n/);

  await agent.kill();
  await source.write(rowsOf('before/', 100));
  await servers[0]!.restart();
  await client.run(scope, async (txn) => {
    txn.atomic(MutationType.AppendIfFits, 'before/0001', 'more');
    txn.clear('before/0002');
  });
  const wanted = await source.rows();
  // Gives the clocks a margin: the index is as exact as a commit is quick.
  await scope.sleep(300);
  const time = new Date().toISOString();
  await scope.sleep(300);
  await source.clear('big/0010', 'c');
  agent = new Agent(source.engine);
  await source.whenCaughtUp('daily');
  await succeed(source.backup('discontinue', '-t', 'daily', '-w'));

  const { DestinationURL: url, Status: status } = await source.status('daily');
  expect([url, status.Name]).toEqual([`file://${base}/${readdirSync(base)[0]}`, 'Completed']);
  await succeed(destination.restore('start', '-r', url, '--timestamp', time, '-w'));
  expect(await destination.rows()).toEqual(wanted);

  const again = await destination.restore('start', '-r', url);
  expect([again.code, again.stderr]).toEqual([1, expect.stringContaining('non-empty destination database')]);
  expect(await succeed(runTool('fdbbackup', ['delete', '-d', url]))).toContain('entire container has been deleted');
  expect(existsSync(url.slice('file://'.length))).toBe(false);
  expect([...source.engine.errors(), ...destination.engine.errors()]).toEqual([]);
});

test("a backup to S3 has Apple's keys, hides its secret, and restores a range under another prefix", async () => {
  const url = s3.url('team/nightly', { account: `${s3.accessKey}:top/secret+key` });
  await source.write([...rowsOf('a/', 60, 100_000), ...rowsOf('b/', 5), ...rowsOf('c/', 5)]);
  await succeed(
    source.backup(
      'start',
      '-t',
      's3',
      '-w',
      '-k',
      'a/ a0',
      '-k',
      'b/',
      '-d',
      url,
      '--knob_http_request_aws_v4_header=true',
    ),
  );

  const shapes = (await s3.keys()).filter((key) => !key.includes('/fdb-operator/'));
  expect(new Set(shapes.map((key) => key.replace(/[0-9a-f]{32}/, 'UID').replace(/(?<=[,.])\d+/g, 'N')))).toEqual(
    new Set([
      'backups/team/nightly',
      'data/team/nightly/kvranges/snapshot.N/0/range,N,UID,N',
      'data/team/nightly/logs/0000/0000/log,N,N,UID,N',
      'data/team/nightly/properties/mutation_log_type',
      'data/team/nightly/snapshots/snapshot,N,N,N',
    ]),
  );
  const restored = await succeed(
    destination.restore('start', '-r', url, '-w', '--remove_prefix', 'a/', '--add-prefix', '\\x01'),
  );
  expect(await destination.rows()).toEqual(rowsOf('\x01', 60, 100_000));

  const status = await source.status('s3');
  expect(status.DestinationURL).toBe(s3.url('team/nightly', { account: s3.accessKey }));
  const shown = [
    restored,
    await succeed(destination.restore('status')),
    JSON.stringify(await source.engine.status()),
    agent.output,
  ];
  expect(shown.join()).not.toContain('top/secret');

  const intruder = await destination.backup('start', '-d', url);
  expect([intruder.code, intruder.stderr]).toEqual([1, expect.stringContaining('holds a backup of another database')]);
});

test('a restore keeps its destination locked while the agents are paused, and an abort unlocks it', async () => {
  await source.write(rowsOf('k', 10));
  await succeed(source.backup('start', '-t', 'once', '-w', '-d', `file://${source.engine.folder}/once`));
  const url = (await source.status('once')).DestinationURL;
  await succeed(destination.backup('pause'));
  await succeed(destination.restore('start', '-t', 'held', '-r', url));
  const isLocked = async () => (await destination.engine.status()).database_lock_state!.locked;
  await eventually('the database is locked', isLocked);
  expect(await succeed(destination.restore('status', '-t', 'held'))).toMatch(
    /^Tag: held {2}UID: \w{32} {2}State: queued /,
  );
  expect(await succeed(destination.restore('abort', '-t', 'held'))).toBe('RESTORE_ABORT Tag: held  State: aborted\n');
  expect(await destination.rows()).toEqual([]);
});
