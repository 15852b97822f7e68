import { randomFillSync } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { cpus, freemem, totalmem } from 'node:os';
import type { Clock, Random, System } from '../runtime.js';
import { runProgram } from './program.js';

/** Node.js fires a longer timer at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

export function createClock(background: boolean): Clock {
  return {
    now: () => performance.now(),
    wallTime: () => Date.now(),
    setTimer(delay, callback) {
      let timer: NodeJS.Timeout;
      const wait = (left: number) => {
        const step = Math.min(left, LONGEST_TIMER);
        timer = setTimeout(left > step ? () => wait(left - step) : callback, step);
        if (background) timer.unref();
      };
      wait(Math.max(delay, 0));
      return () => clearTimeout(timer);
    },
    defer: (callback) => void setImmediate(callback),
  };
}

export function createRandom(): Random {
  const pool = new Uint32Array(512);
  let used = pool.length;
  return {
    float() {
      if (used === pool.length) {
        randomFillSync(pool);
        used = 0;
      }
      return ((pool[used++]! >>> 11) * 2 ** 32 + pool[used++]!) / 2 ** 53;
    },
  };
}

/** Leaves out mapped files where the kernel tells them apart: the store maps its tables, and those pages are cache. */
export function residentBytes(): number {
  try {
    const kibibytes = /^RssAnon:\s*(\d+)/m.exec(readFileSync('/proc/self/status', 'latin1'))?.[1];
    if (kibibytes) return Number(kibibytes) * 1024;
  } catch {
    // Not Linux.
  }
  return process.memoryUsage.rss();
}

export const nodeSystem: System = {
  usage() {
    const { user, system } = process.cpuUsage();
    let busy = 0;
    let idle = 0;
    for (const { times } of cpus()) {
      busy += times.user + times.nice + times.sys + times.irq;
      idle += times.idle;
    }
    const machineTotalBytes = Math.min(totalmem(), process.constrainedMemory() || Infinity);
    return {
      cpuSeconds: (user + system) / 1e6,
      residentBytes: residentBytes(),
      machineTotalBytes,
      machineFreeBytes: Math.min(freemem(), machineTotalBytes),
      machineBusySeconds: busy / 1000,
      machineTotalSeconds: (busy + idle) / 1000,
    };
  },
  exit: (code) => process.exit(code),
  run: runProgram,
  keepAlive() {
    if (holders++ === 0) (anchor ??= setInterval(() => {}, LONGEST_TIMER)).ref();
    let held = true;
    return () => {
      if (held && --holders === 0) anchor?.unref();
      held = false;
    };
  },
};

/** One timer serves all callers of `keepAlive`, since a client calls it for every request. */
let anchor: NodeJS.Timeout | undefined;
let holders = 0;

export const isKeptAlive = (): boolean => holders > 0;
