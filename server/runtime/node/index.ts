import { NETWORK_KNOBS, type NetworkKnobs } from '../network-knobs.js';
import type { Runtime, Trace } from '../runtime.js';
import { nodeDisk } from './disk.js';
import { NodeNetwork } from './network.js';
import { connectionNotice, RefusalLog } from './refusals.js';
import { ignore, type Sockets } from './sockets.js';
import { createClock, createRandom, nodeSystem } from './system.js';
import { Keyring } from './tls/keyring.js';
import type { TlsSettings } from './tls/settings.js';

export interface NodeRuntimeOptions {
  /** Without it, events are dropped. */
  readonly trace?: Trace;
  /** Timers and sockets do not keep the process alive. */
  readonly background?: boolean;
  /** What is left out comes from the `FDB_TLS_*` variables. */
  readonly tls?: TlsSettings;
  /** No address without `:tls` is dialled. */
  readonly tlsOnly?: boolean;
  readonly knobs?: NetworkKnobs;
}

export interface NodeRuntime extends Runtime {
  /** For a program that speaks more than frames. */
  readonly sockets: Sockets;
}

const NO_TRACE: Trace = { info: ignore, warn: ignore, error: ignore };

/** For a program without trace files: tells its user, once for each cause, why it cannot connect. */
export function noticesTo(show: (line: string) => void): Trace {
  const shown = new Set<string>();
  return {
    ...NO_TRACE,
    warn(event, details) {
      const line = connectionNotice(event, details);
      if (!line || shown.has(line)) return;
      shown.add(line);
      show(line);
    },
  };
}

export function createNodeRuntime(options: NodeRuntimeOptions = {}): NodeRuntime {
  const { trace = NO_TRACE, background = false, tls = {}, tlsOnly = false, knobs = NETWORK_KNOBS } = options;
  const keyring = new Keyring(tls, knobs.tlsCertRefreshDelaySeconds * 1000, trace);
  const sockets = { background, tlsOnly, knobs, keyring, refusals: new RefusalLog(trace) };
  return {
    clock: createClock(background),
    random: createRandom(),
    network: new NodeNetwork(sockets),
    disk: nodeDisk,
    trace,
    system: nodeSystem,
    force: () => false,
    reached: ignore,
    sockets,
  };
}
