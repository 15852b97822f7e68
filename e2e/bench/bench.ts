// `npm run bench -- --help`
import { cpus } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { program } from 'commander';
import * as fdb from '../../dist/server/client/index.js';
import { Engine, type EngineOptions } from '../support/engine.js';
import { fdbcli } from '../support/fdbcli.js';
import { COMMITS_PER_SECOND, timeDr } from './dr-lag.js';
import { measure, percentile } from './measure.js';
import { EDITS, timeEdit } from './operator.js';
import { load, WORKLOADS } from './workloads.js';

const options = program
  .option('--seconds <n>', 'the length of one run', Number, 5)
  .option('--runs <n>', 'runs of each workload', Number, 3)
  .option('--only <pattern>', 'the rows to measure, such as "single.*reads"', (text) => new RegExp(text), /./)
  .parse()
  .opts();

const SETUPS: Record<string, { engine: EngineOptions; workloads: string[] }> = {
  single: { engine: {}, workloads: Object.keys(WORKLOADS) },
  double: {
    engine: { servers: 3, configuration: { redundancyMode: 'double' }, args: ['--whitelist_binpath', '/bin/bash'] },
    workloads: ['mixed', 'writes', 'stall', 'snapshot'],
  },
};

/** Until then the rows are still in memory, and shards may be splitting. */
const SETTLING_MS = 8000;

const rounded = (value: number) => Number(value.toPrecision(3)).toLocaleString('en-US');
const spread = (values: number[]) =>
  `${rounded(percentile(values, 0.5))} (${rounded(Math.min(...values))} to ${rounded(Math.max(...values))})`;

async function throughput(db, name: string): Promise<string> {
  const workload = WORKLOADS[name];
  await measure(db, workload, 1);
  const runs = [];
  for (let i = 0; i < options.runs; i++) runs.push(await measure(db, workload, options.seconds));
  const latencies = runs.flatMap((run) => run.latencies);
  const [p50, p99] = [0.5, 0.99].map((share) => rounded(percentile(latencies, share)));
  return `${workload.name}: ${spread(runs.map(({ rate }) => rate))} a second, p50 ${p50} ms, p99 ${p99} ms`;
}

/** Each of the three processes has a log, and one has the controller and the proxies too. */
async function stall(db, engine: Engine): Promise<string> {
  const longest = [];
  for (const server of engine.servers) {
    await engine.whenHealthy();
    const running = measure(db, WORKLOADS.serial, options.seconds);
    await server.kill();
    longest.push(percentile((await running).latencies, 1));
    await server.start();
  }
  return `longest commit after killing each process in turn: ${spread(longest)} ms`;
}

/** The program reads every file of its image, as one that copies them would. */
async function snapshot(db, engine: Engine): Promise<string> {
  const longest = [];
  for (let i = 0; i < options.runs; i++) {
    let taken = false;
    const taking = fdbcli(engine, 'snapshot /bin/bash -c "cksum $1/*"').finally(() => (taken = true));
    const latencies = [];
    while (!taken) latencies.push(...(await measure(db, WORKLOADS.serial, 0.2)).latencies);
    await taking;
    longest.push(percentile(latencies, 1));
  }
  return `longest commit during a snapshot: ${spread(longest)} ms`;
}

const PAUSES = { stall, snapshot };

fdb.setAPIVersion(710);
console.log(
  `${cpus().length} cores (${cpus()[0].model}), Node.js ${process.version}; medians, with the range of the runs`,
);
for (const [mode, setup] of Object.entries(SETUPS)) {
  const wanted = setup.workloads.filter((name) => options.only.test(`${mode} ${name}`));
  if (wanted.length === 0) continue;
  const engine = await Engine.start(setup.engine);
  const db = fdb.open(engine.clusterFile);
  try {
    await load(db);
    await sleep(SETTLING_MS);
    for (const name of wanted) console.log(`${mode}, ${await (PAUSES[name]?.(db, engine) ?? throughput(db, name))}`);
  } finally {
    db.close();
    await engine.destroy();
  }
}
if (options.only.test('dr lag')) {
  const engines = await Promise.all([Engine.start(), Engine.start()]);
  const [source, destination] = engines.map(({ clusterFile }) => clusterFile);
  try {
    const { rates, lags } = await timeDr({ fdb, source, destination }, options.runs, options.seconds);
    const [p50, p99, max] = [0.5, 0.99, 1].map((share) => rounded(percentile(lags, share)));
    const load = `${spread(rates)} of ${COMMITS_PER_SECOND} commits a second`;
    console.log(`dr, lag at ${load}: p50 ${p50} ms, p99 ${p99} ms, max ${max} ms`);
  } finally {
    await Promise.all(engines.map((engine) => engine.destroy()));
  }
}
for (const [edit, { name }] of Object.entries(EDITS)) {
  if (options.only.test(`operator ${edit}`))
    console.log(`operator, ${name}: ${spread(await timeEdit(edit, options.runs))} s`);
}
