import { setTimeout as sleep } from 'node:timers/promises';
import type { Deployment } from './deployment.js';
import { timed } from './measure.js';
import type { Figure } from './report.js';
import { cpuSecondsOf, megabytesOf } from './usage.js';

const SETTLING_MS = 10_000;
const IDLE_SECONDS = 20;
const STATUS_CALLS = 11;

export async function idle(deployment: Deployment): Promise<Figure[]> {
  const [{ pid }] = deployment.servers;
  await deployment.whenSettled();
  await sleep(SETTLING_MS);
  const before = cpuSecondsOf(pid);
  await sleep(IDLE_SECONDS * 1000);
  const figures = [
    { name: 'idle server, % of a core', values: [((cpuSecondsOf(pid) - before) * 100) / IDLE_SECONDS] },
    { name: 'idle server, MB', values: [megabytesOf(pid, 'VmRSS')] },
  ];
  const values = [];
  while (values.length < STATUS_CALLS) values.push(1000 * (await timed(() => deployment.fdbcli('status json'))));
  return [...figures, { name: "fdbcli --exec 'status json', ms", values }];
}
