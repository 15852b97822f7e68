// One connection, as either end sees it. Each end's first frame is a greeting; after it a frame is a run of messages:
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
}

export interface Traffic {
  bytesSent: number;
  bytesReceived: number;
  connections: number;
}

const GREETING = 'fdb-operator';
const FRAME_TARGET_BYTES = 1 << 20;
export const HEARTBEAT_INTERVAL = 1000;

/** Greets, batches the messages of a tick into one frame, and counts heartbeats of silence. Ends with its scope. */
export class Link {
  /** Counted in heartbeats rather than in time, so that a stall of our own does not condemn the peer. */
  silentBeats = 0;
  greeted = false;
  private connection: Connection | undefined;
  private outgoing: Writer | undefined;

  constructor(
    private readonly scope: Scope,
    private readonly traffic: Traffic,
    private readonly handle: (kind: Kind, number: number, reader: Reader) => void,
    private readonly heartbeat: () => void,
  ) {
    let cancel = () => {};
    const schedule = () => {
      cancel = scope.runtime.clock.setTimer(HEARTBEAT_INTERVAL, () => {
        schedule();
        this.silentBeats++;
        this.heartbeat();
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
      (frame) => this.receive(frame),
      () => this.scope.close(),
    );
    const greeting = new Writer(32);
    greeting.bytes(GREETING);
    greeting.uint(PROTOCOL_VERSION);
    connection.send(greeting.finish());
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
  }

  private receive(frame: Buffer): void {
    this.silentBeats = 0;
    this.traffic.bytesReceived += frame.length;
    const reader = new Reader(frame);
    try {
      if (!this.greeted) return this.checkGreeting(reader);
      while (reader.remaining > 0 && !this.scope.closed) this.handle(reader.byte(), reader.uint(), reader);
    } catch (error) {
      if (!(error instanceof Fault)) return this.scope.fail('receive', error);
      this.scope.runtime.trace.warn('PeerRefused', { peer: this.connection?.remoteAddress, error: error.message });
      this.scope.close(error);
    }
  }

  private checkGreeting(reader: Reader): void {
    if (reader.bytes() !== GREETING) throw new Malformed('The peer is not a program of this engine');
    const version = reader.uint();
    if (version !== PROTOCOL_VERSION) {
      throw fdbError('incompatible_protocol_version', `it has ${version} and this program ${PROTOCOL_VERSION}`);
    }
    this.greeted = true;
  }
}
