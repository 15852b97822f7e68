import { pickListener } from '../../protocol/address.js';
import { type Bytes, intersect, keyAfter, type KeyRange, type Row } from '../../runtime/bytes.js';
import { Fault } from '../../runtime/faults.js';
import type { RangeLimits, RangeResult } from '../../runtime/runtime.js';
import type { Scope } from '../../runtime/scope.js';
import { fdbError, isError } from '../../protocol/errors.js';
import type { Transport } from '../../protocol/rpc/transport.js';
import type { Location } from '../../protocol/services/commit.js';
import { MOST_KEYS_PER_GET, StorageService, type WatchRequest } from '../../protocol/services/storage.js';
import type { Locations } from './locations.js';
import type { Lifetime, Peer, Peers } from './peers.js';

type Ask<T> = (replica: Peer, shard: KeyRange) => Promise<T>;

export interface PointRead {
  readonly key: Bytes;
  resolve(value: Bytes | undefined): void;
}

/** Whoever reads: the servers refuse it the system keys unless it says that it may have them. */
export interface Reading extends Lifetime {
  readonly readsSystemKeys: boolean;
}

export const rowBytes = (row: Row): number => row[0].length + row[1].length;

/** What is left of a range once a read in the given direction has passed `key`. */
export const rangePast = ({ begin, end }: KeyRange, key: Bytes, reverse: boolean): KeyRange =>
  reverse ? { begin, end: key } : { begin: keyAfter(key), end };

/** The same, once it has passed all of `done`. */
export const rangeBeyond = ({ begin, end }: KeyRange, done: KeyRange, reverse: boolean): KeyRange =>
  reverse ? { begin, end: done.begin } : { begin: done.end, end };

const isFinal = (error: unknown) =>
  isError(
    error,
    'transaction_too_old',
    'key_outside_legal_range',
    'inverted_range',
    'key_too_large',
    'value_too_large',
  );

/** Takes each read to a storage server that has its keys, through moves of shards and failures of servers. */
export class StorageRouter {
  constructor(
    private readonly transport: Transport,
    private readonly servers: Peers,
    private readonly locations: Locations,
  ) {}

  /** Answers each read as its value comes. The reads that one server can answer share a request. */
  get(lifetime: Reading, version: number, reads: readonly PointRead[]): Promise<unknown> {
    if (reads.length === 1) return this.getOne(lifetime, version, reads[0]!);
    const calls: Promise<unknown>[] = [];
    const groups: { replica: Peer; reads: PointRead[] }[] = [];
    for (const read of reads) {
      const owners = this.locations.cached(read.key, false)?.owners ?? [];
      let group = groups.find(({ replica }) => owners.includes(replica.endpoint.id));
      if (!group) {
        const replica = this.servers.choose(this.servers.withIds(owners));
        if (replica) groups.push((group = { replica, reads: [] }));
      }
      if (!group) {
        calls.push(this.getOne(lifetime, version, read));
      } else if (group.reads.push(read) === MOST_KEYS_PER_GET) {
        groups.splice(groups.indexOf(group), 1);
        calls.push(this.getFrom(lifetime, group.replica, version, group.reads));
      }
    }
    for (const group of groups) calls.push(this.getFrom(lifetime, group.replica, version, group.reads));
    return calls.length === 1 ? calls[0]! : Promise.all(calls);
  }

  /** Goes on from shard to shard until a limit is reached or a server stops short. */
  async readRange(lifetime: Reading, version: number, range: KeyRange, limits: RangeLimits): Promise<RangeResult> {
    const { reverse } = limits;
    const systemKeys = lifetime.readsSystemKeys;
    let rows: readonly Row[] = [];
    while (range.begin < range.end) {
      if (limits.rows <= 0 || limits.bytes <= 0) return { rows, more: true };
      let part = range;
      const page = await this.route(lifetime, reverse ? range.end : range.begin, reverse, ({ endpoint }, shard) => {
        part = intersect(range, shard)!;
        return this.transport.call(endpoint, StorageService.getRange, { version, range: part, limits, systemKeys });
      });
      rows = rows.length === 0 ? page.rows : rows.concat(page.rows);
      if (page.more) return { rows, more: true };
      range = rangeBeyond(range, part, reverse);
      if (range.begin >= range.end) break;
      const bytes = page.rows.reduce((sum, row) => sum + rowBytes(row), 0);
      limits = { rows: limits.rows - page.rows.length, bytes: limits.bytes - bytes, reverse };
    }
    return { rows, more: false };
  }

  /** Gives a version at which the key has another value, however long that takes. */
  async watch(scope: Scope, request: WatchRequest): Promise<number> {
    for (;;) {
      try {
        return await this.route(scope, request.key, false, (replica) => this.watchOn(scope, replica, request));
      } catch (error) {
        if (!isError(error, 'future_version', 'transaction_too_old')) throw error;
        await this.servers.pause(Infinity);
      }
    }
  }

  async estimateBytes(lifetime: Lifetime, range: KeyRange): Promise<number> {
    const sizes = await this.eachShard(lifetime, range, ({ endpoint }, part) =>
      this.transport.call(endpoint, StorageService.measure, [part]),
    );
    return sizes.flat().reduce((sum, size) => sum + size, 0);
  }

  /** Starts and ends with the range's own bounds, and holds every boundary between shards. */
  async splitPoints(lifetime: Reading, range: KeyRange, bytes: number): Promise<Bytes[]> {
    const systemKeys = lifetime.readsSystemKeys;
    const points = await this.eachShard(lifetime, range, async ({ endpoint }, part) => [
      ...(await this.transport.call(endpoint, StorageService.splitPoints, { range: part, bytes, systemKeys })),
      part.end,
    ]);
    return [range.begin, ...points.flat()];
  }

  /** The addresses of the key's replicas that are up. */
  async addresses(lifetime: Lifetime, key: Bytes): Promise<string[]> {
    const cached = this.locations.cached(key, false);
    if (cached) this.locations.forget(cached);
    const { owners } = await this.locations.find(lifetime, key, false);
    return this.servers
      .withIds(owners)
      .map(({ endpoint }) => pickListener(endpoint.address, this.transport.prefersTls));
  }

  private async getOne(lifetime: Reading, version: number, read: PointRead): Promise<void> {
    const value = await this.route(lifetime, read.key, false, ({ endpoint }) =>
      this.transport.call(endpoint, StorageService.get, {
        version,
        key: read.key,
        systemKeys: lifetime.readsSystemKeys,
      }),
    );
    read.resolve(value);
  }

  /** If the replica fails them, each read finds its own way. */
  private async getFrom(lifetime: Reading, replica: Peer, version: number, reads: readonly PointRead[]) {
    const request = { version, keys: reads.map(({ key }) => key), systemKeys: lifetime.readsSystemKeys };
    replica.outstanding++;
    try {
      const values = await this.transport.call(replica.endpoint, StorageService.getMany, request);
      return reads.forEach((read, i) => read.resolve(values[i]));
    } catch (error) {
      this.noteFailure(lifetime, replica, error);
    } finally {
      replica.outstanding--;
    }
    await Promise.all(reads.map((read) => this.getOne(lifetime, version, read)));
  }

  /** Throws the error if no other replica would do better. */
  private noteFailure(lifetime: Lifetime, replica: Peer, error: unknown): void {
    lifetime.throwIfClosed();
    if (!(error instanceof Fault) || isFinal(error)) throw error;
    if (!isError(error, 'wrong_shard_server')) this.servers.shun(replica);
  }

  private async watchOn(scope: Scope, replica: Peer, request: WatchRequest): Promise<number> {
    // A watch that waits is no load on its server.
    replica.outstanding--;
    try {
      // A server that the controller has lost may never hear of the change, though we can still reach it.
      return await scope.race(
        (call) => this.transport.call(replica.endpoint, StorageService.watch, request, call),
        (call) => call.wait((_, reject) => replica.scope.onClose(() => reject(fdbError('broken_promise')))),
      );
    } finally {
      replica.outstanding++;
    }
  }

  private async eachShard<T>(lifetime: Lifetime, range: KeyRange, ask: Ask<T>): Promise<T[]> {
    const answers: T[] = [];
    while (range.begin < range.end) {
      let part = range;
      const askPart: Ask<T> = (replica, shard) => ask(replica, (part = intersect(range, shard)!));
      answers.push(await this.route(lifetime, range.begin, false, askPart));
      range = rangeBeyond(range, part, false);
    }
    return answers;
  }

  /** Tries the replicas one after another; when all have failed, pauses and looks the shard up anew. */
  private async route<T>(lifetime: Lifetime, key: Bytes, before: boolean, ask: Ask<T>): Promise<T> {
    let failed: Peer[] | undefined;
    let unable: unknown;
    for (let rounds = 0; ;) {
      lifetime.throwIfClosed();
      const location: Location =
        this.locations.cached(key, before) ?? (await this.locations.find(lifetime, key, before));
      const replicas = this.servers.withIds(location.owners);
      const replica = this.servers.choose(failed ? replicas.filter((peer) => !failed!.includes(peer)) : replicas);
      if (!replica) {
        this.locations.forget(location);
        if (unable) throw unable;
        failed = undefined;
        await this.servers.pause(++rounds);
        continue;
      }
      replica.outstanding++;
      try {
        return await ask(replica, location.range);
      } catch (error) {
        this.noteFailure(lifetime, replica, error);
        (failed ??= []).push(replica);
        if (isError(error, 'future_version', 'process_behind', 'too_many_watches')) unable = error;
        if (isError(error, 'wrong_shard_server')) this.locations.forget(location);
      } finally {
        replica.outstanding--;
      }
    }
  }
}
