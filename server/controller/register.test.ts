import { expect, test } from '@jest/globals';
import { serveCoordinator } from '../coordinator/coordinator.js';
import { formatConnectionString } from '../protocol/cluster-file.js';
import { errorCode } from '../protocol/errors.js';
import { CoordinatorService } from '../protocol/services/coordinator.js';
import { TimedOut } from '../runtime/faults.js';
import { simulate, startHost } from '../simulation/testing/simulate.js';
import { Register } from './register.js';

const log = { id: 1, address: '10.0.0.1:4500', locality: { processid: 'p', machineid: 'm', zoneid: 'z' } };
const generations = [{ epoch: 50, after: 0, logs: [log], teams: [[0]] }];
const state = (databaseId) => ({ databaseId, recoveries: 1, generations });

async function coordinate(machine) {
  const host = await startHost(machine, { services: [CoordinatorService] });
  serveCoordinator(host.scope, host, {
    dataFolder: '/data',
    address: host.address,
    ownKey: () => 'test:one',
    onDamage() {},
  });
  return host.address;
}

async function coordinators(world, id) {
  const machines = [world.addMachine(), world.addMachine(), world.addMachine()];
  const connection = { description: 'test', id, coordinators: await Promise.all(machines.map(coordinate)) };
  const host = await startHost(world.addMachine());
  const claim = (scope = host.scope.child()) => Register.claim(scope, host, connection, 0);
  return { machines, connection, claim, scope: host.scope };
}

async function reboot(machine) {
  machine.powerOff();
  machine.powerOn();
  await coordinate(machine);
}

test('a later claim sees the state, on any quorum, and the earlier one can write no more', () =>
  simulate(async (_, world) => {
    const { machines, claim } = await coordinators(world, 'one');
    machines[2].powerOff();
    const first = await claim();
    await first.update(() => state('first'));
    await Promise.all([reboot(machines[1]), reboot(machines[2])]);
    machines[0].powerOff();

    const second = await claim();
    expect(second.state.value).toEqual(state('first'));
    expect(second.ballot).toBeGreaterThan(first.ballot);
    await expect(first.update(() => state('late'))).rejects.toMatchObject({
      code: errorCode('coordinated_state_conflict'),
    });
  }));

test('a coordinator whose file is damaged does not count towards a quorum', () =>
  simulate(async (_, world) => {
    const { machines, claim, scope } = await coordinators(world, 'one');
    await (await claim()).update(() => state('first'));
    await scope.sleep(1000);
    for (const file of machines[1].volume.entries.values()) file.data[5] ^= 1;
    await Promise.all([reboot(machines[1]), reboot(machines[2])]);
    machines[0].powerOff();
    await expect(scope.within(60_000, claim)).rejects.toThrow(TimedOut);
  }));

test('a coordinator with a new disk does not make a stale one a quorum, and is given the state again', () =>
  simulate(async (_, world) => {
    const { machines, claim, scope } = await coordinators(world, 'one');
    const [wiped, current, stale] = machines;
    const firstTerm = scope.child();
    const first = await claim(firstTerm);
    await first.update(() => state('earlier'));
    first.spreadState();
    await scope.sleep(5000);
    stale.powerOff();
    await first.update(() => state('later'));
    firstTerm.close();
    wiped.volume.erase('/data');
    current.powerOff();
    await Promise.all([reboot(wiped), reboot(stale)]);
    await expect(scope.within(60_000, claim)).rejects.toThrow(TimedOut);

    await reboot(current);
    const second = await claim();
    expect(second.state.value).toEqual(state('later'));
    wiped.powerOff();
    await second.update(() => state('latest'));
    wiped.volume.erase('/data');
    await reboot(wiped);
    second.spreadState();
    await scope.sleep(20_000);
    current.powerOff();
    expect((await claim()).state.value).toEqual(state('latest'));
  }));

test('a move that is repeated does not undo what the new coordinators have done since', () =>
  simulate(async (_, world) => {
    const [old, next] = [await coordinators(world, 'one'), await coordinators(world, 'next')];
    const leaving = await old.claim();
    await leaving.update(() => ({ ...state('moved'), movingTo: formatConnectionString(next.connection) }));
    await expect(leaving.update(() => state('late'))).rejects.toMatchObject({
      code: errorCode('coordinators_changed'),
    });
    await leaving.completeMove();

    const arrived = await next.claim();
    expect([arrived.state.value, arrived.ballot > 50]).toEqual([state('moved'), true]);
    await arrived.update(() => state('advanced'));
    await (await old.claim()).completeMove();
    expect((await next.claim()).state.value).toEqual(state('advanced'));
  }));
