// `npm run bench -- --help`. docs/performance.md has the method.
import { cpus } from 'node:os';
import { program } from 'commander';
import { bulk } from './bulk.js';
import { type Contender, contenders } from './contenders.js';
import { Deployment, type Mode } from './deployment.js';
import { drLag } from './dr-lag.js';
import { hasEtcd, useEtcd } from './etcd.js';
import { fleetFigures } from './fleet.js';
import { idle } from './idle.js';
import type { Pace } from './measure.js';
import { editTimes } from './operator.js';
import { snapshot, stall } from './pauses.js';
import { type Figure, report } from './report.js';
import { throughput } from './throughput.js';
import { ROWS, workloads } from './workloads.js';

interface Benchmark {
  /** On the built-in engine, and on Apple's too unless `builtinOnly`. */
  run(contender: Contender, pace: Pace): Promise<Figure[]>;
  builtinOnly?: boolean;
  onEtcd?(db, pace: Pace): Promise<Figure[]>;
}

const ALL_WORKLOADS = Object.keys(workloads());

const on = (mode: Mode, work: (deployment: Deployment, pace: Pace) => Promise<Figure[]>): Benchmark => ({
  run: (contender, pace) => Deployment.use(contender, mode, (deployment) => work(deployment, pace)),
});

const BENCHMARKS: Record<string, Benchmark> = {
  single: {
    ...on('single', ({ db }, pace) => throughput(db, ROWS, ALL_WORKLOADS, pace)),
    onEtcd: (db, pace) => throughput(db, ROWS, ALL_WORKLOADS, pace),
  },
  double: on('double', ({ db }, pace) => throughput(db, ROWS, ['mixed', 'writes'], pace)),
  stall: on('double', stall),
  snapshot: { ...on('double', snapshot), builtinOnly: true },
  idle: on('single', idle),
  dr: { run: drLag },
  bulk: { run: (contender, pace) => bulk(contender, 200, pace) },
  'tenfold-single': on('single', ({ db }, pace) => throughput(db, 10 * ROWS, ALL_WORKLOADS, pace)),
  'tenfold-bulk': { run: (contender, pace) => bulk(contender, 2000, pace), builtinOnly: true },
  edits: { run: (_, pace) => editTimes(pace), builtinOnly: true },
  fleet: { run: fleetFigures, builtinOnly: true },
};

const options = program
  .option('--seconds <n>', 'the length of one run', Number, 5)
  .option('--runs <n>', 'runs of each workload', Number, 3)
  .option('--only <pattern>', `which to run, of ${Object.keys(BENCHMARKS).join(', ')}`, '^(single|double)')
  .parse()
  .opts<Pace & { only: string }>();

const wanted = Object.entries(BENCHMARKS).filter(([name]) => new RegExp(options.only).test(name));
if (wanted.length === 0) program.error(`--only ${options.only} matches no benchmark. See --help.`);

console.log(
  `${cpus().length} cores (${cpus()[0].model}), Node.js ${process.version}. Medians, with the range of the runs.`,
);
const engines = contenders();
for (const [name, { run, builtinOnly, onEtcd }] of wanted) {
  console.log(`\n# ${name}`);
  const results = new Map<string, Figure[]>();
  for (const engine of builtinOnly ? engines.slice(0, 1) : engines)
    results.set(engine.name, await run(engine, options));
  if (onEtcd && hasEtcd()) results.set('etcd', await useEtcd((db) => onEtcd(db, options)));
  else if (onEtcd) console.log('etcd is not on PATH. Debian has it in etcd-server.');
  report(results);
}
