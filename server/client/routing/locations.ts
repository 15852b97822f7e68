import type { Bytes } from '../../runtime/bytes.js';
import { RangeMap } from '../../runtime/range-map.js';
import { CommitProxyService, type Location } from '../../protocol/services/commit.js';
import { ALL_KEYS } from '../../protocol/system-keys.js';
import type { Lifetime, Peers } from './peers.js';

const SHARDS_PER_LOOKUP = 100;

/** Which servers have which keys, as last heard. With `before`, a key stands for the keys just before it. */
export class Locations {
  private readonly cache = new RangeMap<Location | undefined>(undefined);
  /** One at a time, since its answer usually serves all who wait. */
  private lookup: Promise<void> | undefined;
  private failures = 0;

  constructor(private readonly proxies: Peers) {}

  cached(key: Bytes, before: boolean): Location | undefined {
    return before ? this.cache.before(key).value : this.cache.get(key);
  }

  async find(lifetime: Lifetime, key: Bytes, before: boolean): Promise<Location> {
    for (;;) {
      lifetime.throwIfClosed();
      const location = this.cached(key, before);
      if (location) return location;
      await (this.lookup ??= this.lookUp(key, before).finally(() => (this.lookup = undefined)));
    }
  }

  /** Leaves alone whatever has been learnt since. */
  forget(location: Location): void {
    for (const piece of this.cache.pieces(location.range)) {
      if (piece.value === location) this.cache.set(piece, undefined);
    }
  }

  private async lookUp(key: Bytes, reverse: boolean): Promise<void> {
    const range = reverse ? { begin: ALL_KEYS.begin, end: key } : { begin: key, end: ALL_KEYS.end };
    try {
      const request = { range, limit: SHARDS_PER_LOOKUP, reverse };
      const locations = await this.proxies.callAny(CommitProxyService.locate, request, () => false);
      for (const location of locations) this.cache.set(location.range, location);
      this.failures = 0;
    } catch (error) {
      await this.proxies.recoverFrom(error, ++this.failures);
    }
  }
}
