import { type Bytes, inRange, intersect, keyAfter, type KeyRange, type Row } from '../../runtime/bytes.js';
import type { Scope } from '../../runtime/scope.js';
import { Watched } from '../../runtime/watched.js';
import { applyAtomic, isAtomic } from '../../protocol/atomic.js';
import { type ClientInfo, NO_CLIENT_INFO } from '../../protocol/cluster-info.js';
import { fdbError } from '../../protocol/errors.js';
import { type Mutation, MutationType } from '../../protocol/mutation.js';
import type { Endpoint } from '../../protocol/rpc/service.js';
import {
  CommitProxyService,
  type CommitRequest,
  type ConflictSet,
  GrvProxyService,
  type ReadVersionRequest,
} from '../../protocol/services/commit.js';
import { StorageService } from '../../protocol/services/storage.js';
import { ALL_KEYS } from '../../protocol/system-keys.js';
import { simulate, startHost, type TestHost } from '../../simulation/testing/simulate.js';
import type { World } from '../../simulation/world/world.js';
import { Cluster } from '../cluster.js';

export type Contents = Map<Bytes, Bytes>;

export function apply(contents: Contents, { type, key, value }: Mutation): void {
  if (type === MutationType.ClearRange) {
    for (const stored of contents.keys()) if (inRange(stored, { begin: key, end: value })) contents.delete(stored);
    return;
  }
  const result = isAtomic(type) ? applyAtomic(type, contents.get(key), value) : value;
  if (result === undefined || type === MutationType.Clear) contents.delete(key);
  else contents.set(key, result);
}

export const sortedRows = (contents: Contents): Row[] => [...contents].sort(([a], [b]) => (a < b ? -1 : 1));

const rangesOf = ({ keys, ranges }: ConflictSet) => [
  ...ranges,
  ...keys.map((key) => ({ begin: key, end: keyAfter(key) })),
];

const unused = () => {
  throw new Error('The stand-in does not serve this');
};

/**
 * Proxies and storage servers, each in a simulated process, over one shared history. A test decides when they fail
 * and what the controller says of them, which it could not do with the real roles.
 */
class StandIn {
  readonly info = new Watched<ClientInfo>(NO_CLIENT_INFO);
  readonly history = new Watched([{ contents: new Map() as Contents, writes: [] as KeyRange[] }]);
  readonly proxies: TestHost[] = [];
  /** Each one's tag is its index. */
  readonly storage: TestHost[] = [];
  readonly reads = [0, 0, 0];
  readonly commits: CommitRequest[] = [];
  readonly versionRequests: ReadVersionRequest[] = [];
  shards = [{ range: ALL_KEYS, owners: [0, 1] }];
  /** A storage server stops short after this many rows. */
  pageRows = Infinity;
  locked = false;
  /** Stands between a proxy and each commit. */
  aroundCommit = async <T>(commit: () => T, _proxy: TestHost): Promise<T> => commit();
  /** Runs once a read version has been chosen, before it is sent. */
  beforeVersionReply = async (_proxy: TestHost) => {};

  private constructor(private readonly world: World) {}

  static async start(world: World): Promise<StandIn> {
    const standIn = new StandIn(world);
    for (let tag = 0; tag < 3; tag++) await standIn.addStorage(tag);
    await standIn.recover();
    return standIn;
  }

  get contents(): Contents {
    return this.history.value.at(-1)!.contents;
  }

  splitAt(keys: Bytes[]): void {
    this.shards = ['', ...keys].map((begin, i) => ({
      range: { begin, end: keys[i] ?? ALL_KEYS.end },
      owners: [i % 3, (i + 1) % 3],
    }));
  }

  /** Starts two new proxies and announces them. The old ones live on. */
  async recover(): Promise<void> {
    const endpoints = [await this.addProxy(), await this.addProxy()];
    const storage = this.storage.map(({ address }, id) => ({ address, id }));
    this.info.set({ grvProxies: endpoints, commitProxies: endpoints, storage });
  }

  private commit(request: CommitRequest) {
    this.commits.push(request);
    const since = this.history.value.slice(request.readVersion).flatMap(({ writes }) => writes);
    if (rangesOf(request.reads).some((read) => since.some((write) => intersect(read, write)))) {
      throw fdbError('not_committed');
    }
    const contents = new Map(this.contents);
    for (const mutation of request.mutations) apply(contents, mutation);
    this.history.set([...this.history.value, { contents, writes: rangesOf(request.writes) }]);
    return { version: this.history.value.length, batchIndex: 0 };
  }

  private async addProxy(): Promise<Endpoint> {
    const host = await startHost(this.world.addMachine(), { services: [CommitProxyService, GrvProxyService] });
    const id = this.proxies.push(host);
    host.transport.serve(host.scope, GrvProxyService, id, {
      getReadVersion: async (request) => {
        this.versionRequests.push(request);
        const reply = { version: this.history.value.length, locked: this.locked, metadataVersion: undefined };
        await this.beforeVersionReply(host);
        return reply;
      },
    });
    host.transport.serve(host.scope, CommitProxyService, id, {
      commit: (request) => this.aroundCommit(() => this.commit(request), host),
      locate: ({ range, reverse }) => [
        this.shards.filter((shard) => intersect(shard.range, range)).at(reverse ? -1 : 0)!,
      ],
      watchSettings: unused,
      catchUp: unused,
    });
    return { address: host.address, id };
  }

  private async addStorage(tag: number): Promise<void> {
    const host = await startHost(this.world.addMachine(), { services: [StorageService] });
    this.storage.push(host);
    const contentsAt = (version: number, { begin, end }: KeyRange) => {
      const holds = this.shards.some(
        ({ range, owners }) => owners.includes(tag) && range.begin <= begin && end <= range.end,
      );
      if (!holds) throw fdbError('wrong_shard_server');
      if (version > this.history.value.length) throw fdbError('future_version');
      this.reads[tag]++;
      return this.history.value[version - 1]!.contents;
    };
    host.transport.serve(host.scope, StorageService, tag, {
      get: ({ version, key }) => contentsAt(version, { begin: key, end: keyAfter(key) }).get(key),
      getMany: ({ version, keys }) =>
        keys.map((key) => contentsAt(version, { begin: key, end: keyAfter(key) }).get(key)),
      getRange: ({ version, range, limits }) => {
        const all = sortedRows(contentsAt(version, range)).filter(([key]) => inRange(key, range));
        const rows = (limits.reverse ? all.reverse() : all).slice(0, Math.min(limits.rows, this.pageRows));
        return { rows, more: rows.length < all.length };
      },
      watch: async ({ version, key, value }, { scope }) => {
        contentsAt(version, { begin: key, end: keyAfter(key) });
        return (await this.history.until(scope, () => this.contents.get(key) !== value)).length;
      },
      measure: unused,
      splitPoints: unused,
      holds: unused,
      holdsDurably: unused,
      report: unused,
    });
  }
}

export interface Bench {
  readonly scope: Scope;
  readonly world: World;
  readonly servers: StandIn;
  readonly cluster: Cluster;
}

/** Runs a test in virtual time, with a client of a new stand-in. */
export function withStandIn(test: (bench: Bench) => Promise<void>, seed?: number): Promise<void> {
  return simulate(async (scope, world) => {
    const servers = await StandIn.start(world);
    const host = await startHost(world.addMachine());
    await test({ scope, world, servers, cluster: new Cluster(host.scope, host, servers.info) });
  }, seed);
}
