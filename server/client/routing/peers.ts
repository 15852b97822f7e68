import { Fault } from '../../runtime/faults.js';
import { randomInt } from '../../runtime/random.js';
import type { Scope } from '../../runtime/scope.js';
import type { Watched } from '../../runtime/watched.js';
import type { ClientInfo } from '../../protocol/cluster-info.js';
import { fdbError } from '../../protocol/errors.js';
import type { Host } from '../../protocol/host.js';
import type { Endpoint, Method } from '../../protocol/rpc/service.js';

/** Whoever wants an answer: a `Scope`, or one try of a transaction. Retry loops end when it does. */
export type Lifetime = Pick<Scope, 'throwIfClosed'>;

/** A proxy or a storage server, for as long as the controller lists it. */
export interface Peer {
  readonly endpoint: Endpoint;
  readonly scope: Scope;
  outstanding: number;
  /** After a failure, others are preferred until this time. */
  shunnedUntil: number;
}

const SHUN_TIME = 1000;
const SHORTEST_PAUSE = 5;
const LONGEST_PAUSE = 500;

const nameOf = ({ id, address }: Endpoint) => `${id}@${address}`;

/** The servers of one kind in `ClientInfo`, and the choice among them. */
export class Peers {
  private all: readonly Peer[] = [];
  private byId = new Map<number, Peer>();
  private turn: number;

  constructor(
    private readonly scope: Scope,
    private readonly host: Host,
    private readonly info: Watched<ClientInfo>,
    kind: keyof ClientInfo,
  ) {
    this.turn = randomInt(host.runtime.random, 1024);
    info.observe(scope, (current) => this.adopt(current[kind]));
  }

  /** Those of the given servers that are up. */
  withIds(ids: readonly number[]): Peer[] {
    const peers: Peer[] = [];
    for (const id of ids) {
      const peer = this.byId.get(id);
      if (peer) peers.push(peer);
    }
    return peers;
  }

  /** The least busy of those that have not failed lately. Equals take turns. */
  choose(candidates: readonly Peer[]): Peer | undefined {
    const first = (this.turn = (this.turn + 1) & 0xffffff);
    let best: Peer | undefined;
    let leastCost = Infinity;
    for (let i = 0; i < candidates.length; i++) {
      const peer = candidates[(first + i) % candidates.length]!;
      const cost = peer.outstanding + (this.isShunned(peer) ? 1e9 : 0);
      if (cost < leastCost) {
        best = peer;
        leastCost = cost;
      }
    }
    return best;
  }

  shun(peer: Peer): void {
    peer.shunnedUntil = this.host.runtime.clock.now() + SHUN_TIME;
  }

  /**
   * Sends a request once, to any of the servers. Fails with `connection_failed` if it was not sent, and with
   * `request_maybe_delivered` if the server leaves the list before it answers.
   */
  async callAny<Request, Reply>(
    method: Method<Request, Reply>,
    request: Request,
    isAnswer: (error: unknown) => boolean,
  ): Promise<Reply> {
    this.scope.throwIfClosed();
    const peer = this.choose(this.all);
    if (!peer) throw fdbError('connection_failed', 'the database has no proxies now');
    peer.outstanding++;
    try {
      return await this.host.transport.call(peer.endpoint, method, request, peer.scope);
    } catch (error) {
      if (isAnswer(error)) throw error;
      this.shun(peer);
      throw peer.scope.closed ? fdbError('request_maybe_delivered') : error;
    } finally {
      peer.outstanding--;
    }
  }

  /** After a failed `callAny`: returns at once if another server is worth a try. Throws what is no fault. */
  async recoverFrom(error: unknown, failures: number): Promise<void> {
    if (!(error instanceof Fault)) throw error;
    this.scope.throwIfClosed();
    if (this.all.every((peer) => this.isShunned(peer))) await this.pause(failures);
  }

  /** Waits longer the more failures there were, but no longer than until the controller has news. */
  pause(failures: number): Promise<unknown> {
    const longest = Math.min(LONGEST_PAUSE, SHORTEST_PAUSE * 2 ** failures);
    const delay = (longest * (1 + this.host.runtime.random.float())) / 2;
    return this.scope.race<unknown>(
      (scope) => scope.sleep(delay),
      (scope) => this.info.changed(scope),
    );
  }

  private isShunned(peer: Peer): boolean {
    if (peer.shunnedUntil === -Infinity) return false;
    if (this.host.runtime.clock.now() < peer.shunnedUntil) return true;
    peer.shunnedUntil = -Infinity;
    return false;
  }

  private adopt(endpoints: readonly Endpoint[]): void {
    const gone = new Map(this.all.map((peer) => [nameOf(peer.endpoint), peer]));
    this.all = endpoints.map((endpoint) => {
      const known = gone.get(nameOf(endpoint));
      gone.delete(nameOf(endpoint));
      return known ?? { endpoint, scope: this.scope.child(), outstanding: 0, shunnedUntil: -Infinity };
    });
    this.byId = new Map(this.all.map((peer) => [peer.endpoint.id, peer]));
    for (const peer of gone.values()) peer.scope.close();
  }
}
