// Agents and tools: clients in processes of their own, which a workload may kill.
import { Cluster } from '../../client/cluster.js';
import type { Knobs } from '../../protocol/knobs.js';
import { Locator } from '../../protocol/locator.js';
import { Transport } from '../../protocol/rpc/transport.js';
import type { Scope } from '../../runtime/scope.js';
import type { SimCluster } from '../cluster/sim-cluster.js';
import type { Machine } from '../world/machine.js';

export type Program = (scope: Scope, connect: (cluster: SimCluster) => Cluster) => Promise<unknown>;

export function killPrograms(machine: Machine): void {
  for (const process of [...machine.processes]) process.kill();
}

/** Its failure fails the run. */
export function startProgram(machine: Machine, pickKnobs: () => Knobs, program: Program): void {
  const runtime = machine.start();
  const { scope } = runtime;
  const knobs = pickKnobs();
  const connect = ({ connection }: SimCluster) => {
    const host = { runtime, knobs, transport: new Transport(scope, knobs.failureTimeoutMs) };
    return Cluster.connect(scope, host, new Locator(scope, host, connection));
  };
  scope.spawn('program', () => program(scope, connect));
  scope.onClose(() => scope.failure && machine.world.fail(scope.failure));
}

/** Gives the function that kills the agent and starts another. */
export function addAgent(machine: Machine, pickKnobs: () => Knobs, program: Program): () => void {
  const restart = () => {
    killPrograms(machine);
    startProgram(machine, pickKnobs, program);
  };
  restart();
  return restart;
}
