import { setTimeout as sleep } from 'node:timers/promises';
import { measure, type Pace } from './measure.js';
import type { Figure } from './report.js';
import { load, workloads } from './workloads.js';

/** Until then the rows are still in memory, and shards may be splitting. */
const SETTLING_MS = 8000;

/** Each workload first runs once unmeasured, to warm caches and the compiler. */
export async function throughput(db, rows: number, names: string[], { runs, seconds }: Pace): Promise<Figure[]> {
  await load(db, rows);
  await sleep(SETTLING_MS);
  const figures = [];
  for (const name of names) {
    const workload = workloads(rows)[name];
    await measure(db, workload, seconds);
    const results = [];
    for (let i = 0; i < runs; i++) results.push(await measure(db, workload, seconds));
    const latencies = results.flatMap((result) => result.latencies);
    figures.push({ name: `${workload.name}, a second`, values: results.map(({ rate }) => rate), latencies });
  }
  return figures;
}
