import { expect, test } from '@jest/globals';
import { simulate } from '../simulation/testing/simulate.js';
import { Cancelled, Fault, TimedOut } from './faults.js';
import { Watched } from './watched.js';

test('closing a scope cancels what waits in its children', () =>
  simulate(async (scope) => {
    const parent = scope.child();
    const waits = [parent.child().sleep(1000), new Watched(0).changed(parent.child())];
    parent.close();
    for (const wait of waits) await expect(wait).rejects.toThrow(Cancelled);
  }));

test('a time limit cancels the task, and a failure in the background comes out of run', () =>
  simulate(async (scope) => {
    let inner;
    await expect(scope.within(10, (wait) => (inner = wait).sleep(20))).rejects.toThrow(TimedOut);
    expect(inner.closed).toBe(true);
    const failing = scope.run((own) => {
      own.spawn('background', () => Promise.reject(new Fault('disk on fire')));
      return own.sleep(20);
    });
    await expect(failing).rejects.toThrow('disk on fire');
    expect(scope.closed).toBe(false);
  }));

test('attempt swallows faults, but neither bugs nor its own cancellation', () =>
  simulate(async (scope) => {
    expect(await scope.attempt(() => Promise.reject(new Fault()))).toBeUndefined();
    await expect(scope.attempt(() => Promise.reject(new TypeError()))).rejects.toThrow(TypeError);
    const own = scope.child();
    const attempt = own.attempt((wait) => wait.sleep(10));
    own.close();
    await expect(attempt).rejects.toThrow(Cancelled);
  }));

test('chores that tick wake together, whenever they began', () =>
  simulate(async (scope) => {
    const wakings = await Promise.all(
      [30, 260, 410].map(async (start) => {
        await scope.tick(500);
        await scope.sleep(start);
        await scope.tick(500);
        return scope.runtime.clock.now();
      }),
    );
    expect(Math.max(...wakings) - Math.min(...wakings)).toBeLessThan(20);
  }));
