import { expect, test } from '@jest/globals';
import { simulate } from '../testing/simulate.js';

test('timers fire in order of time', async () => {
  const fired = await simulate(async (scope, world) => {
    const times = [];
    const delays = world.dice.some(
      Array.from({ length: 200 }, (_, i) => i * 10),
      200,
    );
    for (const delay of delays) scope.runtime.clock.setTimer(delay, () => times.push(delay));
    scope.runtime.clock.setTimer(5, () => times.push('cancelled'))();
    await scope.sleep(3_000_000);
    return times;
  });
  expect(fired).toEqual(Array.from({ length: 200 }, (_, i) => i * 10));
});

test('every promise that an event settles runs on before the next event', () =>
  simulate(async (scope) => {
    let depth = 0;
    scope.runtime.clock.defer(async () => {
      while (depth < 1000) depth = await Promise.resolve(depth + 1);
    });
    expect(await new Promise((resolve) => scope.runtime.clock.defer(() => resolve(depth)))).toBe(1000);
  }));

test('a seed repeats, and another differs', async () => {
  const digest = (seed) =>
    simulate(async (scope, world) => {
      await scope.sleep(10);
      return world.digest.toString();
    }, seed);
  expect(await digest(7)).toBe(await digest(7));
  expect(await digest(7)).not.toBe(await digest(8));
});

test('a killed process runs nothing more, and a frozen one catches up', () =>
  simulate(async (scope, world) => {
    const [killed, frozen] = [world.addMachine().start(), world.addMachine().start()];
    const woke = [];
    for (const process of [killed, frozen]) void process.scope.sleep(10).finally(() => woke.push(process.name));
    killed.kill();
    killed.trace.error('Unheard');
    frozen.freeze();
    await scope.sleep(100);
    expect(woke).toEqual([]);
    frozen.thaw();
    await scope.sleep(1);
    expect(woke).toEqual([frozen.name]);
  }));

test.each([
  ['an error is traced', (scope) => (scope.runtime.trace.error('Broken'), scope.sleep(10)), /Broken/],
  ['a callback throws', (scope) => (scope.runtime.clock.defer(() => JSON.parse('{')), scope.sleep(10)), /JSON/],
  ['it waits for nothing', (scope) => scope.whenClosed(), /Nothing more can happen/],
  ['it takes too long', (scope) => scope.sleep(1e9).then(() => scope.sleep(1)), /virtual time/],
])('a run fails if %s', (_, main, message) => expect(simulate(main)).rejects.toThrow(message));

test('choices are forced only once that is switched on, and then only some of them', () =>
  simulate(async ({ runtime }, world) => {
    const tryAll = () => Array.from({ length: 20_000 }, (_, i) => runtime.force(`choice ${i % 40}`));
    expect(tryAll()).not.toContain(true);
    world.forcing = true;
    tryAll();
    expect(world.coverage.size).toBeGreaterThan(5);
    expect(world.coverage.size).toBeLessThan(35);
  }));
