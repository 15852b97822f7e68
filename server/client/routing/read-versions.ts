import type { Bytes } from '../../runtime/bytes.js';
import type { Clock } from '../../runtime/runtime.js';
import type { Watched } from '../../runtime/watched.js';
import { type FdbError, isError } from '../../protocol/errors.js';
import { GrvProxyService, type ReadVersion, type ReadVersionRequest } from '../../protocol/services/commit.js';
import type { Priority } from '../../protocol/settings.js';
import type { Lifetime, Peers } from './peers.js';

interface Batch {
  transactions: number;
  /** Undefined if no proxy answered. */
  readonly reply: Promise<ReadVersion | undefined>;
}

const isRefusal = (error: unknown) =>
  isError(error, 'tag_throttled', 'batch_transaction_throttled', 'proxy_memory_limit_exceeded', 'database_locked');

/**
 * Asks for one read version for all the like transactions of a tick. None joins a request that has been sent, since
 * its version could be older than a commit that the transaction must see.
 */
export class ReadVersions {
  private readonly unsent = new Map<number | string, Batch>();
  private failures = 0;

  constructor(
    private readonly clock: Clock,
    private readonly proxies: Peers,
    /** Why the cluster will have nothing to do with us, if so. */
    private readonly refusal?: Watched<FdbError | undefined>,
  ) {}

  async get(lifetime: Lifetime, priority: Priority, tags: readonly Bytes[], lockAware: boolean): Promise<ReadVersion> {
    for (;;) {
      const reply = await this.join(priority, tags, lockAware);
      if (reply) return reply;
      lifetime.throwIfClosed();
      if (this.refusal?.value) throw this.refusal.value;
    }
  }

  private join(priority: Priority, tags: readonly Bytes[], lockAware: boolean): Batch['reply'] {
    const kind = tags.length === 0 ? priority * 2 + Number(lockAware) : JSON.stringify([priority, tags, lockAware]);
    let batch = this.unsent.get(kind);
    if (!batch) {
      const reply: Batch['reply'] = new Promise((resolve) => {
        this.clock.defer(() => {
          this.unsent.delete(kind);
          resolve(this.send({ priority, tags, lockAware, transactions: batch!.transactions }));
        });
      });
      this.unsent.set(kind, (batch = { transactions: 0, reply }));
    }
    batch.transactions++;
    return batch.reply;
  }

  private async send(request: ReadVersionRequest): Batch['reply'] {
    try {
      const reply = await this.proxies.callAny(GrvProxyService.getReadVersion, request, isRefusal);
      this.failures = 0;
      return reply;
    } catch (error) {
      if (isRefusal(error)) throw error;
      await this.proxies.recoverFrom(error, ++this.failures);
      return undefined;
    }
  }
}
