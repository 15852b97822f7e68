import type { Bytes } from '../../runtime/bytes.js';
import { randomText } from '../../runtime/random.js';
import type { Runtime } from '../../runtime/runtime.js';
import { FdbError, fdbError, isError } from '../../protocol/errors.js';
import {
  CommitFlag,
  CommitProxyService,
  type CommitReply,
  type CommitRequest,
} from '../../protocol/services/commit.js';
import type { Lifetime, Peers } from './peers.js';

/** Appears in conflict sets alone, and is never stored. */
const FENCE_PREFIX = '\xff\x01';
const CLIENT_ID_LENGTH = 12;

/** Whether the error proves that the transaction did not commit. */
const isVerdict = (error: unknown) =>
  isError(error, 'not_committed', 'transaction_too_old', 'database_locked', 'proxy_memory_limit_exceeded') ||
  (error instanceof FdbError && error.code >= 2000 && error.code < 3000);

/**
 * Delivers each commit at most once. When `commit_unknown_result` is reported, the commit has either happened or
 * never will: it claims to have read a key of its own, and a second transaction has since claimed to write that key.
 */
export class Committer {
  private readonly fencePrefix: Bytes;
  private commits = 0;

  constructor(
    private readonly runtime: Runtime,
    private readonly proxies: Peers,
  ) {
    this.fencePrefix = FENCE_PREFIX + randomText(runtime.random, CLIENT_ID_LENGTH);
  }

  async commit(lifetime: Lifetime, request: CommitRequest): Promise<CommitReply> {
    const fence = this.fencePrefix + (this.commits++).toString(36);
    const fenced = { ...request, reads: { keys: [...request.reads.keys, fence], ranges: request.reads.ranges } };
    for (let failures = 1; ; failures++) {
      lifetime.throwIfClosed();
      try {
        return await this.proxies.callAny(CommitProxyService.commit, fenced, isVerdict);
      } catch (error) {
        if (isVerdict(error)) throw error;
        await this.proxies.recoverFrom(error, failures);
        if (!isError(error, 'connection_failed', 'server_overloaded')) break;
      }
    }
    this.runtime.reached('client fences a commit of unknown result');
    await this.closeFence(lifetime, fence);
    throw fdbError('commit_unknown_result');
  }

  private async closeFence(lifetime: Lifetime, fence: Bytes): Promise<void> {
    const request: CommitRequest = {
      readVersion: 0,
      flags: CommitFlag.LockAware | CommitFlag.AccessSystemKeys,
      reads: { keys: [], ranges: [] },
      writes: { keys: [fence], ranges: [] },
      mutations: [],
    };
    for (let failures = 1; ; failures++) {
      lifetime.throwIfClosed();
      try {
        return void (await this.proxies.callAny(CommitProxyService.commit, request, () => false));
      } catch (error) {
        await this.proxies.recoverFrom(error, failures);
      }
    }
  }
}
