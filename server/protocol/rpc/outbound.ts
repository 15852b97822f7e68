import { Cancelled, describeError } from '../../runtime/faults.js';
import type { Scope } from '../../runtime/scope.js';
import { FdbError, fdbError, isError } from '../errors.js';
import { type Codec, text } from './codec.js';
import { Kind, Link, type LinkEnd, type Traffic } from './link.js';
import type { Method } from './service.js';
import { IllTyped } from './shape.js';
import { Malformed, type Reader } from './wire.js';

interface Pending {
  readonly reply: Codec<unknown>;
  resolve(value: unknown): void;
  reject(error: unknown): void;
  unlisten?: () => void;
}

/** The request number of a message that wants no reply. */
export const NO_REPLY = 0;
const IDLE_BEATS = 60;

/** The calling end of a connection. Every request is answered, or fails when the connection does. */
export class Outbound implements LinkEnd {
  private readonly link: Link;
  private readonly pending = new Map<number, Pending>();
  private lastNumber = NO_REPLY;
  private idleBeats = 0;

  constructor(
    readonly scope: Scope,
    private readonly address: string,
    traffic: Traffic,
    private readonly patience: number,
    readonly isServer: boolean,
  ) {
    this.link = new Link(scope, traffic, this);
    scope.runtime.network.connect(address).then(
      (connection) => this.link.attach(connection),
      (error: unknown) => scope.close(error),
    );
  }

  call<Request, Reply>(id: number, method: Method<Request, Reply>, request: Request, scope?: Scope): Promise<Reply> {
    return new Promise((resolve, reject) => {
      const number = (this.lastNumber += 2) + (method.claims?.(request) ? 1 : 0);
      this.send(number, id, method, request);
      const pending: Pending = { reply: method.reply, resolve, reject };
      this.pending.set(number, pending);
      pending.unlisten = scope?.onClose(() => {
        // The entry stays until the peer answers, since a reply on its way can be read only with its codec.
        if (!this.scope.closed) this.link.begin(Kind.Withdraw, number);
        reject(new Cancelled());
      });
    });
  }

  send<Request>(number: number, id: number, method: Method<Request, unknown>, request: Request): void {
    this.idleBeats = 0;
    const writer = this.link.begin(Kind.Request, number);
    writer.uint(method.code);
    writer.uint(id);
    method.request.write(writer, request);
  }

  /** Rejects what is unanswered, once the scope has closed. */
  abandon(): void {
    if (this.pending.size === 0) return;
    const { failure } = this.scope;
    const cause = failure ? `${this.address}: ${describeError(failure)}` : this.address;
    const error = isError(failure, 'incompatible_protocol_version')
      ? failure
      : fdbError(this.link.attached ? 'request_maybe_delivered' : 'connection_failed', cause);
    for (const pending of this.pending.values()) {
      pending.unlisten?.();
      pending.reject(error);
    }
    this.pending.clear();
  }

  receive(reader: Reader): void {
    while (reader.remaining > 0 && !this.scope.closed) this.handle(reader.byte(), reader.uint(), reader);
  }

  heartbeat(): void {
    if (this.pending.size === 0 && this.link.greeted) {
      this.link.silentBeats = 0;
      if (++this.idleBeats > IDLE_BEATS) this.scope.close();
    } else if (this.link.silentBeats > this.patience) {
      this.scope.close(fdbError('timed_out', 'the peer is silent'));
    } else {
      this.link.begin(Kind.Ping, NO_REPLY);
    }
  }

  private handle(kind: Kind, number: number, reader: Reader): void {
    if (kind === Kind.Pong) return;
    if (kind === Kind.Unreadable) throw new Malformed(`The peer could not read a request: ${text.read(reader)}`);
    const pending = this.pending.get(number);
    try {
      if (pending && kind === Kind.Reply) pending.resolve(pending.reply.read(reader));
      else if (pending && kind === Kind.Failure) pending.reject(new FdbError(text.read(reader), reader.uint()));
      else throw new Malformed('The message answers no request');
    } catch (error) {
      if (!(error instanceof IllTyped)) throw error;
      this.scope.runtime.trace.warn('BadMessage', { peer: this.address, error: error.message });
      pending!.reject(fdbError('serialization_failed', `in the reply of ${this.address}, ${error.message}`));
    }
    this.pending.delete(number);
    pending!.unlisten?.();
  }
}
