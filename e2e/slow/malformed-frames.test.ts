import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect as connectSocket } from 'node:net';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { WebSocket } from 'ws';
import { describeCode, errorCode } from '../../server/protocol/errors.js';
import { MutationType } from '../../server/protocol/mutation.js';
import { encode, text, uint } from '../../server/protocol/rpc/codec.js';
import { greeting, Kind } from '../../server/protocol/rpc/link.js';
import { Lane } from '../../server/protocol/rpc/service.js';
import { SERVICES } from '../../server/protocol/services/all.js';
import { CommitProxyService, GrvProxyService } from '../../server/protocol/services/commit.js';
import { StorageService } from '../../server/protocol/services/storage.js';
import { anyBuffer, damage, seeded } from '../../server/protocol/testing/properties.js';
import { answersIn, requestFrame } from '../../server/protocol/testing/raw-peer.js';
import { Engine } from '../support/engine.js';
import { eventually } from '../support/eventually.js';
import { fdbcli, runFdbcli } from '../support/fdbcli.js';

const FRAMES = 1_000_000;
const BURST = 10_000;
const VALUE = 'v'.repeat(100_000);

let engine, generation;
beforeAll(async () => {
  // A server that held on to what it is sent, or to what it cannot send, would exit at this limit.
  engine = await Engine.start({ args: ['--memory', '500MiB', '--knob_max_read_transaction_life_versions', '1000000'] });
  await engine.client.run(engine.scope, async (txn) => txn.set('large', VALUE));
  await engine.whenHealthy();
  ({ generation } = await engine.status());
});
afterAll(() => engine?.destroy());

async function connect(onFrame) {
  const connection = await engine.scope.runtime.network.connect(engine.servers[0].address);
  let frames = 0;
  connection.receive(
    (frame) => frames++ > 0 && onFrame(frame),
    () => {},
  );
  connection.send(greeting(false));
  return connection;
}

const readVersion = () => engine.client.run(engine.scope, (txn) => txn.getReadVersion());

async function expectServing() {
  expect(await fdbcli(engine, 'writemode on; set alive yes; get alive')).toContain("`alive' is `yes'");
  expect([(await engine.status()).generation, engine.errors()]).toEqual([generation, []]);
}

const withBody = ({ code }, id, body) =>
  requestFrame({ code, request: { write: (w) => body.forEach((byte) => w.byte(byte)) } }, id, [0]);

/** A valid request of each kind that clients send to the roles, with the role that serves it now. */
async function validRequests() {
  const version = await readVersion();
  const [{ id: storage }, { id: proxy }, { id: grv }] = ['storage', 'commitProxies', 'grvProxies'].map(
    (kind) => engine.client.info.value[kind][0],
  );
  const range = { begin: 'a', end: 'c' };
  const read = { version, key: 'a', keys: ['a', 'b'], range, limits: { rows: 5, bytes: 50 }, bytes: 5, limit: 5 };
  const conflicts = { keys: ['a'], ranges: [range] };
  const mutations = [{ type: MutationType.Set, key: 'a', value: 'b' }];
  const { get, getMany, getRange, watch, splitPoints, measure } = StorageService;
  return [
    ...[get, getMany, getRange, watch, splitPoints].map((method) => [method, storage, read]),
    [measure, storage, [range]],
    [CommitProxyService.locate, proxy, read],
    [CommitProxyService.commit, proxy, { readVersion: 0, flags: 0, reads: conflicts, writes: conflicts, mutations }],
    [GrvProxyService.getReadVersion, grv, { priority: 1, transactions: 1, tags: ['a'] }],
  ].map(([method, id, request]) => ({ method, id, body: encode(method.request, request) }));
}

/** Each is wrong in exactly one way, so each gets one answer. */
async function malformedFrames() {
  const cutShort = (await validRequests()).flatMap(({ method, id, body }) => {
    const whole = withBody(method, id, body);
    return Array.from({ length: whole.length - 1 }, (_, i) => whole.subarray(0, i + 1));
  });
  const controls = SERVICES.flatMap((service) => Object.values(service)).filter(({ lane }) => lane === Lane.Control);
  const illTyped = controls.flatMap((method) => [
    ...['null', '[[[]]]', '{"key":', '"\0'].map((json) => withBody(method, 0, encode(text, json))),
    withBody(method, 0, encode(uint, 2 ** 52)),
    withBody(method, 0, Buffer.alloc(12, 0xff)),
  ]);
  const noise = fc
    .sample(anyBuffer(), seeded())
    .flatMap((data) => [Buffer.of(200, ...data), withBody({ code: 4000 }, 0, data)]);
  return [...cutShort, ...illTyped, ...noise];
}

/** Binary, whole, shorter than 126 bytes, and masked with zeros. */
const asWebSocketFrame = (payload) => Buffer.of(0x82, 0x80 | payload.length, 0, 0, 0, 0, ...payload);

test('a million malformed frames are each refused by the decoder, and the server goes on serving', async () => {
  const frames = await malformedFrames();
  const invalid = errorCode('client_invalid_operation');
  let refused = 0;
  let onAnswers = () => {};
  // Written to the socket in bursts, since a call for each frame would take longer than the server does.
  const [host, port] = engine.servers[0].address.split(':');
  const socket = connectSocket(Number(port), host);
  const webSocket = new WebSocket(`ws://${host}:${port}`, { createConnection: () => socket });
  await once(webSocket, 'message');
  webSocket.send(greeting(false));
  webSocket.on('message', (frame) => {
    for (const { kind, code } of answersIn(frame)) if (kind === Kind.Unreadable || code === invalid) refused++;
    onAnswers();
  });
  const burst = Buffer.concat(Array.from({ length: BURST }, (_, i) => asWebSocketFrame(frames[i % frames.length])));
  for (let sent = BURST; sent <= FRAMES; sent += BURST) {
    socket.write(burst);
    const awaited = sent === FRAMES ? sent : sent - BURST;
    while (refused < awaited) await new Promise((resolve) => (onAnswers = resolve));
  }
  webSocket.terminate();
  expect(refused).toBe(FRAMES);
  await expectServing();
}, 600_000);

test('so it does after damaged requests, many of which reach the roles', async () => {
  const requests = await validRequests();
  let done = false;
  const connection = await connect((frame) => (done ||= frame.includes(describeCode(errorCode('broken_promise')))));
  for (const [i, spoil] of fc.sample(damage, seeded(5000)).entries()) {
    const { method, id, body } = requests[i % requests.length];
    // A commit keeps its flags, since with others it may rightly wipe the system keys.
    const kept = method === CommitProxyService.commit ? 2 : 0;
    const frame = withBody(method, id, Buffer.concat([body.subarray(0, kept), spoil(body.subarray(kept))]));
    // Number 0 wants no reply, so any number of them may be open.
    connection.send(frame.fill(0, 1, 2));
  }
  connection.send(requestFrame(StorageService.get, 0, [{ version: 0, key: '' }]));
  await eventually('the last request, to a role that is not there, has failed', async () => done);
  await expectServing();
  connection.close();
});

test('a client that asks for gigabytes and reads nothing holds up only itself', async () => {
  await engine.client.run(engine.scope, async (txn) => txn.set('large', VALUE));
  const version = await readVersion();
  const { id } = engine.client.info.value.storage[0];
  let answers = 0;
  const connection = await connect((frame) => (answers += [...answersIn(frame, StorageService.get.reply)].length));
  connection.pause();
  connection.send(requestFrame(StorageService.get, id, Array(20_000).fill({ version, key: 'large' })));
  await expectServing();
  // Too old by the time they are read, so the rest are answered with errors.
  await eventually('the version has passed', async () => (await readVersion()) > version + 1_500_000);
  connection.resume();
  await eventually('every read is answered', async () => answers === 20_000);
  connection.close();
});

test('the user of a wrong cluster file is told so', async () => {
  const clusterFile = `${engine.folder}/wrong.cluster`;
  writeFileSync(clusterFile, `other:cluster@${engine.servers[0].address}`);
  const { stdout, stderr, exit } = await runFdbcli(['-C', clusterFile, '--exec', 'status; get a']);
  const told = `The peer belongs to another cluster: ${engine.servers[0].address} serves the cluster test`;
  expect([stdout, stderr, exit]).toEqual([expect.stringContaining(told), expect.stringContaining(told), 1]);
});
