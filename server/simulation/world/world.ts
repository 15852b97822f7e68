// Everything here is decided by the seed alone. One event happens at a time, and every promise that it settles has
// run on before the next one, so code that keeps to its `Runtime` repeats exactly.
import type { TraceDetails } from '../../runtime/runtime.js';
import type { Task } from '../../runtime/scope.js';
import { Dice } from './dice.js';
import { Digest } from './digest.js';
import { Machine } from './machine.js';
import { Switchboard } from './network.js';
import type { SimProcess } from './process.js';
import { Timeline } from './timeline.js';

/** Calls `step` until it returns false, and lets all pending promise callbacks run between the calls. */
export type EventLoop = (step: () => boolean) => Promise<void>;

export interface TraceEvent {
  readonly time: number;
  readonly process: SimProcess;
  readonly level: 'info' | 'warn' | 'error';
  readonly event: string;
  readonly details: TraceDetails;
}

export function formatTraceEvent({ time, process, level, event, details }: TraceEvent): string {
  const fields = Object.entries(details).flatMap(([name, value]) => (value === undefined ? [] : `${name}=${value}`));
  return [(time / 1000).toFixed(4).padStart(9), process.name.padEnd(14), level.padEnd(5), event, ...fields].join(' ');
}

/** Far more than any healthy run needs: a busy loop ends here. */
const EVENT_LIMIT = 20_000_000;
const SHARE_OF_CHOICES_FORCED = 0.4;

export class World {
  readonly dice: Dice;
  readonly digest = new Digest();
  readonly timeline = new Timeline(this.digest);
  readonly network: Switchboard;
  readonly machines: Machine[] = [];
  /** What a process can run, by path. Each takes a while, acts at its very end, and returns why it failed, if it did. */
  readonly programs = new Map<string, (machine: Machine, args: readonly string[]) => string | undefined>();
  /** How often each rare path was reached, and each choice forced. */
  readonly coverage = new Map<string, number>();
  /** These hear of each trace event, from inside the code that made it. */
  readonly observers = new Set<(event: TraceEvent) => void>();
  /** The same for each rare path that a process takes. */
  readonly pathObservers = new Set<(process: SimProcess, path: string) => void>();
  /** While set, each of some choices, which the seed picks, is forced now and then. */
  forcing = false;
  /** The chance that a choice is forced, by its name. Set one to overrule the seed. */
  readonly odds = new Map<string, number>();
  private lastProcessId = 0;
  private failure: { readonly error: unknown } | undefined;

  constructor(
    readonly seed: number,
    private readonly loop: EventLoop,
  ) {
    this.dice = new Dice(seed);
    this.network = new Switchboard(this);
  }

  get now(): number {
    return this.timeline.now;
  }

  /** The name is also the machine's DNS name. */
  addMachine(name = `m${this.machines.length}`): Machine {
    const machine = new Machine(this, name);
    this.machines.push(machine);
    return machine;
  }

  /**
   * Runs `main` in a process on a machine of its own, and lets time pass until it ends. Rejects at once if anything
   * traces an error or throws out of a callback.
   */
  async run<T>(main: Task<T>, timeLimit = 3_600_000): Promise<T> {
    let outcome: { readonly value: T } | undefined;
    const { scope } = this.addMachine('tester').start();
    const fail = (error: unknown) => this.fail(error);
    this.timeline.after(0, () => void scope.run(main).then((value) => (outcome = { value }), fail));
    await this.loop(() => {
      if (outcome || this.failure) return false;
      try {
        if (!this.timeline.step()) throw new Error('Nothing more can happen, yet the run has not ended');
        if (this.now > timeLimit) throw new Error(`The run has not ended after ${timeLimit} ms of virtual time`);
        if (this.timeline.events > EVENT_LIMIT) throw new Error(`The run has not ended after ${EVENT_LIMIT} events`);
      } catch (error) {
        fail(error);
      }
      return true;
    });
    if (this.failure) throw this.failure.error;
    return outcome!.value;
  }

  /** Ends the run. The first failure is the one reported. */
  fail(error: unknown): void {
    this.failure ??= { error };
  }

  record(event: TraceEvent): void {
    this.digest.addData(event.event + JSON.stringify(event.details));
    for (const observer of this.observers) observer(event);
    if (event.level === 'error') this.fail(new Error(`An error was traced: ${formatTraceEvent(event).trim()}`));
  }

  force(choice: string): boolean {
    if (this.forcing && !this.odds.has(choice)) {
      this.odds.set(choice, this.dice.chance(SHARE_OF_CHOICES_FORCED) ? this.dice.spread(0.02, 0.5) : 0);
    }
    const odds = this.odds.get(choice);
    if (!odds || !this.dice.chance(odds)) return false;
    this.count(choice);
    return true;
  }

  count(path: string): void {
    this.coverage.set(path, (this.coverage.get(path) ?? 0) + 1);
  }

  nextProcessId(): number {
    return ++this.lastProcessId;
  }
}
