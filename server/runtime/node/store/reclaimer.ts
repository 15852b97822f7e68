// Decides when the disk space of cleared ranges is given back, which LevelDB would keep until more is written there.
//
// A compaction by hand shuts out LevelDB's own, and lasts as long as new tables keep coming. Under heavy writes it
// would never end, and would rewrite ever more at each step. So it waits for a lull, and heavy writes wait for it.
import type { KeyRange } from '../../bytes.js';

/** A period in which less than this is written is a lull. It fills one table at most. */
export const BUSY_BYTES = 4 << 20;
/** After this many periods, a range is compacted without a lull. */
export const PATIENCE = 60;

export class Reclaimer {
  private readonly pending: { range: KeyRange; due: number }[] = [];
  private periods = 0;
  private written = 0;
  private working = false;
  private compaction: { ended: Promise<unknown>; writtenBefore: number } | undefined;

  /** `compact` never rejects. `nextPeriod` does, to end the work. */
  constructor(
    private readonly compact: (range: KeyRange) => Promise<unknown>,
    private readonly nextPeriod: () => Promise<unknown>,
  ) {}

  add(range: KeyRange): void {
    this.pending.push({ range, due: this.periods + PATIENCE });
    if (!this.working) this.work().catch(() => {});
  }

  /** To be awaited before each write. */
  async admit(bytes: number): Promise<void> {
    const { compaction } = this;
    if (compaction && this.written - compaction.writtenBefore >= BUSY_BYTES) await compaction.ended;
    this.written += bytes;
  }

  private async work(): Promise<void> {
    this.working = true;
    while (this.pending.length > 0) {
      const before = this.written;
      await this.nextPeriod();
      // One overdue range at a time, which leaves each period to LevelDB's own compactions.
      if (++this.periods >= this.pending[0]!.due) await this.compactNext();
      while (this.pending.length > 0 && this.written - before < BUSY_BYTES) await this.compactNext();
    }
    this.working = false;
  }

  private async compactNext(): Promise<void> {
    this.compaction = { ended: this.compact(this.pending.shift()!.range), writtenBefore: this.written };
    await this.compaction.ended;
    this.compaction = undefined;
  }
}
