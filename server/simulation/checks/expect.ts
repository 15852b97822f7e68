import { TimedOut } from '../../runtime/faults.js';
import type { Scope, Task } from '../../runtime/scope.js';

/** The database broke a promise. Not a `Fault`, so that nothing takes it for bad luck and tries again. */
export class Violation extends Error {
  override name = 'Violation';
}

const SHOWN_BEFORE = 60;
const SHOWN_AFTER = 200;

export function expectThat(condition: unknown, complaint: string): asserts condition {
  if (!condition) throw new Violation(complaint);
}

/** Compares as JSON, and shows the place where the two first differ. */
export function expectEqual(actual: unknown, expected: unknown, subject: string): void {
  const [found, wanted] = [JSON.stringify(actual ?? null), JSON.stringify(expected ?? null)];
  if (found === wanted) return;
  let place = 0;
  while (found[place] === wanted[place]) place++;
  const excerpt = (text: string) => text.slice(Math.max(0, place - SHOWN_BEFORE), place + SHOWN_AFTER);
  throw new Violation(
    `${subject} is wrong at character ${place}\n  found  ${excerpt(found)}\n  wanted ${excerpt(wanted)}`,
  );
}

/** For what must happen sooner or later. `goal` may be a function, to say how far the task got. */
export async function expectWithin<T>(scope: Scope, limit: number, goal: string | (() => string), task: Task<T>) {
  try {
    return await scope.within(limit, task);
  } catch (error) {
    if (!(error instanceof TimedOut)) throw error;
    throw new Violation(`after ${limit / 1000} s, still waiting for ${typeof goal === 'string' ? goal : goal()}`);
  }
}
