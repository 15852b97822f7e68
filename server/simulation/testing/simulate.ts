import type { Host } from '../../protocol/host.js';
import { DEFAULT_KNOBS, type Knobs } from '../../protocol/knobs.js';
import type { Service } from '../../protocol/rpc/service.js';
import { Transport } from '../../protocol/rpc/transport.js';
import type { Scope } from '../../runtime/scope.js';
import { nodeEventLoop } from '../host/event-loop.js';
import type { Machine } from '../world/machine.js';
import type { SimProcess } from '../world/process.js';
import { formatTraceEvent, World } from '../world/world.js';

/**
 * Runs a test in virtual time, in a process with `scope`. It fails if the test does, if anything traces an error, or
 * if it waits for what can never happen. `SIM_TRACE=1` prints the trace events.
 */
export function simulate<T>(test: (scope: Scope, world: World) => Promise<T>, seed = 1): Promise<T> {
  const world = new World(seed, nodeEventLoop);
  if (process.env.SIM_TRACE) world.observers.add((event) => process.stdout.write(`${formatTraceEvent(event)}\n`));
  return world.run((scope) => test(scope, world));
}

export interface TestHost extends Host {
  readonly runtime: SimProcess;
  readonly scope: Scope;
  readonly address: string;
}

/** A new process with a transport, which listens if it is given services. */
export async function startHost(
  machine: Machine,
  { services = [], knobs = {}, port = 4500 }: { services?: Service[]; knobs?: Partial<Knobs>; port?: number } = {},
): Promise<TestHost> {
  const runtime = machine.start();
  const address = `${machine.ip}:${port}`;
  const allKnobs = { ...DEFAULT_KNOBS, ...knobs };
  const transport = new Transport(runtime.scope, allKnobs.failureTimeoutMs);
  if (services.length > 0)
    await transport.listen({ publicAddress: address, listenAddress: address, services, knobs: allKnobs });
  return { runtime, scope: runtime.scope, address, transport, knobs: allKnobs };
}
