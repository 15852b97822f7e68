import type { Clock, Disk, Network, Random, Runtime, System, Trace, TraceDetails } from '../../runtime/runtime.js';
import { Scope } from '../../runtime/scope.js';
import { SimDisk } from './disk.js';
import type { Machine } from './machine.js';
import type { Owner, Scheduled } from './timeline.js';
import type { TraceEvent, World } from './world.js';

const START_OF_WALL_TIME = 1_800_000_000_000;
const GIB = 2 ** 30;

/**
 * One life of a process. Once it is killed nothing that it does has any effect and nothing that it waits for happens:
 * as with a real kill, no scope closes and no `finally` runs.
 */
export class SimProcess implements Runtime, Owner {
  readonly id: number;
  readonly world: World;
  alive = true;
  backlog: Scheduled[] | undefined;
  /** What the world must do when the process dies. */
  readonly onDeath = new Set<() => void>();
  readonly scope = new Scope(this);
  readonly clock: Clock;
  readonly random: Random;
  readonly network: Network;
  readonly disk: Disk;
  readonly trace: Trace = { info: this.tracer('info'), warn: this.tracer('warn'), error: this.tracer('error') };
  readonly system: System = {
    usage: () => ({
      cpuSeconds: 0,
      residentBytes: GIB / 8,
      machineTotalBytes: 16 * GIB,
      machineFreeBytes: 8 * GIB,
      machineBusySeconds: 0,
      machineTotalSeconds: this.world.now / 1000,
    }),
    exit: () => this.kill(),
    keepAlive: () => () => {},
    run: (path, args, ended) => {
      const program = this.world.programs.get(path) ?? (() => 'no such file or directory');
      const event = this.after(this.world.dice.spread(1, 2000), () => ended(program(this.machine, args)));
      return () => void (event.action = undefined);
    },
  };

  constructor(
    readonly machine: Machine,
    readonly name: string,
  ) {
    const { world } = machine;
    const { dice } = world;
    this.world = world;
    this.id = world.nextProcessId();
    this.random = dice;
    const origin = dice.spread(1, 1e9) - world.now;
    this.clock = {
      now: () => origin + world.now,
      wallTime: () => Math.floor(START_OF_WALL_TIME + machine.clockError + world.now),
      setTimer: (delay, callback) => {
        const event = this.after(Math.max(delay, 0) + dice.between(0.01, 1), callback);
        return () => void (event.action = undefined);
      },
      defer: (callback) => void this.after(0.02, callback),
    };
    this.network = world.network.accessFor(this);
    this.disk = new SimDisk(this);
  }

  force(choice: string): boolean {
    return this.alive && this.world.force(choice);
  }

  reached(path: string): void {
    if (!this.alive) return;
    this.world.count(path);
    for (const observer of this.world.pathObservers) observer(this, path);
  }

  after(delay: number, action: () => void): Scheduled {
    return this.world.timeline.after(delay, action, this);
  }

  kill(): void {
    if (!this.alive) return;
    this.alive = false;
    this.machine.processes.delete(this);
    for (const consequence of this.onDeath) consequence();
  }

  /** As with SIGSTOP or a long collection of garbage: its clock runs on and its sockets stay open. */
  freeze(): void {
    this.backlog ??= [];
  }

  thaw(): void {
    const { backlog = [] } = this;
    this.backlog = undefined;
    for (const event of backlog) this.world.timeline.resume(event);
  }

  private tracer(level: TraceEvent['level']) {
    return (event: string, details: TraceDetails = {}) => {
      if (this.alive) this.world.record({ time: this.world.now, process: this, level, event, details });
    };
  }
}
