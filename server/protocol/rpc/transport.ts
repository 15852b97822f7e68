import { Cancelled } from '../../runtime/faults.js';
import type { Scope } from '../../runtime/scope.js';
import { isTls, listenersOf, pickListener } from '../address.js';
import { DEFAULT_KNOBS, type Knobs } from '../knobs.js';
import { type Exchange, LocalExchange, type Route } from './dispatch.js';
import { Inbound, type Reception } from './inbound.js';
import { HEARTBEAT_INTERVAL, type Traffic } from './link.js';
import { NO_REPLY, Outbound } from './outbound.js';
import { clientLimits, Pool, SERVER_LIMITS } from './quota.js';
import type { Endpoint, Handlers, Method, Service } from './service.js';

export interface Listening {
  /** What peers call this process. Each of the two may name two listeners, as `joinListeners` spells them. */
  readonly publicAddress: string;
  readonly listenAddress: string;
  /** Every service that the process may ever host, so that a request to a role that has gone can still be read. */
  readonly services: readonly Service[];
  /** For the limits on clients. */
  readonly knobs?: Knobs;
}

/**
 * Requests between processes. Those to one address are handled in the order made, and at most once.
 * A call that fails with `connection_failed` or `server_overloaded` had no effect; after `request_maybe_delivered` or
 * `broken_promise` (the role is gone) it may have been carried out. A call to a live role waits for as long as the role takes.
 */
export class Transport {
  readonly traffic: Traffic = { bytesSent: 0, bytesReceived: 0, connections: 0 };
  private ownAddresses: readonly string[] = [];
  private tlsCoordinators = false;
  private readonly peers = new Map<string, Outbound>();
  private readonly routes = new Map<number, Map<number, Route>>();
  private readonly patience: number;

  /** A peer that stays silent for `failureTimeout` has failed. */
  constructor(
    private readonly scope: Scope,
    failureTimeout: number,
  ) {
    this.patience = Math.ceil(failureTimeout / HEARTBEAT_INTERVAL);
  }

  async listen({ publicAddress, listenAddress, services, knobs = DEFAULT_KNOBS }: Listening): Promise<void> {
    const methods = new Map(services.flatMap((service) => Object.values(service).map((m) => [m.code, m])));
    const reception: Reception = {
      traffic: this.traffic,
      patience: this.patience + 1,
      clients: new Pool(clientLimits(knobs)),
      servers: new Pool(SERVER_LIMITS),
      method: (code) => methods.get(code),
      route: this.route.bind(this),
    };
    for (const address of listenersOf(listenAddress)) {
      const listener = await this.scope.runtime.network.listen(address, (connection) => {
        new Inbound(this.scope.child(), connection, reception);
      });
      this.scope.onClose(() => listener.close());
    }
    this.ownAddresses = [...new Set([publicAddress, ...listenersOf(publicAddress)])];
  }

  /** Which listener of a peer with two to call: a server goes by its own listeners, a client by its coordinators. */
  get prefersTls(): boolean {
    return this.ownAddresses.length > 0 ? this.ownAddresses.some(isTls) : this.tlsCoordinators;
  }

  noteCoordinators(coordinators: readonly string[]): void {
    this.tlsCoordinators = coordinators.every(isTls);
  }

  /** Serves until `scope` closes; the requests still open then fail with `broken_promise`. */
  serve<S extends Service>(scope: Scope, service: S, id: number, handlers: Handlers<S>): void {
    const open = new Set<Exchange>();
    for (const [name, { code }] of Object.entries(service)) {
      const instances = this.routes.get(code) ?? new Map<number, Route>();
      this.routes.set(code, instances);
      const handler = (handlers[name] as Route['handler']).bind(handlers);
      instances.set(id, { scope, open, handler });
      scope.onClose(() => instances.delete(id));
    }
    scope.onClose(() => {
      for (const exchange of open) exchange.fail(new Cancelled());
    });
  }

  /** If `scope` closes first, the request is withdrawn and the call rejects with `Cancelled`. */
  call<Request, Reply>(
    to: Endpoint,
    method: Method<Request, Reply>,
    request: NoInfer<Request>,
    scope?: Scope,
  ): Promise<Reply> {
    if (this.scope.closed || scope?.closed) return Promise.reject(new Cancelled());
    if (!this.ownAddresses.includes(to.address)) return this.peer(to.address).call(to.id, method, request, scope);
    const start = (resolve: (reply: Reply) => void, reject: (error: unknown) => void) => {
      const exchange = this.deliver(to, method, request, resolve as (reply: unknown) => void, reject);
      return () => void SETTLED.then(() => exchange.fail(new Cancelled()));
    };
    return scope ? scope.wait(start) : new Promise(start);
  }

  /** Sends a request without waiting to hear of it. */
  notify<Request>(to: Endpoint, method: Method<Request, void>, request: NoInfer<Request>): void {
    if (this.scope.closed) return;
    if (this.ownAddresses.includes(to.address)) this.deliver(to, method, request, ignore, ignore);
    else this.peer(to.address).send(NO_REPLY, to.id, method, request);
  }

  private deliver(
    to: Endpoint,
    method: Method<unknown, unknown>,
    request: unknown,
    resolve: (reply: unknown) => void,
    reject: (error: unknown) => void,
  ): Exchange {
    const exchange = new LocalExchange(to.address, method, this.route(method.code, to.id), resolve, reject);
    // Not at once: no handler may run in the middle of its caller.
    void SETTLED.then(() => exchange.serve(request));
    return exchange;
  }

  private route(code: number, id: number): Route | undefined {
    return this.routes.get(code)?.get(id);
  }

  private peer(address: string): Outbound {
    const known = this.peers.get(address);
    if (known) return known;
    const listener = pickListener(address, this.prefersTls);
    const peer = new Outbound(this.scope.child(), listener, this.traffic, this.patience, this.ownAddresses.length > 0);
    this.peers.set(address, peer);
    peer.scope.onClose(() => {
      this.peers.delete(address);
      peer.abandon();
    });
    return peer;
  }
}

const SETTLED = Promise.resolve();
function ignore(): void {}
