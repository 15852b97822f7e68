import type { Runtime } from '../runtime/runtime.js';
import type { Knobs } from './knobs.js';
import type { Transport } from './rpc/transport.js';

/** What a role or a client gets from the process that it runs in. */
export interface Host {
  readonly runtime: Runtime;
  readonly transport: Transport;
  readonly knobs: Knobs;
}
