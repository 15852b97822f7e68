// The longest that one client's commit takes while something happens to the database.
import type { Deployment } from './deployment.js';
import { measure, type Pace, percentile } from './measure.js';
import type { Figure } from './report.js';
import { load, workloads } from './workloads.js';

const { serial } = workloads();

/** Each of the three processes has a log, and between them they have the controller and the proxies. */
export async function stall(deployment: Deployment, { seconds }: Pace): Promise<Figure[]> {
  await load(deployment.db);
  const values = [];
  for (const server of deployment.servers) {
    await deployment.whenSettled();
    const running = measure(deployment.db, serial, seconds);
    await server.kill();
    values.push(percentile((await running).latencies, 1));
    server.start();
  }
  return [{ name: 'longest commit after killing each process in turn, ms', values }];
}

/** The program reads every file of its image, as one that copies them would. */
export async function snapshot(deployment: Deployment, { runs }: Pace): Promise<Figure[]> {
  await load(deployment.db);
  await deployment.whenSettled();
  const values = [];
  for (let i = 0; i < runs; i++) {
    let taken = false;
    const taking = deployment.fdbcli('snapshot /bin/bash -c "cksum $1/*"').finally(() => (taken = true));
    const latencies = [];
    while (!taken) latencies.push(...(await measure(deployment.db, serial, 0.2)).latencies);
    await taking;
    values.push(percentile(latencies, 1));
  }
  return [{ name: 'longest commit during a snapshot, ms', values }];
}
