// Membership by an open request: a process is a member for as long as its request lasts, so the transport's own
// failure detection is the only one.
import type { Scope } from '../runtime/scope.js';
import { Watched } from '../runtime/watched.js';
import { fdbError } from './errors.js';
import { RECONNECT_PAUSE } from './locator.js';
import type { Caller } from './rpc/service.js';

/** The serving side. */
export class Members<T extends { readonly id: number }> {
  /** Ordered by id. */
  readonly list = new Watched<readonly T[]>([]);
  private readonly entries = new Map<number, { member: T; release(): void; evict(error: unknown): void }>();

  /** `supersedes` says whether a newcomer proves that an earlier member is gone, before its silence does. */
  constructor(private readonly supersedes: (newcomer: T, earlier: T) => boolean = () => false) {}

  /** Resolves only when the member comes again with a new description. */
  hold(member: T, caller: Caller): Promise<void> {
    return new Promise((release, evict) => {
      const entry = { member, release, evict };
      for (const [id, earlier] of this.entries) {
        if (id === member.id) earlier.release();
        else if (this.supersedes(member, earlier.member)) earlier.evict(fdbError('operation_failed', 'superseded'));
      }
      this.entries.set(member.id, entry);
      caller.scope.onClose(() => {
        if (this.entries.get(member.id) !== entry) return;
        this.entries.delete(member.id);
        this.publish();
      });
      this.publish();
    });
  }

  private publish(): void {
    this.list.update([...this.entries.values()].map(({ member }) => member).sort((a, b) => a.id - b.id));
  }
}

/** The member's side: keeps a request open with the latest description until the scope closes. */
export function attend<T>(
  scope: Scope,
  description: Watched<T>,
  send: (description: T, scope: Scope) => Promise<void>,
): void {
  scope.repeat('attend', RECONNECT_PAUSE, (attempt) => {
    description.observe(attempt, (value) => void send(value, attempt).catch((error: unknown) => attempt.close(error)));
    return attempt.whenClosed();
  });
}
