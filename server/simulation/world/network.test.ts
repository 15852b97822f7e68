import { expect, test } from '@jest/globals';
import { simulate } from '../testing/simulate.js';

/** A server, and a connection to it. Each side's list gets what that side hears. */
async function connected(world) {
  const server = world.addMachine('server').start();
  const client = world.addMachine().start();
  const heard = { server: [], client: [] };
  const record = (connection, list) =>
    connection.receive(
      (frame) => list.push(frame.toString()),
      () => list.push('closed'),
    );
  let accepted;
  await server.network.listen(`${server.machine.ip}:1`, (each) => record((accepted = each), heard.server));
  const connection = await client.network.connect('server:1');
  record(connection, heard.client);
  return { server, client, heard, connection, accepted, send: (text) => connection.send(Buffer.from(text)) };
}

const numbers = Array.from({ length: 500 }, (_, i) => String(i));

test('frames arrive in order, then the close', () =>
  simulate(async (scope, world) => {
    const { heard, connection, send } = await connected(world);
    numbers.forEach(send);
    connection.close();
    await scope.sleep(1000);
    expect(heard).toEqual({ server: [...numbers, 'closed'], client: [] });
  }));

test('a reset loses only the end of the stream, and both sides hear of it', () =>
  simulate(async (scope, world) => {
    const { heard, connection, send } = await connected(world);
    numbers.forEach(send);
    connection.reset();
    send('late');
    await scope.sleep(1000);
    expect(heard.server.length).toBeLessThan(numbers.length);
    expect(heard).toEqual({ server: [...numbers.slice(0, heard.server.length - 1), 'closed'], client: ['closed'] });
  }));

test('when one end is severed, the other hears nothing', () =>
  simulate(async (scope, world) => {
    const { heard, connection, accepted } = await connected(world);
    connection.sever();
    accepted.send(Buffer.from('late'));
    await scope.sleep(1000);
    expect(heard).toEqual({ server: [], client: ['closed'] });
  }));

test('a dead process resets and refuses connections', () =>
  simulate(async (scope, world) => {
    const { server, client, heard } = await connected(world);
    server.kill();
    await expect(client.network.connect('server:1')).rejects.toThrow('refused');
    await scope.sleep(100);
    expect(heard.client).toEqual(['closed']);
  }));

test.each([
  [false, ['closed']],
  [true, []],
])('a dead machine is silent; back with newIp %s, a frame gets %j', (newIp, answer) =>
  simulate(async (scope, world) => {
    const { server, client, heard, send } = await connected(world);
    server.machine.powerOff();
    send('lost');
    await scope.sleep(10_000);
    expect(heard.client).toEqual([]);
    server.machine.powerOn({ newIp });
    send('again');
    await scope.sleep(100);
    expect(heard).toEqual({ server: [], client: answer });
    await server.machine.start().network.listen('0.0.0.0:1', () => {});
    expect((await client.network.connect('server:1')).remoteAddress).toBe(`${server.machine.ip}:1`);
  }),
);

test('a one-way partition holds frames up in that direction until it heals', () =>
  simulate(async (scope, world) => {
    const { server, heard, accepted, send } = await connected(world);
    const heal = world.network.partition([server.machine], 'incoming');
    send('in');
    accepted.send(Buffer.from('out'));
    await scope.sleep(1000);
    expect(heard).toEqual({ server: [], client: ['out'] });
    heal();
    await scope.sleep(100);
    expect(heard.server).toEqual(['in']);
  }));

test('an address is taken once, and an unknown name is a fault', () =>
  simulate(async (_, world) => {
    const { server, client } = await connected(world);
    await expect(server.network.listen('0.0.0.0:1', () => {})).rejects.toThrow('in use');
    await expect(client.network.connect('nowhere:1')).rejects.toThrow('no IP address');
  }));
