import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { spawnTethered } from '../../server/monitor/tether.js';
import { reservePorts } from '../../server/runtime/node/testing/ports.js';
import { useScratchFolders } from '../../server/runtime/node/testing/scratch.js';
import { Engine, serverProgram } from '../support/engine.js';
import { eventually } from '../support/eventually.js';
import { runProgram } from '../support/sandbox.js';
import { programPath } from '../support/tools.js';

const scratch = useScratchFolders();
const ports = await reservePorts();
afterAll(() => ports.release());

const fdbserver = (args, options = {}) =>
  runProgram(process.execPath, [serverProgram, ...args], { cwd: scratch(), ...options });

const snapshot = (folder) =>
  readdirSync(folder, { recursive: true, encoding: 'utf8' })
    .filter((name) => statSync(join(folder, name)).isFile())
    .map((name) => [name, readFileSync(join(folder, name), 'latin1')]);

function expectRefusal({ code, stdout, stderr }, text) {
  expect({ code, stdout, lines: stderr.trimEnd().split('\n') }).toEqual({
    code: 1,
    stdout: '',
    lines: [expect.stringContaining(text)],
  });
}

test('--version names the release that it stands for', async () => {
  const { stdout } = await fdbserver(['--version'], { env: { FDB_REPORTED_VERSION: '7.3.69' } });
  expect(stdout).toMatch(/^FoundationDB 7\.3 \(v7\.3\.69\)\nsource version .*\nprotocol fdb\w+\n$/);
});

describe('beside a running server', () => {
  let engine;
  beforeAll(async () => void (engine = await Engine.start({ configuration: false })));
  afterAll(() => engine?.destroy());

  test('its port is refused', async () => {
    const [{ address, clusterFile }] = engine.servers;
    const folder = scratch();
    const outcome = await fdbserver(['-C', clusterFile, '-p', address, '-d', folder]);
    expectRefusal(outcome, `Cannot listen on ${address}: address already in use`);
    expect(snapshot(folder)).toEqual([['lock', '']]);
  });

  test('its data folder is refused and left as it is, until the server is killed', async () => {
    const [server] = engine.servers;
    server.signal('SIGSTOP');
    const before = snapshot(server.dataFolder);
    const outcome = await fdbserver([
      '-C',
      server.clusterFile,
      '-p',
      `127.0.0.1:${ports.next()}`,
      '-d',
      server.dataFolder,
    ]);
    expectRefusal(outcome, `The data folder ${server.dataFolder} is in use by another process`);
    expect(snapshot(server.dataFolder)).toEqual(before);
    await server.restart();
    expect(server.running).toBe(true);
  });
});

test.each([
  ['a folder', (path) => mkdirSync(path), 'File could not be read'],
  ['empty', (path) => writeFileSync(path, ''), 'is empty'],
  ['invalid', (path) => writeFileSync(path, 'a:b@127.0.0.1'), 'the coordinator "127.0.0.1" is not host:port'],
  ['for TLS', (path) => writeFileSync(path, 'a:b@127.0.0.1:1:tls'), 'asks for TLS'],
])('a cluster file that is %s is refused, even with a seed, and nothing is written', async (_, make, text) => {
  const cwd = scratch();
  make(join(cwd, 'file'));
  const before = snapshot(cwd);
  const address = `127.0.0.1:${ports.next()}`;
  expectRefusal(
    await fdbserver(['-C', 'file', '-p', address, `--seed_connection_string=a:b@${address}`], { cwd }),
    text,
  );
  expect(snapshot(cwd)).toEqual(before);
});

test('a missing FDB_CLUSTER_FILE is refused, although there is an fdb.cluster', async () => {
  const cwd = scratch();
  const address = `127.0.0.1:${ports.next()}`;
  writeFileSync(join(cwd, 'fdb.cluster'), `a:b@${address}`);
  expectRefusal(await fdbserver(['-p', address], { cwd, env: { FDB_CLUSTER_FILE: 'gone' } }), 'gone does not exist');
});

test('a server that outgrows --memory exits, and says why', async () => {
  const address = `127.0.0.1:${ports.next()}`;
  const { code, stderr } = await fdbserver([
    '-C',
    'file',
    '-p',
    address,
    `--seed_connection_string=a:b@${address}`,
    '-m',
    '1',
  ]);
  expect(code).toBe(1);
  expect(stderr).toMatch(/^ERROR: The process uses \d+ bytes of memory, and --memory allows 1048576\n$/);
});

test("fdbmonitor runs it from a conf file in the manual's style", async () => {
  const folder = scratch();
  const port = ports.next();
  writeFileSync(join(folder, 'seed'), `\ufeff# seed\r\ntest:abc@127.0.0.1:${port}\r\n`, 'utf16le');
  const conf = `[general]
    cluster_file = ${folder}/fdb.cluster
    [fdbserver]
    command = "${process.execPath}" "${serverProgram}"
    seed_cluster_file = ${folder}/seed
    public_address = auto:$ID
    listen_address = public
    datadir = ${folder}/data/$ID
    logdir = ${folder}/logs
    logsize = 10MiB
    knob_disable_posix_kernel_aio = 1
    [fdbserver.${port}]`;
  writeFileSync(join(folder, 'conf'), conf);
  const program = programPath('fdbmonitor');
  const monitor = spawnTethered(process.execPath, [program, '--conffile', 'conf', '--lockfile', 'lock'], {
    cwd: folder,
  });
  const closed = new Promise((resolve) => monitor.on('close', resolve));
  let output = '';
  monitor.stdout.on('data', (text) => (output += text));
  try {
    await eventually('it listens', () => output.includes(`Listening on 127.0.0.1:${port}`), 60_000);
  } finally {
    monitor.kill('SIGTERM');
  }
  expect(await closed).toBe(0);
  expect(readFileSync(join(folder, 'fdb.cluster'), 'utf8')).toContain(`test:abc@127.0.0.1:${port}\n`);
  expect(readdirSync(join(folder, 'data', `${port}`))).toContain('processId');
  const [[, trace]] = snapshot(join(folder, 'logs'));
  expect(trace).toMatch(/Severity="30" .* Type="FlagHasNoEffect" .* Flag="--knob_disable_posix_kernel_aio"/);
  expect(trace).toMatch(/<\/Trace>\n$/);
});
