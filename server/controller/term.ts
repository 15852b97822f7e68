import { listenersOf } from '../protocol/address.js';
import type { ConnectionString } from '../protocol/cluster-file.js';
import type { ClusterInfo, DatabaseInfo, TransactionRoles, WorkerDescription } from '../protocol/cluster-info.js';
import type { Host } from '../protocol/host.js';
import { Members } from '../protocol/presence.js';
import type { Settings } from '../protocol/settings.js';
import type { Scope } from '../runtime/scope.js';
import { Watched } from '../runtime/watched.js';
import type { Register } from './register.js';
import type { RecoveryPhase } from './status/input.js';
import { Suspects } from './suspects.js';

const ARRIVALS_PAUSE = 100;
const ARRIVALS_LIMIT = 1000;

/** What one controller knows, from its election until it steps down. */
export class Term {
  /** A process that restarts is back before the silence of its old self is noticed. */
  readonly members = new Members<WorkerDescription>(
    (a, b) =>
      listenersOf(a.address).some((each) => listenersOf(b.address).includes(each)) ||
      a.locality.processid === b.locality.processid,
  );
  readonly workers = this.members.list;
  readonly info = new Watched<ClusterInfo>({ workers: [] });
  /** The claim of the recovery or generation under way. */
  readonly register = new Watched<Register | undefined>(undefined);
  /** The latest that this controller has seen or, during a recovery, is about to commit. */
  readonly settings = new Watched<Settings | undefined>(undefined);
  readonly suspects: Suspects;
  private readonly startTime: number;
  progress: { phase: RecoveryPhase; waitingFor?: string } = { phase: 'reading_coordinated_state' };
  recoveries = 0;
  recoveredTime: number | undefined;
  private workersChangedTime: number;

  constructor(
    readonly scope: Scope,
    readonly host: Host,
    readonly connection: ConnectionString,
    readonly address: string,
  ) {
    const { clock } = host.runtime;
    this.suspects = new Suspects(clock);
    this.startTime = this.workersChangedTime = clock.now();
    let ids = '';
    this.workers.observe(scope, (workers) => {
      if (ids !== (ids = workers.map(({ id }) => id).join())) this.workersChangedTime = clock.now();
      this.publish({ workers });
    });
  }

  /** How long ago a process last came or went. */
  get stableFor(): number {
    return this.host.runtime.clock.now() - this.workersChangedTime;
  }

  /** Just after an election, gives the processes a moment to join. */
  async waitForArrivals(scope: Scope): Promise<void> {
    const { clock } = this.host.runtime;
    while (this.stableFor < ARRIVALS_PAUSE && clock.now() - this.startTime < ARRIVALS_LIMIT) {
      await scope.sleep(ARRIVALS_PAUSE / 4);
    }
  }

  enter(phase: RecoveryPhase, waitingFor?: string): void {
    if (phase === this.progress.phase && waitingFor === this.progress.waitingFor) return;
    this.progress = { phase, waitingFor };
    this.host.runtime.trace.info('RecoveryState', { phase, waitingFor });
  }

  publish(change: { workers?: readonly WorkerDescription[]; database?: DatabaseInfo; roles?: TransactionRoles }): void {
    this.info.update({ ...this.info.value, ...change });
  }
}
