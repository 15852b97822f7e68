import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, jest, test } from '@jest/globals';
import { stringify } from 'yaml';
import { reservePorts } from '../../server/runtime/node/testing/ports.js';
import { eventually } from '../support/eventually.js';
import { outputOf } from '../support/kubectl.js';
import { claim, runProgram, Sandbox } from '../support/sandbox.js';
import { kubectlPath } from '../support/tools.js';

jest.setTimeout(400_000);

const manifest = (name, spec = {}) => ({
  apiVersion: 'apps.foundationdb.org/v1beta2',
  kind: 'FoundationDBCluster',
  metadata: { name },
  spec: {
    databaseConfiguration: { redundancy_mode: 'single', logs: 1 },
    processCounts: { storage: 1, log: 1, stateless: -1 },
    ...spec,
  },
});

let sandbox: Sandbox;
let ports;
let metricsPort;
let env;

const attempt = (args: string[], input?: string) => runProgram(kubectlPath(), ['fdb', ...args], { env, input });
const fdb = async (...args: string[]) => outputOf(['kubectl fdb', ...args], await attempt(args));
const json = async (...args: string[]) => JSON.parse(await fdb(...args, '-o', 'json'));
const apply = (object) => sandbox.kubectl(['apply', '-f', '-'], stringify(object));
const scrape = async () => (await fetch(`http://127.0.0.1:${metricsPort}/metrics`)).text();

beforeAll(async () => {
  ports = await reservePorts();
  metricsPort = ports.next();
  sandbox = await Sandbox.start({ args: ['--metrics-port', String(metricsPort)] });
  for (const object of [manifest('db'), claim('files')]) await apply(object);
  const [, tools] = await sandbox.waitForOutput(/ PATH="\$PATH":(.*)/);
  env = { KUBECONFIG: sandbox.kubeconfig, KUBERC: 'off', PATH: tools + delimiter + process.env.PATH };
});

afterAll(async () => {
  await sandbox?.destroy();
  ports?.release();
});

test('cli passes on input, output and the exit code', async () => {
  expect((await attempt(['cli'], 'writemode on\nset kept yes\n')).stdout).toContain('Committed');
  expect(await attempt(['cli', '--pod', 'db-storage-1', '--', '--exec', 'get kept; nonsense'])).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("`kept' is `yes'"),
    stderr: expect.stringContaining('nonsense'),
  });
});

test('a wrong name changes nothing, and is answered with the right ones', async () => {
  const refusals = [
    [['status', '-n', 'other'], 'the namespace other has no FoundationDBCluster'],
    [['remove', 'db', 'log-1', 'storge-1'], 'db has no process group or pod named "storge-1"; did you mean storage-1?'],
    [['restore', 'bd', '--backup', 'db'], expect.stringMatching(/no FoundationDBCluster named "bd"; it has db/)],
    [
      ['backup', 'start', 'db', '--volume=files', '--retention=7'],
      'spec.retention: write a time such as 7d, 12h or 1h30m',
    ],
  ];
  for (const [args, message] of refusals) {
    const { code, stderr } = await attempt(args);
    expect([code, stderr.replace(/^error: (.*)\n$/, '$1')]).toEqual([1, message]);
  }
  const { items } = JSON.parse(
    await sandbox.kubectl(['get', 'fdb,foundationdbbackups,foundationdbrestores', '-o=json']),
  );
  expect(items.map(({ spec }) => spec)).toEqual([manifest('db').spec]);
});

describe('plan', () => {
  test('names the steps of an edit from a Windows file, and changes nothing', async () => {
    const file = join(sandbox.dir, 'edit.yaml');
    const edited = manifest('db', {
      processCounts: { storage: 2, log: 1, stateless: -1 },
      databaseConfiguration: { redundancy_mode: 'single' },
    });
    const text = [claim('other'), edited, manifest('new')].map((each) => stringify(each)).join('---\n');
    writeFileSync(file, `\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');
    const objects = () => sandbox.kubectl(['get', 'fdb,pods,pvc', '-o', 'custom-columns=:metadata.uid,:spec']);
    const before = await objects();
    expect(await fdb('plan', '-f', file)).toBe(`FoundationDBCluster default/db would be edited
  spec.databaseConfiguration.logs: 1 -> (not set)
  spec.processCounts.storage: 1 -> 2
The operator would:
  1. add db-storage-2
  2. configure logs=3

FoundationDBCluster default/new would be created
The operator would:
  1. add new-storage-1, new-log-1
  2. create a single database
`);
    expect(await objects()).toBe(before);
  });

  test('finds nothing to do for what is applied', async () => {
    const { stdout } = await attempt(['plan', '-f', '-', '-o', 'json'], stringify(manifest('db')));
    expect(JSON.parse(stdout).items).toMatchObject([{ change: 'none', edits: [], steps: [], warnings: [] }]);
  });

  test('gives the line of each mistake, whoever would have refused it', async () => {
    const parameters = { processes: { general: { customParameters: ['knob_x=$UNSET'] } } };
    const specs = [{ procesCounts: {} }, { engine: 'Apple', version: '7.3.69' }, parameters];
    const { code, stderr } = await attempt(
      ['plan', '-f', '-'],
      specs.map((it) => stringify(manifest('db', it))).join('---\n'),
    );
    expect([code, ...stderr.trim().split('\n')]).toEqual([
      1,
      '-:13: spec.procesCounts: unknown field; did you mean "processCounts"?',
      expect.stringMatching(/^-:27: spec.engine: .*the engine cannot change/),
      expect.stringMatching(/^-:45: spec.processes.general.customParameters\[0\]: \$UNSET is not set/),
    ]);
  });
});

test('remove and restart return once it is done, and a watch follows them', async () => {
  const watch = spawn(kubectlPath(), ['fdb', 'status', '--watch'], { env: { ...process.env, ...env } });
  const closed = once(watch, 'close');
  let frames = '';
  watch.stdout.setEncoding('utf8').on('data', (text) => (frames += text));
  try {
    await eventually('the watch has begun', () => / storage-1 .* Up /.test(frames));
    expect(await fdb('remove', 'db', 'db-storage-1')).toBe('Removed storage-1, and db is Ready\n');
    expect(await sandbox.kubectl(['get', 'pods,pvc', '-o', 'name'])).not.toContain('storage-1');
    await eventually('the watch shows the new pod', () => / storage-2 .* Up /.test(frames));
  } finally {
    watch.kill('SIGINT');
    await closed;
  }

  const uids = () => sandbox.kubectl(['get', 'pods', '-o', 'jsonpath={.items[*].metadata.uid}']);
  const [log, storage] = (await uids()).split(' ');
  await fdb('restart', 'db', 'storage-2');
  const recreated = await uids();
  expect(recreated.split(' ').map((uid) => [log, storage].includes(uid))).toEqual([true, false]);

  const started = Date.now();
  await fdb('restart', 'db');
  const { ready, processes } = await json('status');
  const sinceRequest = (Date.now() - started) / 1000;
  expect([ready, processes.map(({ uptimeSeconds }) => uptimeSeconds < sinceRequest)]).toEqual([true, [true, true]]);
  expect(await uids()).toBe(recreated);
});

test('a backup shows in the status and the metrics, and is restored only into an empty cluster', async () => {
  await apply(manifest('copy'));
  const started = await json('backup', 'start', 'db', '--volume', 'files', '--agents', '1');
  expect(started.status.backupDetails).toMatchObject({ running: true, restorable: true });
  expect(await fdb('status', 'db')).toMatch(/^Backup +db: Running, restorable from \S+Z to \S+Z/m);
  await eventually('the lag is served', async () => /^fdb_backup_lag_seconds\{.*name="db"\} \d/m.test(await scrape()));
  expect(await fdb('backup', 'stop', 'db')).toMatch(/^db: Stopped, restorable/);
  expect(await fdb('backup')).toMatch(/^db +db +Stopped +\S+Z +\S+Z/m);

  const restore = (cluster) => attempt(['restore', cluster, '--backup', 'db', '--agents', '1']);
  const [refused, restored] = await Promise.all(['db', 'copy'].map(restore));
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringMatching(/error: db-.* failed: .*non-empty/) });
  expect(restored).toMatchObject({ code: 0, stdout: expect.stringMatching(/^Restored db into copy at version \d+/) });
  expect(await fdb('cli', 'copy', '--exec', 'get kept')).toContain("`kept' is `yes'");
});

test('a snapshot is restored as a new cluster, and never over one that exists', async () => {
  expect(await fdb('snapshot', 'db', '--volume', 'files', '--name', 'before')).toMatch(
    /^before has 3 images of db as of \S+Z/,
  );
  await fdb('cli', 'db', '--exec', 'writemode on; clear kept');
  expect(await attempt(['restore', 'db', '--snapshot', 'before'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('db exists'),
  });
  expect(await fdb('restore', 'clone', '--snapshot', 'before')).toBe('Restored before into clone\n');
  expect(await fdb('cli', 'clone', '--exec', 'get kept')).toContain("`kept' is `yes'");
});

test('the series of a cluster end with it', async () => {
  const running = /^fdb_process_role\{namespace="default",name="copy",.*role="storage"\} 1$/m;
  await eventually('its processes are served', async () => running.test(await scrape()));
  await sandbox.kubectl(['delete', 'fdb', 'copy']);
  await eventually('they are not', async () => !(await scrape()).includes('name="copy"'));
  expect(await scrape()).toContain('fdb_cluster_info{namespace="default",name="db"');
});
