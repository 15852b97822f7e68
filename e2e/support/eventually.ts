import { setTimeout as sleep } from 'node:timers/promises';

/**
 * Calls `probe` until it neither throws nor gives `false`, `null` or `undefined`, and returns what it gave.
 * So a probe may be a condition, a look-up or a block of `expect` calls that ends in `return true`.
 */
export async function eventually<T>(
  what: string,
  probe: () => T | Promise<T>,
  timeoutMs = 180_000,
): Promise<NonNullable<Exclude<T, false>>> {
  for (const deadline = Date.now() + timeoutMs; ; await sleep(300)) {
    let failure = '';
    try {
      const result = await probe();
      if (result !== false && result != null) return result as NonNullable<Exclude<T, false>>;
    } catch (error) {
      failure = `\n${error instanceof Error ? error.message : error}`;
    }
    if (Date.now() > deadline) throw new Error(`Waited ${timeoutMs / 1000} s in vain until ${what}.${failure}`);
  }
}
