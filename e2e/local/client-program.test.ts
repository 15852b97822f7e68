import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Engine } from '../support/engine.js';
import { repositoryRoot } from '../support/tools.js';

let engine;
let programs = 0;

beforeAll(async () => {
  engine = await Engine.start();
  mkdirSync(join(engine.folder, 'node_modules'));
  symlinkSync(repositoryRoot, join(engine.folder, 'node_modules', 'fdb-operator'));
});
afterAll(() => engine?.destroy());

/** Runs an application in the folder of the cluster file. It must end by itself. */
async function run(source, { extension = 'mjs', env = {} } = {}) {
  const path = join(engine.folder, `program-${programs++}.${extension}`);
  writeFileSync(path, source);
  const options = { cwd: engine.folder, env, timeout: 90_000 };
  return (await promisify(execFile)(process.execPath, [path], options)).stdout.trim();
}

const withClient = (body, options) =>
  run(`import * as fdb from 'fdb-operator/client'; fdb.setAPIVersion(720); ${body}`, options);

const ROUND_TRIP = `setAPIVersion(720);
  const db = open();
  db.set('a', 'b').then(() => db.get('a')).then((value) => console.log(String(value)));`;

test.each([
  ['named imports', `import { open, setAPIVersion } from 'fdb-operator/client';`, 'mjs'],
  ['a default import', `import fdb from 'fdb-operator/client'; const { open, setAPIVersion } = fdb;`, 'mjs'],
  ['require', `const { open, setAPIVersion } = require('fdb-operator/client');`, 'cjs'],
])('a program with %s finds ./fdb.cluster, and exits without closing', async (_, header, extension) => {
  expect(await run(header + ROUND_TRIP, { extension })).toBe('b');
});

test('a watch keeps a program running until it fires', async () => {
  const watching = withClient(`const watch = await fdb.open().clearAndWatch('flag');
    await fdb.open().set('watching', '');
    watch.promise.then(console.log);`);
  const { client, scope } = engine;
  const ready = await client.run(scope, async (txn) => (await txn.get('watching')) ?? txn.watch('watching'));
  await ready.promise;
  await client.run(scope, async (txn) => txn.set('flag', '1'));
  expect(await watching).toBe('true');
});

test('a cluster file that was named is never passed over for another', async () => {
  writeFileSync(join(engine.folder, 'bad.cluster'), 'nonsense');
  const opening = (argument, FDB_CLUSTER_FILE) =>
    withClient(`try { fdb.open(${argument}); console.log('open') } catch (e) { console.log(e.code, e.message) }`, {
      env: { FDB_CLUSTER_FILE },
    });
  expect(await opening(`'fdb.cluster'`, 'bad.cluster')).toBe('open');
  expect(await opening('', 'bad.cluster')).toMatch(/^2104 .*bad\.cluster/);
  expect(await opening('', 'missing.cluster')).toMatch(/^1515 .*missing\.cluster does not exist/);
  expect(await opening('', '')).toMatch(/^1515 .*FDB_CLUSTER_FILE is set but empty/);
  expect(await opening(`'node_modules'`)).toMatch(/^1513 .*node_modules/);
});

test('setting up in the wrong order is refused', async () => {
  const output = await run(`import fdb from 'fdb-operator/client';
    const attempt = (call) => { try { call() } catch (error) { console.log(error.message) } };
    attempt(() => fdb.open());
    attempt(() => fdb.setAPIVersion(800));
    fdb.setAPIVersion(720);
    attempt(() => fdb.setAPIVersion(710));
    fdb.open();
    attempt(() => fdb.configNetwork({}));`);
  const causes = ['Choose an API version', 'from 500 to 730', 'already set to 720', 'before the first'];
  expect(output.split('\n')).toEqual(causes.map((cause) => expect.stringContaining(cause)));
});

test('API version 500 has the old minimum and the old versionstamp offsets', async () => {
  const output = await run(`import fdb from 'fdb-operator/client';
    fdb.setAPIVersion(500);
    const db = fdb.open().at('old/');
    await db.min('min', Buffer.of(5));
    await db.atomicOp(fdb.MutationType.SetVersionstampedKey, Buffer.from('s..........\\x05\\0'), '');
    await db.atomicOp(fdb.MutationType.SetVersionstampedValue, 'v', Buffer.alloc(10));
    const [min, key, value] = await db.getRangeAllStartsWith('');
    console.log(min[1][0], key[0].length, value[1].length);`);
  expect(output).toBe('0 11 10');
});

test('a program whose database is down gets its timeout, and exits', async () => {
  await engine.servers[0].kill();
  const body = `await fdb.open(undefined, { transaction_timeout: 300 }).get('a').catch((e) => console.log(e.code));`;
  expect(await withClient(body)).toBe('1031');
});

test('a program exits while it is still dialling a coordinator that drops packets', async () => {
  // A listener that never accepts drops further packets once its short queue is full.
  const deaf = `const server = net.createServer().listen({ host: '127.0.0.1', port: 0, backlog: 1 }, () => {
    fs.writeSync(1, String(server.address().port));
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100_000);
    process.exit();
  })`;
  const listener = spawn(process.execPath, ['-e', deaf]);
  const port = Number(await once(listener.stdout, 'data'));
  const queue = Array.from({ length: 4 }, () => connect(port, '127.0.0.1').on('error', () => {}));
  try {
    await once(queue[0], 'connect');
    writeFileSync(join(engine.folder, 'deaf.cluster'), `deaf:deaf@127.0.0.1:${port}`);
    const body = `await fdb.open('deaf.cluster', { transaction_timeout: 100 }).get('a').catch((e) => console.log(e.code));`;
    expect(await withClient(body)).toBe('1031');
  } finally {
    for (const socket of queue) socket.destroy();
    listener.kill('SIGKILL');
  }
});
