import { setTimeout as sleep } from 'node:timers/promises';
import { keyAfter } from '../../bytes.js';
import { USER_KEYS } from './layout.js';
import { liveTables, verifyTable } from './level-files.js';
import type { Rows } from './rows.js';

export interface ScrubPace {
  readonly pauseBetweenRounds: number;
  readonly bytesPerMillisecond: number;
}

export const SCRUB_PACE: ScrubPace = { pauseBetweenRounds: 30_000, bytesPerMillisecond: 1000 };

const PAGE = { rows: 1000, bytes: 250_000, reverse: false };

/** Reads the whole store slowly, over and over. Rejects when it finds damage, or when the signal aborts. */
export async function scrub(path: string, rows: Rows, pace: ScrubPace, signal: AbortSignal): Promise<never> {
  const pause = (delay: number) => sleep(delay, undefined, { signal, ref: false });
  for (;;) {
    await pause(pace.pauseBetweenRounds);
    for (const table of await liveTables(path)) {
      await verifyTable(table).catch(async (error: unknown) => {
        // A compaction may have removed the table meanwhile.
        if ((await liveTables(path)).some((live) => live.path === table.path)) throw error;
      });
      await pause(table.size / pace.bytesPerMillisecond);
    }
    // A compaction copies damage into a table with new checksums, and then only the rows' own can show it.
    for (let begin = USER_KEYS.begin; ; await pause(PAGE.bytes / pace.bytesPerMillisecond)) {
      const page = await rows.read({ begin, end: USER_KEYS.end }, PAGE);
      if (!page.more) break;
      begin = keyAfter(page.rows.at(-1)![0]);
    }
  }
}
