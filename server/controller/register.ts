// The coordinated state: a Paxos register on the coordinators, which says where the logs are.
//
// Invariants:
// - No two claims get the same ballot, and a claim makes every later write under a lower ballot fail.
// - What a claim reads may have reached only a minority. Nothing acts on it before it has been written back.
// - A coordinator that once had a value and now has none has lost its promises too, so it does not make up a quorum.
// - Once the state names new coordinators, it never changes again on the old ones.
import { clusterKey, type ConnectionString, parseConnectionString } from '../protocol/cluster-file.js';
import type { Generation } from '../protocol/cluster-info.js';
import type { Configuration } from '../protocol/configuration.js';
import { fdbError } from '../protocol/errors.js';
import type { Host } from '../protocol/host.js';
import { coordinatorAt, quorumOf, RECONNECT_PAUSE } from '../protocol/locator.js';
import type { Method } from '../protocol/rpc/service.js';
import { type Accepted, CoordinatorService, isNewer } from '../protocol/services/coordinator.js';
import type { Scope } from '../runtime/scope.js';
import { checkFormat } from '../runtime/sealed-file.js';
import { Serial } from '../runtime/serial.js';
import { Watched } from '../runtime/watched.js';

const FORMAT = 1;
const CATCH_UP_INTERVAL = 1000;

export interface CoordinatedState {
  readonly databaseId: string;
  readonly recoveries: number;
  /** Empty between `configure new` and the first recovery. */
  readonly generations: readonly Generation[];
  /** A change of configuration that the next recovery makes. Kept here so that it needs no working database. */
  readonly pending?: Partial<Configuration>;
  /** The connection string of the coordinators that take over. */
  readonly movingTo?: string;
}

interface Value {
  readonly state?: CoordinatedState;
  /** The places, in the connection string, of the coordinators that are known to have had a value. */
  readonly holders: readonly number[];
}

const encodeValue = (value: Value) => JSON.stringify({ format: FORMAT, ...value });

function newestValue(replies: readonly { accepted?: Accepted }[]): Value {
  let newest: Accepted | undefined;
  for (const { accepted } of replies) if (accepted && isNewer(accepted, newest)) newest = accepted;
  if (!newest) return { holders: [] };
  const { format, ...value } = JSON.parse(newest.value) as Value & { format: number };
  checkFormat('The coordinated state', format, FORMAT);
  return value;
}

type Placed<Reply> = Reply & { readonly place: number };

/**
 * Asks every coordinator, again and again if need be, until the replies are `enough`, which by default a quorum is.
 * Slower coordinators still get the request: withdrawing it only stops us from waiting.
 */
function askQuorum<Request extends { key: string }, Reply>(
  scope: Scope,
  { transport }: Host,
  connection: ConnectionString,
  method: Method<Request, Reply>,
  request: Omit<NoInfer<Request>, 'key'>,
  enough = (replies: Placed<Reply>[]) => replies.length >= quorumOf(connection),
): Promise<Placed<Reply>[]> {
  const keyed = { ...request, key: clusterKey(connection) } as Request;
  const replies = new Watched<Placed<Reply>[]>([]);
  return scope.run((asking) => {
    for (const [place, address] of connection.coordinators.entries()) {
      asking.repeat('coordinator', RECONNECT_PAUSE, async (attempt) => {
        const reply = await transport.call(coordinatorAt(address), method, keyed, attempt);
        replies.set([...replies.value, { ...reply, place }]);
        await attempt.whenClosed();
      });
    }
    return replies.until(asking, enough);
  });
}

const notGranted = ({ granted }: { granted: boolean }) => !granted;

/** Whether the newest value among the replies is the newest that a quorum ever accepted. */
function showNewest(replies: readonly Placed<{ accepted?: Accepted }>[], connection: ConnectionString): boolean {
  const { holders } = newestValue(replies);
  const sound = replies.filter(({ accepted, place }) => accepted ?? !holders.includes(place));
  return sound.length >= quorumOf(connection) || replies.length === connection.coordinators.length;
}

/** One claim on the register. A failed write closes its scope. */
export class Register {
  readonly state: Watched<CoordinatedState | undefined>;
  private readonly holders: Set<number>;
  private sequence = 0;
  private written: Accepted | undefined;
  private readonly writes = new Serial();

  private constructor(
    private readonly scope: Scope,
    private readonly host: Host,
    private readonly connection: ConnectionString,
    readonly ballot: number,
    { state, holders }: Value,
  ) {
    this.state = new Watched(state);
    this.holders = new Set(holders);
  }

  static async claim(scope: Scope, host: Host, connection: ConnectionString, above: number): Promise<Register> {
    for (let ballot = above + 1; ;) {
      const replies = await askQuorum(
        scope,
        host,
        connection,
        CoordinatorService.promise,
        { ballot },
        (all) => all.some(notGranted) || showNewest(all, connection),
      );
      if (!replies.some(notGranted)) return new Register(scope, host, connection, ballot, newestValue(replies));
      ballot = Math.max(ballot, ...replies.map(({ promised }) => promised)) + 1;
      // Two controllers would otherwise outbid each other in step.
      await scope.sleep(host.runtime.random.float() * 10);
    }
  }

  update(change: (state: CoordinatedState | undefined) => CoordinatedState): Promise<CoordinatedState> {
    return this.writes.run(async () => {
      const state = change(this.state.value);
      if (this.state.value?.movingTo && state !== this.state.value) throw fdbError('coordinators_changed');
      const value = encodeValue({ state, holders: [...this.holders] });
      const accepted = { ballot: this.ballot, sequence: ++this.sequence, value };
      const { scope, host, connection } = this;
      const replies = await askQuorum(
        scope,
        host,
        connection,
        CoordinatorService.accept,
        { accepted },
        (all) => all.some(notGranted) || all.length >= quorumOf(connection),
      );
      if (replies.some(notGranted)) {
        host.runtime.reached('coordinated state taken over');
        const conflict = fdbError('coordinated_state_conflict');
        scope.close(conflict);
        throw conflict;
      }
      this.written = accepted;
      for (const { place } of replies) this.holders.add(place);
      this.state.set(state);
      return state;
    });
  }

  /**
   * Gives the state to coordinators that were away or have a new disk, until the scope closes. If the claim found no
   * state, and a coordinator that was away then turns out to have one, the claim ends instead.
   */
  spreadState(): void {
    const { scope, host, connection } = this;
    const key = clusterKey(connection);
    for (const [place, address] of connection.coordinators.entries()) {
      scope.repeat('coordinator catch-up', CATCH_UP_INTERVAL, async (attempt) => {
        await attempt.sleep(CATCH_UP_INTERVAL);
        const written = this.written;
        const { has } = await host.transport.call(coordinatorAt(address), CoordinatorService.probe, { key }, attempt);
        if (has && this.sequence === 0 && !this.state.value) return scope.close(fdbError('coordinated_state_conflict'));
        if (has) this.holders.add(place);
        if (!written) return;
        if (isNewer(written, has)) host.runtime.reached('coordinator caught up');
        else if (newestValue([{ accepted: written }]).holders.includes(place)) return;
        // Through a quorum, so that a controller that has been deposed finds out.
        await this.update((state) => state!);
      });
    }
  }

  /** Hands a state that names new coordinators over to them. Any controller may repeat this, with the same result. */
  async completeMove(): Promise<void> {
    const { scope, host, connection } = this;
    const { movingTo: to = '', ...state } = await this.update((current) => current!);
    // Ballots serve as epochs, so those of the new coordinators must start above the last.
    const accepted = {
      ballot: state.generations.at(-1)?.epoch ?? 0,
      sequence: 0,
      value: encodeValue({ state, holders: [] }),
    };
    await askQuorum(scope, host, parseConnectionString(to), CoordinatorService.seed, {
      accepted,
      succeeds: clusterKey(connection),
    });
    await askQuorum(scope, host, connection, CoordinatorService.forward, { to });
  }
}
