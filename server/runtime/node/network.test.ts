import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, afterEach, expect, test } from '@jest/globals';
import { WebSocket } from 'ws';
import { NetworkFault } from '../faults.js';
import { createNodeRuntime } from './index.js';
import { reservePorts } from './testing/ports.js';
import { useScratchFolders } from './testing/scratch.js';

const scratch = useScratchFolders();
const ports = await reservePorts();
const { network } = createNodeRuntime();
const listeners = [];

afterEach(() => {
  delete process.env.FDB_HOSTS_FILE;
  for (const listener of listeners.splice(0)) listener.close();
});
afterAll(() => ports.release());

async function listen(accept, host = '127.0.0.1') {
  const port = ports.next();
  listeners.push(await network.listen(`${host}:${port}`, accept));
  return { port, address: `${host}:${port}` };
}

const framesUntilClosed = (connection) =>
  new Promise<Buffer[]>((resolve) => {
    const frames = [];
    connection.receive(
      (frame) => frames.push(frame),
      () => resolve(frames),
    );
  });

function greet(connection) {
  connection.send(Buffer.from('hello'));
  connection.close();
}

const greetingFrom = async (address) => String(await framesUntilClosed(await network.connect(address)));

test('frames arrive whole and in order, also those sent just before a close', async () => {
  const sent = [Buffer.from('a'), Buffer.alloc(0), Buffer.alloc(30_000_000, 'xyz'), Buffer.from('z')];
  let accept;
  const received = new Promise<Buffer[]>((resolve) => (accept = (peer) => resolve(framesUntilClosed(peer))));
  const connection = await network.connect((await listen(accept)).address);
  for (const frame of sent) connection.send(frame);
  connection.close();
  connection.send(Buffer.from('too late'));
  expect((await received).map((frame, i) => frame.equals(sent[i]))).toEqual([true, true, true, true]);
});

test('what comes before `receive` is kept for it, and not delivered inside the call', async () => {
  const { address } = await listen(greet);
  const connection = await network.connect(address);
  await greetingFrom(address);
  const events = [];
  await new Promise((resolve) => {
    connection.receive((frame) => events.push(String(frame)), resolve);
    events.push('registered');
  });
  expect(events).toEqual(['registered', 'hello']);
});

const hasIpv6 = Object.values(networkInterfaces()).some((list) => list.some(({ address }) => address === '::1'));
(hasIpv6 ? test : test.skip)('IPv6 works', async () => {
  const connection = await network.connect((await listen(greet, '[::1]')).address);
  expect(connection.remoteAddress).toMatch(/^\[::1\]:\d+$/);
  expect(String(await framesUntilClosed(connection))).toBe('hello');
});

test('a web page is refused', async () => {
  let accepted = 0;
  const { address } = await listen(() => accepted++);
  const [error] = await once(new WebSocket(`ws://${address}`, { origin: 'http://localhost' }), 'error');
  expect(error.message).toContain('403');
  expect(accepted).toBe(0);
});

test('failures are faults that name the address and the cause', async () => {
  const { address } = await listen(greet);
  await expect(network.listen(address, greet)).rejects.toEqual(
    new NetworkFault(`Cannot listen on ${address}: address already in use`),
  );
  const nobody = `127.0.0.1:${ports.next()}`;
  await expect(network.connect(nobody)).rejects.toThrow(`Cannot connect to ${nobody}: connection refused`);
  await expect(network.connect(`${address}:tls`)).rejects.toThrow(NetworkFault);
});

test('names come from the system, or from FDB_HOSTS_FILE alone, read anew each time', async () => {
  const { port } = await listen(greet);
  expect(await greetingFrom(`localhost:${port}`)).toBe('hello');
  const hosts = (process.env.FDB_HOSTS_FILE = join(scratch(), 'hosts'));
  writeFileSync(hosts, '# 127.0.0.1 pod.test\n');
  await expect(network.connect(`pod.test:${port}`)).rejects.toThrow('The name pod.test does not resolve');
  await expect(network.connect(`localhost:${port}`)).rejects.toThrow(NetworkFault);
  writeFileSync(hosts, '127.0.0.1\tother.test Pod.test # new\r\n');
  expect(await greetingFrom(`pod.test:${port}`)).toBe('hello');
});

test('a background runtime lets its program end, but not while it is kept alive', async () => {
  const { address } = await listen((peer) => peer.receive((frame) => peer.send(frame), Object));
  const program = `
    const { createNodeRuntime } = await import('./dist/server/runtime/node/index.js');
    const { clock, network, system } = createNodeRuntime({ background: true });
    const release = system.keepAlive();
    const connection = await network.connect('${address}');
    clock.setTimer(Infinity, () => console.log('too soon'));
    clock.setTimer(20, () => connection.send(Buffer.from('echo')));
    connection.receive((frame) => (console.log(String(frame)), release()), () => {});`;
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', program]);
  expect(stdout).toBe('echo\n');
});
