import type { Cluster } from '../client/cluster.js';
import type { Knobs } from '../protocol/knobs.js';
import type { Scope } from '../runtime/scope.js';
import { Fetch } from './holdings.js';
import { upTo } from './range-read.js';
import type { Replica } from './replica.js';
import { Turns } from './turns.js';

const READ_LIMIT = 10_000;
const RETRY_PAUSE = 250;
/** Each range arrives in key order. Many at once look like random writes, which the store rewrites several times. */
const RANGES_AT_ONCE = 2;

/** Copies each range that the replica is assigned from the range's owners, until the scope closes. */
export function fetchAssignedRanges(scope: Scope, knobs: Knobs, cluster: Cluster, replica: Replica): void {
  const { runtime } = scope;
  const turns = new Turns(RANGES_AT_ONCE, Infinity);

  async function run(fetch: Fetch): Promise<void> {
    await replica.durable.until(scope, (version) => version >= fetch.notBefore);
    for (;;) {
      await turns.take();
      // A range whose owners do not answer gives its turn to the others.
      if (await copy(fetch).finally(() => turns.end())) return;
      await scope.sleep(RETRY_PAUSE);
    }
  }

  /**
   * Returns false at the first block that it cannot read. Each is read at a fresh version, so a shard of any size fits
   * in the five-second window.
   */
  async function copy(fetch: Fetch): Promise<boolean> {
    for (;;) {
      const piece = replica.holdings.now.pieces(fetch.range).find(({ value }) => value === fetch);
      if (!piece) return true;
      const range = { begin: piece.begin, end: piece.end };
      const version = replica.version.value;
      const limits = { rows: 100_000, bytes: knobs.fetchBlockBytes, reverse: false };
      fetch.missed = [];
      const page = await scope.attempt((attempt) => cluster.readRange(attempt, version, range, limits), READ_LIMIT);
      if (runtime.force('slow fetch')) await scope.sleep(runtime.random.float() * 1000);
      if (page) {
        if (page.more) runtime.reached('shard fetched in several blocks');
        if (fetch.missed.length > 0) runtime.reached('mutations replayed over a fetched block');
        await replica.adopt(fetch, page.more ? upTo(range, page.rows.at(-1)![0]) : range, page.rows);
      }
      fetch.missed = undefined;
      if (!page) return false;
    }
  }

  replica.onFetch = (fetch) => scope.spawn('fetch', () => run(fetch));
  for (const { value } of replica.holdings.now.pieces()) {
    if (!(value instanceof Fetch)) continue;
    runtime.reached('fetch resumed after a restart');
    replica.onFetch(value);
  }
}
