import type { Runtime, Trace } from '../runtime.js';
import { nodeDisk } from './disk.js';
import { createNetwork } from './network.js';
import { createClock, createRandom, nodeSystem } from './system.js';

export interface NodeRuntimeOptions {
  /** Without it, events are dropped. */
  readonly trace?: Trace;
  /** Timers and sockets do not keep the process alive. */
  readonly background?: boolean;
}

function ignore(): void {}

export function createNodeRuntime({ trace, background = false }: NodeRuntimeOptions = {}): Runtime {
  return {
    clock: createClock(background),
    random: createRandom(),
    network: createNetwork(background),
    disk: nodeDisk,
    trace: trace ?? { info: ignore, warn: ignore, error: ignore },
    system: nodeSystem,
    force: () => false,
    reached: ignore,
  };
}
