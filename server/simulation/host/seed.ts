import { runSimulation } from '../run.js';
import { type TraceEvent, World } from '../world/world.js';
import { nodeEventLoop } from './event-loop.js';

export interface SeedResult {
  readonly seed: number;
  /** Absent if every check held. */
  readonly failure?: string;
  readonly digest: string;
  readonly virtualSeconds: number;
  readonly events: number;
  readonly cpuSeconds: number;
  /** The rare paths reached and the choices forced. */
  readonly covered: readonly string[];
}

/** One at a time in a process, since an unhandled rejection does not say which run it came from. */
export async function runSeed(seed: number, observer?: (event: TraceEvent) => void): Promise<SeedResult> {
  const world = new World(seed, nodeEventLoop);
  if (observer) world.observers.add(observer);
  const describe = (error: unknown) => (error instanceof Error ? (error.stack ?? error.message) : String(error));
  const onRejection = (error: unknown) => world.fail(`Unhandled rejection: ${describe(error)}`);
  const started = process.cpuUsage();
  process.on('unhandledRejection', onRejection);
  const failure = await world.run((scope) => runSimulation(scope, world)).then(() => undefined, describe);
  process.off('unhandledRejection', onRejection);
  const { user, system } = process.cpuUsage(started);
  return {
    seed,
    failure,
    digest: world.digest.toString(),
    virtualSeconds: world.now / 1000,
    events: world.timeline.events,
    cpuSeconds: (user + system) / 1e6,
    covered: [...world.coverage.keys()],
  };
}
