// Takes a whole database through a backup, a restore into a new one, a load of transactions and a move to another server.
import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { eventually } from '../support/eventually.js';
import type { Contender } from './contenders.js';
import { Deployment } from './deployment.js';
import { measure, type Pace, timed } from './measure.js';
import type { Figure } from './report.js';
import { megabytesOf } from './usage.js';
import { keyOf, load, workloads } from './workloads.js';

const ROW_BYTES = 1000;
const VALUE_BYTES = ROW_BYTES - keyOf(0).length;

export async function bulk(contender: Contender, megabytes: number, { seconds }: Pace): Promise<Figure[]> {
  const rows = (megabytes * 1e6) / ROW_BYTES;
  const figures: Figure[] = [];
  const peaks = { own: 0, mapped: 0 };

  /** Samples the memory of the deployment's first server meanwhile. */
  async function watched({ servers: [{ pid }] }: Deployment, work: () => Promise<unknown>): Promise<void> {
    const sampler = setInterval(() => (peaks.own = Math.max(peaks.own, megabytesOf(pid, 'RssAnon'))), 200);
    await work().finally(() => clearInterval(sampler));
    peaks.mapped = Math.max(peaks.mapped, megabytesOf(pid, 'VmHWM'));
  }
  const step = async (name: string, work: () => Promise<unknown>) =>
    figures.push({ name: `${name} ${megabytes} MB, s`, values: [await timed(work)] });

  async function backUp(source: Deployment, folder: string): Promise<void> {
    const { db, clusterFile } = source;
    await step('writing', () => load(db, rows, () => randomBytes(VALUE_BYTES)));
    await source.whenSettled();
    source.addAgent('backup_agent', '-C', clusterFile);
    await step('backing up', () => source.run('fdbbackup', 'start', '-C', clusterFile, '-d', folder, '-w'));
  }

  async function restoreAndUse(copy: Deployment, folder: string, lastValue: Buffer): Promise<void> {
    const { db, clusterFile } = copy;
    const [url] = /^file:.*/m.exec(await copy.run('fdbbackup', 'list', '-b', folder));
    copy.addAgent('backup_agent', '-C', clusterFile);
    await copy.whenSettled();
    await step('restoring', () => copy.run('fdbrestore', 'start', '--dest-cluster-file', clusterFile, '-r', url, '-w'));
    if (!lastValue.equals(await db.get(keyOf(rows - 1)))) throw new Error('The restore has lost the last row');

    for (const workload of Object.values(workloads(rows))) await measure(db, workload, seconds);

    await step('excluding a server with', async () => {
      copy.addServer();
      await eventually('the new server has joined', async () =>
        (await copy.fdbcli('status details')).includes(copy.addresses[1]),
      );
      await copy.fdbcli(`exclude FORCE ${copy.addresses[0]}`);
    });
  }

  await Deployment.use(contender, 'single', async (source) => {
    const folder = `file://${join(source.folder, 'backups')}`;
    await watched(source, () => backUp(source, folder));
    const lastValue = await source.db.get(keyOf(rows - 1));
    await source.stop();
    await Deployment.use(contender, 'single', (copy) => watched(copy, () => restoreAndUse(copy, folder, lastValue)));
  });
  return [
    ...figures,
    { name: 'peak of a server through all that and every workload, MB', values: [peaks.own] },
    { name: 'the same with its mapped files, MB', values: [peaks.mapped] },
  ];
}
