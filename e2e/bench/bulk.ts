// Takes a whole database through a backup, a restore, a load of transactions and a move to another server.
import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { eventually } from '../support/eventually.js';
import type { Deployment } from './deployment.js';
import { measure, type Pace, timed } from './measure.js';
import type { Figure } from './report.js';
import { megabytesOf } from './usage.js';
import { keyOf, load, workloads } from './workloads.js';

const ROW_BYTES = 1000;
const VALUE_BYTES = ROW_BYTES - keyOf(0).length;

export async function bulk(deployment: Deployment, megabytes: number, { seconds }: Pace): Promise<Figure[]> {
  const { db, clusterFile } = deployment;
  const rows = (megabytes * 1e6) / ROW_BYTES;
  const [{ pid }] = deployment.servers;
  let peak = 0;
  const sampler = setInterval(() => (peak = Math.max(peak, megabytesOf(pid, 'RssAnon'))), 200);
  const figures: Figure[] = [];
  const step = async (name: string, work: () => Promise<unknown>) =>
    figures.push({ name: `${name} ${megabytes} MB, s`, values: [await timed(work)] });
  try {
    await step('writing', () => load(db, rows, () => randomBytes(VALUE_BYTES)));
    await deployment.whenSettled();
    const lastValue = () => db.get(keyOf(rows - 1));
    const expected = await lastValue();

    const folder = `file://${join(deployment.folder, 'backups')}`;
    deployment.addAgent('backup_agent', '-C', clusterFile);
    await step('backing up', () => deployment.run('fdbbackup', 'start', '-C', clusterFile, '-d', folder, '-w'));
    const [url] = /^file:.*/m.exec(await deployment.run('fdbbackup', 'list', '-b', folder));
    await db.clearRange('', Buffer.of(0xff));
    await eventually('the rows are gone', async () => (await db.getEstimatedRangeSizeBytes('', Buffer.of(0xff))) < 1e6);
    await deployment.whenSettled();
    await step('restoring', () =>
      deployment.run('fdbrestore', 'start', '--dest-cluster-file', clusterFile, '-r', url, '-w'),
    );
    if (!expected.equals(await lastValue())) throw new Error('The restore has lost the last row');

    for (const workload of Object.values(workloads(rows))) await measure(db, workload, seconds);

    await step('excluding a server with', async () => {
      deployment.addServer();
      await eventually('the new server has joined', async () =>
        (await deployment.fdbcli('status details')).includes(deployment.addresses[1]),
      );
      await deployment.fdbcli(`exclude FORCE ${deployment.addresses[0]}`);
    });
  } finally {
    clearInterval(sampler);
  }
  return [
    ...figures,
    { name: 'peak of the server through all that and every workload, MB', values: [peak] },
    { name: 'the same with its mapped files, MB', values: [megabytesOf(pid, 'VmHWM')] },
  ];
}
