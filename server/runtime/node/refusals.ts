// Why a handshake was refused: how one end tells the other, and how both log it.
import type { IncomingMessage } from 'node:http';
import { NetworkFault } from '../faults.js';
import type { Trace } from '../runtime.js';

export const PLAIN_TO_TLS = 'plain text was sent to a port that needs TLS';
export const TLS_TO_PLAIN = 'TLS was sent to a port that speaks plain text';

const HEADER = 'fdb-refusal';
const QUIET_TIME = 10_000;
const MOST_AT_ONCE = 20;

export class Refusal extends NetworkFault {
  /** The peer hears the `reason`. The `detail` may give away the rules, so it is only logged. */
  constructor(
    readonly reason: string,
    detail?: string,
    byPeer = false,
  ) {
    const cause = `${reason}${detail ? ` (${detail})` : ''}`.replace(/[^ -~]/g, '?').slice(0, 500);
    super(`${byPeer ? 'refused by the peer' : 'refused here'}: ${cause}`);
  }

  static from({ headers }: IncomingMessage): Refusal | undefined {
    const reason = headers[HEADER];
    return typeof reason === 'string' ? new Refusal(reason, undefined, true) : undefined;
  }

  asResponse(status = '403 Forbidden'): string {
    return `HTTP/1.1 ${status}\r\nConnection: close\r\n${HEADER}: ${this.reason}\r\n\r\n`;
  }

  asRequest(): string {
    return `OPTIONS * HTTP/1.1\r\nHost: peer\r\nConnection: close\r\n${HEADER}: ${this.reason}\r\n\r\n`;
  }
}

/** Logs each cause once in a while for each source, and only so many in all: peers try again several times a second. */
export class RefusalLog {
  private readonly recent = new Set<string>();
  private suppressed = 0;

  constructor(private readonly trace: Trace) {}

  /** `source` is what stays the same when the peer tries again. */
  record(peer: string, refusal: Refusal, source = peer, event = 'HandshakeRefused'): void {
    const key = `${source} ${refusal.message}`;
    if (this.recent.has(key) || this.recent.size >= MOST_AT_ONCE) return void this.suppressed++;
    this.recent.add(key);
    setTimeout(() => this.recent.delete(key), QUIET_TIME).unref();
    this.trace.warn(event, { peer, error: refusal.message, suppressed: this.suppressed || undefined });
    this.suppressed = 0;
  }
}

/** For programs with no trace file: the line that tells their user of an event, if it is about connecting. */
export function connectionNotice(event: string, { peer, error }: Readonly<Record<string, unknown>> = {}) {
  if (event === 'HandshakeRefused') return `No connection with ${String(peer)}: ${String(error)}`;
  return event === 'TlsRefreshFailed' ? String(error) : undefined;
}
