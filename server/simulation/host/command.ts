import { formatTraceEvent, type TraceEvent } from '../world/world.js';
import { runSeed } from './seed.js';

const print = (line: string) => process.stdout.write(`${line}\n`);

/** `fdbserver -r simulation`. Gives the exit code. All that it prints follows from the seed. */
export async function runSimulationCommand({ seed, verbose }: { seed: number; verbose?: boolean }): Promise<number> {
  const show = (event: TraceEvent) => (verbose || event.event === 'SimulationPlan') && print(formatTraceEvent(event));
  const { failure, digest, virtualSeconds, events } = await runSeed(seed, show);
  if (failure) print(failure);
  print(
    `Seed ${seed} ${failure ? 'FAILED' : 'passed'} after ${virtualSeconds.toFixed(3)} virtual seconds and ${events} events.`,
  );
  await new Promise((resolve) => process.stdout.write(`Digest: ${digest}\n`, resolve));
  return failure ? 1 : 0;
}
