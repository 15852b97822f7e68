import type { Txn } from '../../server/client/txn.js';
import { Agent, type Outcome, runTool, succeed } from './backup.js';
import type { Engine } from './engine.js';
import { eventually } from './eventually.js';

/** Runs a transaction that no lock stops. */
export const pastLock = <T>({ client, scope }: Engine, body: (txn: Txn) => Promise<T> | T): Promise<T> =>
  client.run(scope, async (txn) => body(txn), { lockAware: true, systemKeys: true });

/** The DR tools, aimed at one direction. */
export class Direction {
  constructor(
    readonly source: Engine,
    readonly destination: Engine,
  ) {}

  get reversed(): Direction {
    return new Direction(this.destination, this.source);
  }

  startAgent(): Agent {
    return new Agent(this.destination, [], {}, ['dr_agent', '-s', this.source.clusterFile, '-d']);
  }

  fdbdr(command: string, ...args: string[]): Promise<Outcome> {
    return runTool('fdbdr', [command, '-s', this.source.clusterFile, '-d', this.destination.clusterFile, ...args]);
  }

  /** Waits until the destination is a complete copy, with every commit so far. */
  async whenCaughtUp(tag = 'default'): Promise<void> {
    const version = await pastLock(this.source, (txn) => txn.getReadVersion());
    await eventually(`the DR reaches version ${version}`, async () => {
      const status = await succeed(this.fdbdr('status', '-t', tag));
      if (Number(/Last log version is (\d+)/.exec(status)?.[1]) >= version) return true;
      throw new Error(status);
    });
  }
}
