// How long the operator takes over an edit of examples/cluster.yaml in the sandbox, from the edit to Ready.
import { join } from 'node:path';
import { Database } from '../support/database.js';
import { Kubectl } from '../support/kubectl.js';
import { Sandbox } from '../support/sandbox.js';
import { type Pace, timed } from './measure.js';
import type { Figure } from './report.js';

const EDITS: Record<string, { name: string; spec(run: number): object }> = {
  replace: {
    name: 'replacing a nearly empty storage pod',
    spec: (run) => ({ processGroupsToRemove: Array.from({ length: run }, (_, n) => `storage-${n + 1}`) }),
  },
  knob: {
    name: 'changing a knob',
    spec: (run) => ({ processes: { general: { customParameters: [`knob_max_concurrent_moves=${32 + run}`] } } }),
  },
};

/** The seconds of each run. */
async function timeEdit(edit: string, runs: number): Promise<number[]> {
  const sandbox = await Sandbox.start();
  try {
    const db = new Database({
      kubectl: new Kubectl(sandbox.kubeconfig, 'default', join(sandbox.dir, 'kubectl-cache')),
    });
    await db.create();
    await db.fdbcli('writemode on; set a b');
    const seconds = [];
    for (let run = 1; run <= runs; run++) seconds.push(await timed(() => db.change(EDITS[edit].spec(run))));
    return seconds;
  } finally {
    await sandbox.destroy();
  }
}

export async function editTimes({ runs }: Pace): Promise<Figure[]> {
  const figures = [];
  for (const [edit, { name }] of Object.entries(EDITS))
    figures.push({ name: `${name}, s`, values: await timeEdit(edit, runs) });
  return figures;
}
