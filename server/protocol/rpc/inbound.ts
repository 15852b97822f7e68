import { Cancelled } from '../../runtime/faults.js';
import type { Connection } from '../../runtime/runtime.js';
import type { Scope } from '../../runtime/scope.js';
import type { FdbError } from '../errors.js';
import { text } from './codec.js';
import { Exchange, type Route } from './dispatch.js';
import { Kind, Link, type Traffic } from './link.js';
import { NO_REPLY } from './outbound.js';
import type { Method } from './service.js';
import { Malformed, type Reader, type Writer } from './wire.js';

export interface Directory {
  method(code: number): Method<unknown, unknown> | undefined;
  route(code: number, id: number): Route | undefined;
}

/** The serving end of a connection. */
export class Inbound {
  private readonly link: Link;
  private readonly open = new Map<number, Exchange>();

  constructor(
    private readonly scope: Scope,
    private readonly connection: Connection,
    traffic: Traffic,
    patience: number,
    private readonly directory: Directory,
  ) {
    this.link = new Link(scope, traffic, this.handle.bind(this), () => {
      // A caller sends heartbeats only while it waits for a reply.
      if (this.open.size === 0 && this.link.greeted) this.link.silentBeats = 0;
      else if (this.link.silentBeats > patience) scope.close();
    });
    scope.onClose(() => {
      for (const exchange of this.open.values()) exchange.fail(new Cancelled());
    });
    this.link.attach(connection);
  }

  /** Starts the answer to a request, if anyone waits for it. */
  answer(kind: Kind, number: number): Writer | undefined {
    this.open.delete(number);
    return number === NO_REPLY || this.scope.closed ? undefined : this.link.begin(kind, number);
  }

  private handle(kind: Kind, number: number, reader: Reader): void {
    if (kind === Kind.Request) this.serve(number, reader);
    else if (kind === Kind.Withdraw) this.open.get(number)?.fail(new Cancelled());
    else if (kind === Kind.Ping) this.link.begin(Kind.Pong, number);
    else throw new Malformed('The message is of no known kind');
  }

  private serve(number: number, reader: Reader): void {
    const method = this.directory.method(reader.uint());
    if (!method) throw new Malformed('The request names no known method');
    const route = this.directory.route(method.code, reader.uint());
    const exchange = new RemoteExchange(this.connection.remoteAddress, method, route, this, number);
    if (exchange.serve(method.request.read(reader)) && number !== NO_REPLY) this.open.set(number, exchange);
  }
}

class RemoteExchange extends Exchange {
  constructor(
    address: string,
    method: Method<unknown, unknown>,
    route: Route | undefined,
    private readonly inbound: Inbound,
    private readonly number: number,
  ) {
    super(address, method, route);
  }

  protected sendReply(reply: unknown): void {
    const writer = this.inbound.answer(Kind.Reply, this.number);
    if (writer) this.method.reply.write(writer, reply);
  }

  protected sendFailure(error: FdbError): void {
    const writer = this.inbound.answer(Kind.Failure, this.number);
    if (!writer) return;
    text.write(writer, error.message);
    writer.uint(error.code);
  }
}
