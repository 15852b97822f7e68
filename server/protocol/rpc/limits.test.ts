import { describe, expect, test } from '@jest/globals';
import { simulate, startHost } from '../../simulation/testing/simulate.js';
import { errorCode } from '../errors.js';
import { answersIn, requestFrame, unchecked } from '../testing/raw-peer.js';
import { bytes, nothing, text, uint } from './codec.js';
import { greeting, Kind } from './link.js';
import { defineService, jsonMethod, Lane, method } from './service.js';
import * as is from './shape.js';

const Test = defineService(99, {
  work: method(bytes, nothing),
  watch: method(bytes, nothing, { lane: Lane.Watch }),
  poll: jsonMethod(is.none, is.none),
  read: method(uint, bytes, { repeatable: true }),
  readLater: method(uint, bytes, { repeatable: true }),
  echo: jsonMethod(is.object({ count: is.whole }), is.object({ count: is.whole })),
});
const [OVERLOADED, TOO_MANY_WATCHES] = [errorCode('server_overloaded'), errorCode('too_many_watches')];

async function setUp(world, knobs = {}) {
  const server = await startHost(world.addMachine(), { services: [Test], knobs });
  const { scope } = server;
  const seen = { open: 0, reads: 0, events: [] };
  world.observers.add(
    ({ process, event, details }) => process === server.runtime && seen.events.push(`${event}: ${details.error}`),
  );
  const hang = (_, caller) => (seen.open++, caller.scope.onClose(() => seen.open--), new Promise(() => {}));
  const read = (size) => (seen.reads++, 'x'.repeat(size));
  const readLater = (size) => scope.sleep(10).then(() => read(size));
  const echo = (request) => (request.count === 13 ? { count: 'many' } : request);
  server.transport.serve(scope, Test, 7, { work: hang, watch: hang, poll: hang, read, readLater, echo });

  async function connect(services = []) {
    const host = await startHost(world.addMachine(), { services });
    const call = (method, request?, wait?) =>
      host.transport.call({ address: server.address, id: 7 }, method, request, wait);
    /** Gives the codes of those that were refused. */
    const open = async (method, count, { request = method === Test.poll ? undefined : '', wait = host.scope } = {}) => {
      const refusals = [];
      for (let i = 0; i < count; i++) call(method, request, wait).catch(({ code }) => refusals.push(code));
      await scope.sleep(500);
      return refusals;
    };
    return { host, call, open };
  }

  async function connectRaw(hello = true) {
    const connection = await world.addMachine().start().network.connect(server.address);
    const peer = {
      connection,
      closed: false,
      answers: [],
      send: (...request) => connection.send(requestFrame(...request)),
    };
    let frames = 0;
    connection.receive(
      (frame) => frames++ > 0 && peer.answers.push(...answersIn(frame, bytes)),
      () => (peer.closed = true),
    );
    if (hello) connection.send(greeting(false));
    await scope.sleep(100);
    return peer;
  }
  return { server, seen, connect, connectRaw };
}

describe('open requests', () => {
  test('a connection at its limit keeps its heartbeats, watches and polls, and gets its places back', () =>
    simulate(async (scope, world) => {
      const { seen, connect } = await setUp(world, { maxRequestsPerConnection: 20, maxWatchesPerConnection: 5 });
      const { host, open } = await connect();
      const wait = host.scope.child();
      expect(await open(Test.work, 22, { wait })).toEqual([OVERLOADED, OVERLOADED]);
      expect(await open(Test.watch, 6)).toEqual([TOO_MANY_WATCHES]);
      expect(await open(Test.poll, 65)).toEqual([OVERLOADED]);
      await scope.sleep(60_000);
      expect(seen.open).toBe(20 + 5 + 64);
      wait.close();
      expect(await open(Test.work, 21)).toEqual([OVERLOADED]);
    }));

  test('a process at its limit serves other servers and a few requests of each client, until one goes', () =>
    simulate(async (_, world) => {
      const { connect } = await setUp(world, { maxRequests: 30, maxWatches: 3 });
      const [greedy, modest, peer] = [await connect(), await connect(), await connect([Test])];
      expect([await greedy.open(Test.work, 31), await greedy.open(Test.watch, 3)]).toEqual([[OVERLOADED], []]);
      expect(await modest.open(Test.work, 1, { request: 'x'.repeat(5000) })).toEqual([OVERLOADED]);
      expect([await modest.open(Test.work, 9), await modest.open(Test.watch, 1)]).toEqual([
        [OVERLOADED],
        [TOO_MANY_WATCHES],
      ]);
      expect([await peer.open(Test.work, 100), await peer.open(Test.watch, 100)]).toEqual([[], []]);
      greedy.host.runtime.kill();
      await modest.open(Test.work, 0);
      expect([await modest.open(Test.work, 23), await modest.open(Test.watch, 3)]).toEqual([[OVERLOADED], []]);
    }));

  test('their bytes count, and so do those that want no reply', () =>
    simulate(async (scope, world) => {
      const { server, seen, connect } = await setUp(world, { maxRequestBytes: 100_000, maxRequestsPerConnection: 20 });
      expect(await (await connect()).open(Test.work, 6, { request: 'x'.repeat(10_000) })).toEqual([OVERLOADED]);
      const { transport } = (await connect()).host;
      for (let i = 0; i < 50; i++) transport.notify({ address: server.address, id: 7 }, Test.work, '');
      await scope.sleep(500);
      expect(seen.open).toBe(5 + 20);
    }));
});

describe('a slow reader', () => {
  const SIZE = 400_000;
  const knobs = { maxReplyBytesPerConnection: 1_000_000 };

  test('has its requests wait, even within one frame, and then gets every reply in order', () =>
    simulate(async (scope, world) => {
      const { seen, connect, connectRaw } = await setUp(world, knobs);
      const slow = await connectRaw();
      slow.connection.pause();
      slow.send(Test.read, 7, Array(20).fill(SIZE));
      slow.send(Test.read, 7, Array(10).fill(SIZE), 21);
      await scope.sleep(20_000);
      expect(seen.reads).toBe(4);
      expect(await (await connect()).call(Test.read, 1)).toBe('x');
      slow.connection.resume();
      await scope.sleep(5000);
      expect(slow.answers.map(({ number, reply }) => [number, reply.length])).toEqual(
        Array.from({ length: 30 }, (_, i) => [i + 1, SIZE]),
      );
    }));

  test('is refused the reads under way that no longer fit', () =>
    simulate(async (scope, world) => {
      const slow = await (await setUp(world, knobs)).connectRaw();
      slow.connection.pause();
      slow.send(Test.readLater, 7, Array(50).fill(SIZE));
      await scope.sleep(2000);
      slow.connection.resume();
      await scope.sleep(1000);
      const refused = slow.answers.filter(({ code }) => code === OVERLOADED).length;
      expect([slow.answers.length, 50 - refused < 15]).toEqual([50, true]);
    }));

  test('shares the limit of the process with the others, and is dropped in the end, which frees its part', () =>
    simulate(async (scope, world) => {
      const { seen, connectRaw } = await setUp(world, { maxReplyBytes: 3_000_000 });
      const stall = async () => {
        const [slow, before] = [await connectRaw(), seen.reads];
        slow.connection.pause();
        slow.send(Test.read, 7, Array(50).fill(SIZE));
        await scope.sleep(1000);
        return seen.reads - before;
      };
      expect([await stall(), await stall()]).toEqual([10, 4]);
      await scope.sleep(35_000);
      expect(seen.events).toEqual(Array(2).fill('PeerRefused: The peer does not read its replies'));
      expect(await stall()).toBe(10);
    }));
});

test('a peer that does not greet is dropped in seconds, and one that asks nothing in minutes', () =>
  simulate(async (scope, world) => {
    const { seen, connectRaw } = await setUp(world);
    const [mute, idle] = [await connectRaw(false), await connectRaw()];
    await scope.sleep(7000);
    expect([mute.closed, idle.closed, seen.events]).toEqual([true, false, ['PeerRefused: The peer sent no greeting']]);
    await scope.sleep(610_000);
    expect(idle.closed).toBe(true);
  }));

describe('bad messages', () => {
  test('an ill-typed request or reply fails alone, and names its field', () =>
    simulate(async (_, world) => {
      const { seen, connect } = await setUp(world);
      const { call, open } = await connect();
      await open(Test.poll, 1);
      const [request, broken, reply, extra] = await Promise.allSettled([
        call(Test.echo, { count: -1 }),
        call(unchecked(Test.echo), '{"count":'),
        call(Test.echo, { count: 13 }),
        call(unchecked(Test.echo), '{"count":1,"junk":[],"__proto__":{}}'),
      ]);
      expect(request.reason).toMatchObject({
        code: 2000,
        message: expect.stringContaining('echo: count must be a whole'),
      });
      expect(broken.reason.message).toContain('must be JSON');
      expect(reply.reason).toMatchObject({ code: 1044, message: expect.stringContaining('count must be a whole') });
      expect([extra.value, seen.open]).toEqual(['{"count":1}', 1]);
    }));

  test('the sender of an unreadable frame hears why, and the server traces it once', () =>
    simulate(async (scope, world) => {
      const { seen, connect, connectRaw } = await setUp(world);
      const raw = await connectRaw();
      raw.connection.send(Buffer.of(99, 1));
      raw.send(Test.work, 7, ['']);
      raw.send(Test.work, 7, ['']);
      raw.send(Test.read, 7, [1], 2);
      await scope.sleep(100);
      expect(raw.answers.map(({ kind }) => kind)).toEqual([Kind.Unreadable, Kind.Unreadable, Kind.Reply]);
      expect(seen.events).toEqual(['BadMessage: The message is of no known kind']);
      await expect((await connect()).call({ code: 5, request: text }, '')).rejects.toThrow('no known method');
    }));
});
