// One real operator with many clusters in one namespace. Only the kubelet and the engine's replies are simulated.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { reservePorts } from '../../server/runtime/node/testing/ports.js';
import { OperatorProcess } from './fleet/operator-process.js';
import { Simulation } from './fleet/simulation.js';
import { percentile } from './measure.js';
import type { Figure } from './report.js';

const CLUSTERS = 200;
const EDITS = 15;
/** Over three rounds of polling and two scrapes of the metrics. */
const SETTLED_SECONDS = 30;
const PATIENCE_MS = 30 * 60_000;

/** Needs Linux. Memory is the operator's resident set. */
export async function fleetFigures(): Promise<Figure[]> {
  const dir = mkdtempSync(join(tmpdir(), 'fdb-fleet-'));
  const fleet = new Simulation(dir);
  const ports = await reservePorts();
  const { engines, writes } = fleet;
  const names = Array.from({ length: CLUSTERS }, (_, n) => `db${n}`);
  const operators: OperatorProcess[] = [];
  let operator: OperatorProcess;

  const startOperator = () => operators.push((operator = new OperatorProcess(fleet.kubeconfig, ports.next())));
  const allAskedSince = (time: number) => [...engines.values()].every(({ askedAt }) => askedAt > time);

  /** Gives the seconds until every cluster is Ready and the operator has read its database anew. */
  async function untilReady(since = -Infinity) {
    const start = performance.now();
    while (fleet.unready().length > 0 || !allAskedSince(since)) {
      operator.check();
      if (performance.now() - start > PATIENCE_MS) throw new Error(`not Ready: ${fleet.unready().slice(0, 3)}`);
      await sleep(100);
    }
    return (performance.now() - start) / 1000;
  }

  async function watchSettled() {
    const [start, cpu, written] = [performance.now(), operator.cpuSeconds(), writes.length];
    const samples = [];
    while (samples.length < SETTLED_SECONDS) samples.push(await sleep(1000).then(() => operator.megabytes('VmRSS')));
    // An operator that had stopped polling would look best of all.
    await untilReady(start + (SETTLED_SECONDS * 1000) / 2);
    const seconds = (performance.now() - start) / 1000;
    return {
      writes: writes.length - written,
      megabytes: percentile(samples, 0.5),
      cpuShare: (operator.cpuSeconds() - cpu) / seconds,
    };
  }

  /** Changes a knob, which restarts the cluster's servers, and gives the milliseconds until the first write for it. */
  async function timeEdit(run: number) {
    const name = names[run];
    const [start, written] = [performance.now(), writes.length];
    fleet.edit(name, { processes: { general: { customParameters: [`knob_max_concurrent_moves=${33 + run}`] } } });
    await untilReady();
    return writes.slice(written).find(({ url }) => new RegExp(`/${name}\\b`).test(url)).at - start;
  }

  try {
    await fleet.start();
    startOperator();
    for (const name of names) fleet.create(name);
    const secondsToReady = await untilReady();
    await untilReady(performance.now());
    const settled = await watchSettled();
    const reactions = [];
    for (let run = 0; run < EDITS; run++) reactions.push(await timeEdit(run));
    const peakMegabytes = operator.megabytes('VmHWM');

    await operator.stop();
    const written = writes.length;
    await sleep(1000);
    startOperator();
    const secondsAfterRestart = await untilReady(performance.now());
    const settledAgain = await watchSettled();
    const figures = {
      [`until ${CLUSTERS} new clusters with ${fleet.podCount} pods are Ready, s`]: [secondsToReady],
      'peak before and after a restart of the operator, MB': [peakMegabytes, operator.megabytes('VmHWM')],
      'settled, MB': [settled.megabytes, settledAgain.megabytes],
      'settled, % of a core': [100 * settled.cpuShare, 100 * settledAgain.cpuShare],
      [`writes in ${SETTLED_SECONDS} settled seconds`]: [settled.writes],
      'from an edit to the first write for it, ms': reactions,
      'until a restarted operator has read every cluster, s': [secondsAfterRestart],
      'writes of the restarted operator': [writes.length - written],
      'warnings and errors in its log': [operators.flatMap(({ complaints }) => complaints).length],
    };
    return Object.entries(figures).map(([name, values]) => ({ name, values }));
  } finally {
    await operator?.stop();
    fleet.stop();
    ports.release();
    rmSync(dir, { recursive: true, force: true });
  }
}
