import { expect, test } from '@jest/globals';
import { Cancelled } from '../../runtime/faults.js';
import { simulate, startHost } from '../../simulation/testing/simulate.js';
import { errorCode, fdbError } from '../errors.js';
import { SERVICES } from '../services/all.js';
import { bytes, decode, nothing, uint } from './codec.js';
import { greeting } from './link.js';
import { defineService, method } from './service.js';

const Test = defineService(99, { double: method(uint, uint), hang: method(nothing, nothing) });
const failsWith = (promise, name) => expect(promise).rejects.toMatchObject({ code: errorCode(name) });

async function setUp(world, local = false) {
  const machine = world.addMachine();
  const server = await startHost(machine, { services: [Test] });
  const client = local ? server : await startHost(world.addMachine());
  const role = server.scope.child();
  const callers = [];
  server.transport.serve(role, Test, 7, {
    double: (value) => (value === 0 ? Promise.reject(fdbError('not_committed')) : value * 2),
    hang: (_, caller) => (callers.push(caller.scope), new Promise(() => {})),
  });
  const call = (name, request?, scope?) =>
    client.transport.call({ address: server.address, id: 7 }, Test[name], request, scope);
  return { machine, server, client, role, callers, call };
}

test.each([false, true])('replies, errors, withdrawal and the end of a role (same process: %s)', (local) =>
  simulate(async (_, world) => {
    const { client, role, callers, call } = await setUp(world, local);
    await failsWith(call('double', 0), 'not_committed');
    const wait = client.scope.child();
    const [withdrawn, open] = [call('hang', undefined, wait), call('hang')];
    expect(await call('double', 2 ** 40)).toBe(2 ** 41);

    wait.close();
    await expect(withdrawn).rejects.toThrow(Cancelled);
    await callers[0].whenClosed();
    expect(callers[1].closed).toBe(false);
    role.close();
    await failsWith(open, 'broken_promise');
    await failsWith(call('double', 1), 'broken_promise');
  }),
);

test('a slow answer is waited for, but a silent peer is given up at both ends', () =>
  simulate(async (scope, world) => {
    const { machine, callers, call } = await setUp(world);
    const open = call('hang');
    await scope.sleep(120_000);
    expect(callers[0].closed).toBe(false);
    world.network.partition([machine]);
    await failsWith(open, 'request_maybe_delivered');
    await callers[0].whenClosed();
    await failsWith(call('double', 1), 'connection_failed');
  }));

test('a peer of another protocol version hears ours and is turned away', () =>
  simulate(async (scope, world) => {
    const { server, client, call } = await setUp(world);
    const connection = await client.runtime.network.connect(server.address);
    connection.send(greeting(false, 9999));
    const frames = [];
    await scope.wait((closed) => connection.receive((frame) => frames.push(frame), closed));
    expect(frames.map((frame) => decode(bytes, frame))).toEqual(['fdb-operator']);
    expect(await call('double', 1)).toBe(2);
  }));

test('no two methods share a number', () => {
  const codes = SERVICES.flatMap((service) => Object.values(service).map(({ code }) => code));
  expect(new Set(codes).size).toBe(codes.length);
});
