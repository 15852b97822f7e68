import { backoff } from './time.js';

/** Handles one key, and says in how many milliseconds it wants to see it again, if at all. */
export type Worker = (key: string) => Promise<number | undefined>;

interface Entry {
  timer?: NodeJS.Timeout;
  dueAt: number;
  notBefore: number;
  failures: number;
  running?: Promise<void>;
  again: boolean;
  urgent?: boolean;
}

/** The least time between two runs of a key, which also folds a burst of changes into one run. */
const GAP_MS = 50;
const LONGEST_BACKOFF_MS = 10_000;
/** How many runs may be under way before others wait, and for how long, at least, a slow one counts as one of them. */
const PLACES = 8;
const PLACE_HELD_MS = 500;

/**
 * Runs a worker for each key that is added, never twice at once for one key, and never inside `add`. Keys take
 * turns, so that a flood of changes opens no flood of connections, but one that hangs soon gives up its place. Urgent
 * keys go first, and have as many places again.
 */
export class WorkQueue {
  private readonly entries = new Map<string, Entry>();
  /** The keys that wait for a place, longest first. */
  private readonly due = new Map<string, Entry>();
  private taken = 0;
  private underWay = 0;
  private stopped = false;

  constructor(
    private readonly worker: Worker,
    private readonly onError: (key: string, error: unknown) => void,
  ) {}

  add(key: string, { urgent = false } = {}): void {
    const entry = this.entries.get(key) ?? { dueAt: Infinity, notBefore: 0, failures: 0, again: false };
    this.entries.set(key, entry);
    entry.urgent ||= urgent;
    if (entry.running) entry.again = true;
    else this.schedule(key, entry, 0);
  }

  /** Resolves once the runs in progress have ended. */
  async stop(): Promise<void> {
    this.stopped = true;
    this.due.clear();
    for (const entry of this.entries.values()) clearTimeout(entry.timer);
    await Promise.all([...this.entries.values()].map(async (entry) => entry.running));
  }

  private schedule(key: string, entry: Entry, delayMs: number): void {
    const now = performance.now();
    const dueAt = Math.max(now + delayMs, entry.notBefore);
    if (this.stopped || dueAt >= entry.dueAt) return;
    clearTimeout(entry.timer);
    entry.dueAt = dueAt;
    entry.timer = setTimeout(() => {
      entry.dueAt = Infinity;
      this.due.set(key, entry);
      this.admit();
    }, dueAt - now);
  }

  private admit(): void {
    for (const [key, entry] of this.due) if (entry.urgent && this.taken < 2 * PLACES) this.start(key, entry);
    for (const [key, entry] of this.due) if (this.taken < PLACES) this.start(key, entry);
  }

  private start(key: string, entry: Entry): void {
    this.due.delete(key);
    clearTimeout(entry.timer);
    // The more runs are slow, the likelier it is that the API is, and further runs would only make it slower.
    const heldMs = PLACE_HELD_MS * (entry.urgent ? 1 : Math.ceil((this.underWay + 1) / PLACES));
    Object.assign(entry, { dueAt: Infinity, again: false, urgent: false });
    this.taken++;
    entry.running = this.run(key, entry);
    let overdue: NodeJS.Timeout;
    void Promise.race([entry.running, new Promise((resolve) => (overdue = setTimeout(resolve, heldMs)))]).then(() => {
      clearTimeout(overdue);
      // Not at once, or runs that wait for nothing would follow one another and keep an edit from being heard.
      setImmediate(() => {
        this.taken--;
        this.admit();
      });
    });
  }

  private async run(key: string, entry: Entry): Promise<void> {
    let delayMs: number | undefined;
    this.underWay++;
    try {
      // Starts after `running` is set, so that a worker may add its own key.
      delayMs = await Promise.resolve(key).then(this.worker);
      entry.failures = 0;
    } catch (error) {
      delayMs = backoff(++entry.failures, 2 * GAP_MS, LONGEST_BACKOFF_MS);
      if (!this.stopped) this.onError(key, error);
    }
    this.underWay--;
    entry.running = undefined;
    // A change may cure a failure, so it cuts a long back-off short, but not to nothing.
    entry.notBefore = performance.now() + (entry.failures > 0 ? Math.min(delayMs!, 1000) : GAP_MS);
    if (entry.again) this.schedule(key, entry, 0);
    else if (delayMs !== undefined) this.schedule(key, entry, delayMs);
    else this.entries.delete(key);
  }
}
