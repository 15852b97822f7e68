// The serving end of a connection.
//
// Invariants:
// - A request over a limit is refused, not held back, so the withdrawals and heartbeats behind it are still read.
// - Reading stops only while the peer leaves its replies unread. A calling end always reads, so that cannot deadlock.
import { Cancelled, Fault } from '../../runtime/faults.js';
import type { Connection } from '../../runtime/runtime.js';
import type { Scope } from '../../runtime/scope.js';
import { errorCode, type FdbError } from '../errors.js';
import { text } from './codec.js';
import { Exchange, type Route } from './dispatch.js';
import { HEARTBEAT_INTERVAL, Kind, Link, type LinkEnd, type Traffic } from './link.js';
import { NO_REPLY } from './outbound.js';
import { OVERLOADED, type Pool, Quota } from './quota.js';
import type { Method } from './service.js';
import { IllTyped } from './shape.js';
import { Malformed, type Reader } from './wire.js';

/** A caller hangs up after a minute with nothing to ask. One that does not would keep its place for ever. */
const IDLE_BEATS = 600;
/** A list item can take a byte on the wire and fifty in memory. The largest batch of commits has fewer. */
const MAX_FRAME_ITEMS = 8_000_000;
const INVALID = errorCode('client_invalid_operation');

/** What the connections to one process share. */
export interface Reception {
  readonly traffic: Traffic;
  /** In heartbeats. */
  readonly patience: number;
  readonly clients: Pool;
  readonly servers: Pool;
  method(code: number): Method<unknown, unknown> | undefined;
  route(code: number, id: number): Route | undefined;
}

export class Inbound implements LinkEnd {
  readonly isServer = true;
  private readonly link: Link;
  private quota: Quota;
  /** Those that want no reply have negative numbers. */
  private readonly open = new Map<number, RemoteExchange>();
  private lastUnnumbered = 0;
  private readonly unread: Reader[] = [];
  private paused = false;
  private draining = false;
  /** How long the peer has had replies to read without catching up. */
  private backedUpBeats = 0;
  private complained = false;

  constructor(
    private readonly scope: Scope,
    private readonly connection: Connection,
    private readonly reception: Reception,
  ) {
    this.quota = new Quota(reception.clients);
    this.link = new Link(scope, reception.traffic, this);
    scope.onClose(() => {
      for (const exchange of this.open.values()) exchange.fail(new Cancelled());
      this.quota.setQueued(0);
    });
    this.link.attach(connection);
  }

  greeted(): void {
    if (this.link.peerKind === 'server') this.quota = new Quota(this.reception.servers);
  }

  receive(reader: Reader): void {
    reader.itemsLeft = MAX_FRAME_ITEMS;
    if (this.paused || !this.readFrame(reader)) this.unread.push(reader);
  }

  flushed(): void {
    if (this.scope.closed || !this.quota.setQueued(this.connection.queuedBytes) || this.draining) return;
    this.draining = true;
    this.connection.whenSent(() => this.link.guard(() => this.drained()));
  }

  heartbeat(): void {
    const { link, quota } = this;
    this.backedUpBeats = this.paused || quota.backedUp ? this.backedUpBeats + 1 : 0;
    if (this.backedUpBeats * HEARTBEAT_INTERVAL > quota.pool.limits.slowReaderTimeout) {
      return link.refuse(new Fault('The peer does not read its replies'));
    }
    if (this.paused) link.silentBeats = 0;
    if (link.silentBeats <= this.reception.patience) return;
    if (!link.greeted) link.refuse(new Fault('The peer sent no greeting'));
    // A caller sends heartbeats only while it waits for a reply.
    else if (this.open.size > 0 || link.silentBeats > IDLE_BEATS) this.scope.close();
  }

  reply(exchange: RemoteExchange, reply: unknown): void {
    const { method, number } = exchange;
    if (method.repeatable && this.quota.overflowing) return this.fail(exchange, OVERLOADED);
    this.forget(exchange);
    if (number > NO_REPLY && !this.scope.closed) method.reply.write(this.link.begin(Kind.Reply, number), reply);
  }

  fail(exchange: RemoteExchange, error: FdbError): void {
    this.forget(exchange);
    this.sendFailure(exchange.number, error);
  }

  private forget(exchange: RemoteExchange): void {
    if (exchange.heldBytes === undefined) return;
    this.open.delete(exchange.number);
    this.quota.take(exchange.method.lane, -1, -exchange.heldBytes);
  }

  private sendFailure(number: number, error: Pick<FdbError, 'message' | 'code'>): void {
    if (number <= NO_REPLY || this.scope.closed) return;
    const writer = this.link.begin(Kind.Failure, number);
    text.write(writer, error.message);
    writer.uint(error.code);
  }

  private drained(): void {
    this.draining = false;
    this.backedUpBeats = 0;
    this.quota.setQueued(0);
    if (!this.paused) return;
    for (; this.unread.length > 0; this.unread.shift()) if (!this.readFrame(this.unread[0]!)) return;
    this.paused = false;
    this.connection.resume();
  }

  /** Returns false if the rest of the frame has to wait. */
  private readFrame(reader: Reader): boolean {
    try {
      while (reader.remaining > 0 && !this.scope.closed) {
        if (this.quota.backedUp) {
          this.scope.runtime.reached('reading paused for a slow reader');
          this.paused = true;
          this.connection.pause();
          return false;
        }
        this.handle(reader.byte(), reader.uint(), reader);
      }
    } catch (error) {
      if (!(error instanceof Malformed)) throw error;
      // The next frame can be read without this one. It is for the peer to hang up, once it has heard why.
      text.write(this.link.begin(Kind.Unreadable, NO_REPLY), error.message);
      this.complain(error);
    }
    return true;
  }

  private handle(kind: Kind, number: number, reader: Reader): void {
    if (kind === Kind.Request) this.serve(number, reader);
    else if (kind === Kind.Withdraw) this.open.get(number)?.fail(new Cancelled());
    else if (kind === Kind.Ping) this.link.begin(Kind.Pong, number);
    else throw new Malformed('The message is of no known kind');
  }

  private serve(number: number, reader: Reader): void {
    const method = this.reception.method(reader.uint());
    if (!method) throw new Malformed('The request names no known method');
    if (this.open.has(number)) throw new Malformed('The request has the number of one that is open');
    const route = this.reception.route(method.code, reader.uint());
    reader.claimed = number % 2 === 1 || this.link.peerKind === 'unsaid';
    const before = reader.remaining;
    let request;
    try {
      request = method.request.read(reader);
    } catch (error) {
      if (!(error instanceof IllTyped)) throw error;
      this.complain(error);
      return this.sendFailure(number, {
        code: INVALID,
        message: `Invalid request to ${method.name}: ${error.message}`,
      });
    }
    const bytes = before - reader.remaining;
    const refusal = this.quota.refusal(method.lane, bytes);
    if (refusal) return this.sendFailure(number, refusal);
    const key = number === NO_REPLY ? --this.lastUnnumbered : number;
    const { remoteAddress } = this.connection;
    const exchange = new RemoteExchange(remoteAddress, this.link.peerKind === 'server', method, route, this, key);
    if (!exchange.serve(request)) return;
    exchange.heldBytes = bytes;
    this.open.set(key, exchange);
    this.quota.take(method.lane, 1, bytes);
    if (this.scope.closed) exchange.fail(new Cancelled());
  }

  /** Once for each connection, so that a flood cannot push all else out of the trace files. */
  private complain({ message: error }: Fault): void {
    if (!this.complained) this.scope.runtime.trace.warn('BadMessage', { peer: this.connection.remoteAddress, error });
    this.complained = true;
  }
}

class RemoteExchange extends Exchange {
  /** Set while it counts against the quota. One that is answered at once never does. */
  heldBytes: number | undefined;

  constructor(
    address: string,
    isServer: boolean,
    method: Method<unknown, unknown>,
    route: Route | undefined,
    private readonly inbound: Inbound,
    readonly number: number,
  ) {
    super(address, isServer, method, route);
  }

  protected sendReply(reply: unknown): void {
    this.inbound.reply(this, reply);
  }

  protected sendFailure(error: FdbError): void {
    this.inbound.fail(this, error);
  }
}
