import type { Cluster } from '../cluster.js';
import type { Txn } from '../txn.js';

const CLOSE_POLL_INTERVAL = 10;

/** One call of `open`: what a database shares with the scoped copies of itself. */
export class Session {
  /** The retry loops under way. */
  running = 0;
  private closing = false;

  constructor(readonly cluster: Cluster) {}

  createTransaction(): Txn {
    if (this.closing || this.cluster.scope.closed) throw new Error('The database has been closed');
    return this.cluster.createTransaction();
  }

  /** Lets the transactions under way finish, then cancels the watches and disconnects. */
  close(): void {
    this.closing = true;
    this.cluster.scope.spawn('close', async (scope) => {
      while (this.running > 0 || this.cluster.busy) await scope.sleep(CLOSE_POLL_INTERVAL);
      scope.close();
    });
  }
}
