// One connection, as either end sees it. Each end's first frame is a greeting: a fixed text, the protocol version, and
// whether a server sends it. After it a frame is a run of messages:
//   kind (1 byte), request number (uint), and for a request: method (uint), instance (uint), body.
import { Fault } from '../../runtime/faults.js';
import type { Connection } from '../../runtime/runtime.js';
import type { Scope } from '../../runtime/scope.js';
import { fdbError } from '../errors.js';
import { PROTOCOL_VERSION } from '../release.js';
import { Malformed, Reader, Writer } from './wire.js';

export enum Kind {
  Request,
  Reply,
  Failure,
  Withdraw,
  Ping,
  Pong,
  /** The rest of a frame was dropped, for the reason that follows. */
  Unreadable,
}

export interface Traffic {
  bytesSent: number;
  bytesReceived: number;
  connections: number;
}

export interface LinkEnd {
  readonly isServer: boolean;
  greeted?(): void;
  /** Gets each frame after the greeting. A fault that it throws ends the connection. */
  receive(reader: Reader): void;
  flushed?(): void;
  heartbeat(): void;
}

const GREETING = 'fdb-operator';
const FRAME_TARGET_BYTES = 1 << 20;
export const HEARTBEAT_INTERVAL = 1000;

export function greeting(isServer: boolean, version = PROTOCOL_VERSION): Buffer {
  const writer = new Writer(32);
  writer.bytes(GREETING);
  writer.uint(version);
  writer.byte(isServer ? 1 : 0);
  return writer.finish();
}

/** Greets, batches the messages of a tick into one frame, and counts heartbeats of silence. Ends with its scope. */
export class Link {
  /** Counted in heartbeats rather than in time, so that a stall of our own does not condemn the peer. */
  silentBeats = 0;
  greeted = false;
  /** The first release does not say what it is, and makes no claims. */
  peerKind: 'server' | 'client' | 'unsaid' = 'unsaid';
  private connection: Connection | undefined;
  private outgoing: Writer | undefined;

  constructor(
    private readonly scope: Scope,
    private readonly traffic: Traffic,
    private readonly end: LinkEnd,
  ) {
    let cancel = () => {};
    const schedule = () => {
      cancel = scope.runtime.clock.setTimer(HEARTBEAT_INTERVAL, () => {
        schedule();
        this.silentBeats++;
        end.heartbeat();
      });
    };
    schedule();
    scope.onClose(() => cancel());
  }

  /** Until this is true, nothing has left the process. */
  get attached(): boolean {
    return this.connection !== undefined;
  }

  attach(connection: Connection): void {
    if (this.scope.closed) return connection.close();
    this.connection = connection;
    this.traffic.connections++;
    this.scope.onClose(() => {
      this.traffic.connections--;
      connection.close();
    });
    connection.receive(
      (frame) => this.guard(() => this.receive(frame)),
      () => this.scope.close(),
    );
    connection.send(greeting(this.end.isServer));
    this.flush();
  }

  /** Starts a message. The caller writes the rest of it before returning. */
  begin(kind: Kind, number: number): Writer {
    if (this.outgoing && this.outgoing.length > FRAME_TARGET_BYTES) this.flush();
    if (!this.outgoing) {
      this.outgoing = new Writer(512);
      this.scope.runtime.clock.defer(() => this.flush());
    }
    this.outgoing.byte(kind);
    this.outgoing.uint(number);
    return this.outgoing;
  }

  flush(): void {
    if (!this.outgoing || !this.connection) return;
    const frame = this.outgoing.finish();
    this.outgoing = undefined;
    this.traffic.bytesSent += frame.length;
    this.connection.send(frame);
    this.end.flushed?.();
  }

  /** Whatever goes wrong with what the peer has sent ends this connection and nothing else. */
  guard(read: () => void): void {
    try {
      read();
    } catch (error) {
      if (error instanceof Fault) this.refuse(error);
      else this.scope.fail('receive', error);
    }
  }

  refuse(cause: Fault): void {
    this.scope.runtime.trace.warn('PeerRefused', { peer: this.connection?.remoteAddress, error: cause.message });
    this.scope.close(cause);
  }

  private receive(frame: Buffer): void {
    this.silentBeats = 0;
    this.traffic.bytesReceived += frame.length;
    if (this.greeted) this.end.receive(new Reader(frame));
    else this.checkGreeting(new Reader(frame));
  }

  private checkGreeting(reader: Reader): void {
    if (reader.bytes() !== GREETING) throw new Malformed('The peer is not a program of this engine');
    const version = reader.uint();
    if (version !== PROTOCOL_VERSION) {
      throw fdbError('incompatible_protocol_version', `it has ${version} and this program ${PROTOCOL_VERSION}`);
    }
    if (reader.remaining > 0) this.peerKind = reader.byte() === 1 ? 'server' : 'client';
    this.greeted = true;
    this.end.greeted?.();
  }
}
