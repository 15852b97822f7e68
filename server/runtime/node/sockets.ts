import type { NetworkKnobs } from '../network-knobs.js';
import type { RefusalLog } from './refusals.js';
import type { Keyring } from './tls/keyring.js';

/** What all the sockets of a process share. */
export interface Sockets {
  /** They do not keep the process alive. */
  readonly background: boolean;
  /** No address without `:tls` is dialled. */
  readonly tlsOnly: boolean;
  readonly knobs: NetworkKnobs;
  readonly keyring: Keyring;
  readonly refusals: RefusalLog;
}

export const TCP = { noDelay: true, keepAlive: true, keepAliveInitialDelay: 15_000 };

export function ignore(): void {}
