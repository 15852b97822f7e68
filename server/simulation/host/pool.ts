import { type ChildProcess, fork } from 'node:child_process';
import type { SeedResult } from './seed.js';

/** A loop that never yields cannot be ended from inside its process. */
const SEED_TIME_LIMIT = 600_000;

export type SeedOutcome = SeedResult | (Pick<SeedResult, 'seed'> & { readonly failure: string } & Partial<SeedResult>);

/** A process that runs seed after seed, which is far cheaper than a cold start for each. */
class Job {
  private child: ChildProcess | undefined;

  constructor(private readonly program: string | URL) {}

  run(seed: number): Promise<SeedOutcome> {
    const child = (this.child ??= fork(this.program, { execArgv: ['--max-semi-space-size=64'] }));
    return new Promise((resolve) => {
      const timer = setTimeout(() => child.kill('SIGKILL'), SEED_TIME_LIMIT);
      const end = (outcome: SeedOutcome) => {
        clearTimeout(timer);
        child.removeAllListeners('message').removeAllListeners('exit');
        resolve(outcome);
      };
      child.on('message', end).on('exit', (code, signal) => {
        this.child = undefined;
        end({ seed, failure: `The simulator crashed or hung, and ended with ${signal ?? code}` });
      });
      child.send(seed);
    });
  }

  close(): void {
    this.child?.kill();
  }
}

/** Runs the seeds in `jobs` processes of `program`, the built `job.js`, until `report` returns false or none is left. */
export async function runSeeds(
  program: string | URL,
  seeds: Iterable<number>,
  jobs: number,
  report: (outcome: SeedOutcome) => boolean,
): Promise<void> {
  const queue = seeds[Symbol.iterator]();
  let going = true;
  const work = async () => {
    const job = new Job(program);
    try {
      for (let next; going && !(next = queue.next()).done;) going = report(await job.run(next.value)) && going;
    } finally {
      job.close();
    }
  };
  await Promise.all(Array.from({ length: jobs }, work));
}
