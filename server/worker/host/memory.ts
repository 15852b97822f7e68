import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { Fault } from '../../runtime/faults.js';
import { residentBytes } from '../../runtime/node/system.js';
import type { Scope } from '../../runtime/scope.js';

const CHECK_INTERVAL = 1000;
const LARGE_HEAP_BYTES = 100_000_000;
/**
 * By how many percent the heap may outgrow what is live. Left alone, V8 allows 300. The same few percent of a small
 * heap would mean collecting all the time, for little gain.
 */
const GROWTH = { small: 70, large: 25 };

/** Keeps garbage in bounds, and fails the scope if the process outgrows `limitBytes`. 0 is no limit. */
export function watchMemory(scope: Scope, limitBytes: number): void {
  scope.spawn('memory', async () => {
    for (let growth; ; await scope.tick(CHECK_INTERVAL)) {
      const wanted = getHeapStatistics().used_heap_size < LARGE_HEAP_BYTES ? GROWTH.small : GROWTH.large;
      if (growth !== wanted) setFlagsFromString(`--heap-growing-percent=${(growth = wanted)}`);
      if (limitBytes > 0 && residentBytes() > limitBytes) {
        throw new Fault(`The process uses ${residentBytes()} bytes of memory, and --memory allows ${limitBytes}`);
      }
    }
  });
}
