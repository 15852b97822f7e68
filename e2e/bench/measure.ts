import type { Workload } from './workloads.js';

export interface Pace {
  readonly runs: number;
  /** The length of one run. */
  readonly seconds: number;
}

export const percentile = (values: number[], share: number) =>
  values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))];

/** Operations a second, and the time of each transaction in milliseconds, with its retries. */
export async function measure(db, workload: Workload, seconds: number) {
  const latencies: number[] = [];
  const start = performance.now();
  async function client() {
    for (let began = performance.now(); began - start < seconds * 1000; began = performance.now()) {
      await db.doTn(workload.transaction);
      latencies.push(performance.now() - began);
    }
  }
  await Promise.all(Array.from({ length: workload.clients }, client));
  return { rate: (latencies.length * workload.operations * 1000) / (performance.now() - start), latencies };
}

/** In seconds. */
export async function timed(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1000;
}
