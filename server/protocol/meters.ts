import type { Clock } from '../runtime/runtime.js';
import type { BandCounts, Rate } from './reports.js';
import type { BandSettings } from './settings.js';

const RATE_WINDOW = 5000;

/** A counter whose rate is taken between readings, so that counting costs one addition and no timer. */
export class Meter {
  total = 0;
  private older: { time: number; total: number };
  private newer: { time: number; total: number };

  constructor(
    private readonly clock: Clock,
    private readonly window = RATE_WINDOW,
  ) {
    this.older = this.newer = { time: clock.now(), total: 0 };
  }

  read(): Rate {
    const time = this.clock.now();
    if (time - this.newer.time >= this.window) [this.older, this.newer] = [this.newer, { time, total: this.total }];
    const elapsed = time - this.older.time;
    return { counter: this.total, hz: elapsed > 0 ? ((this.total - this.older.total) * 1000) / elapsed : 0 };
  }
}

/** Counts requests by latency. The counts start again when the bands change. */
export class LatencyBands {
  private settings: BandSettings | undefined;
  private counts: number[] = [];
  private filtered = 0;

  constructor(private readonly clock: Clock) {}

  configure(settings: BandSettings | undefined): void {
    if (JSON.stringify(settings) === JSON.stringify(this.settings)) return;
    this.settings = settings;
    this.counts = new Array<number>((settings?.bands.length ?? 0) + 1).fill(0);
    this.filtered = 0;
  }

  /** The time to hand to `record`. The clock is read only if there are bands. */
  start(): number | undefined {
    return this.settings && this.clock.now();
  }

  record(start: number | undefined, bytes = 0): void {
    if (!this.settings || start === undefined) return;
    if (bytes > (this.settings.maxBytes ?? Infinity)) return void this.filtered++;
    const seconds = (this.clock.now() - start) / 1000;
    const band = this.settings.bands.findIndex((bound) => seconds < bound);
    this.counts[band < 0 ? this.settings.bands.length : band]!++;
  }

  read(): BandCounts | undefined {
    if (!this.settings) return undefined;
    const names = [...this.settings.bands.map((bound) => bound.toFixed(6)), 'inf'];
    return { ...Object.fromEntries(names.map((name, i) => [name, this.counts[i]!])), filtered: this.filtered };
  }
}
