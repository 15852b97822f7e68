import { Cancelled, describeError, Fault, TimedOut } from './faults.js';
import type { Runtime } from './runtime.js';

/** A timer may fire this much early. */
const TIMER_ERROR = 2;

export type Task<T> = (scope: Scope) => Promise<T>;

/**
 * The lifetime of some work. Closing a scope closes its children, and everything that waits in it rejects with
 * `Cancelled`, so a role ends by closing one scope.
 */
export class Scope {
  /** Why the scope was closed, if a failure did it. */
  failure: unknown;
  private listeners: Set<() => void> | undefined = new Set();

  constructor(readonly runtime: Runtime) {}

  get closed(): boolean {
    return this.listeners === undefined;
  }

  close(failure?: unknown): void {
    const listeners = this.listeners;
    if (!listeners) return;
    this.listeners = undefined;
    this.failure = failure;
    for (const listener of listeners) listener();
  }

  /** Calls back at once if the scope is closed already. Returns the function that withdraws the listener. */
  onClose(listener: () => void): () => void {
    if (this.listeners) this.listeners.add(listener);
    else listener();
    return () => void this.listeners?.delete(listener);
  }

  whenClosed(): Promise<void> {
    return new Promise((resolve) => this.onClose(resolve));
  }

  throwIfClosed(): void {
    if (this.closed) throw new Cancelled();
  }

  child(): Scope {
    const child = new Scope(this.runtime);
    child.onClose(this.onClose(() => child.close()));
    return child;
  }

  /** Runs a task in the background. If it fails, the scope closes. */
  spawn(name: string, task: Task<unknown>): void {
    if (!this.closed) task(this).catch((error: unknown) => this.fail(name, error));
  }

  /** Closes the scope because of `error`, and traces it as a fault or as a bug. */
  fail(name: string, error: unknown): void {
    if (!(error instanceof Fault)) {
      this.runtime.trace.error('InternalError', { task: name, error: (error as Error | undefined)?.stack });
    } else if (!this.closed) {
      this.runtime.trace.warn('TaskEnded', { task: name, error: describeError(error) });
    }
    this.close(error);
  }

  /** Waits for a callback. `start` returns the function that stops the waiting. */
  wait<T>(start: (resolve: (value: T) => void, reject: (error: unknown) => void) => (() => void) | void): Promise<T> {
    return new Promise((resolve, reject) => {
      this.throwIfClosed();
      let stop: (() => void) | void = undefined;
      const withdraw = this.onClose(() => {
        stop?.();
        reject(new Cancelled());
      });
      stop = start(
        (value) => (withdraw(), resolve(value)),
        (error) => (withdraw(), reject(error)),
      );
    });
  }

  sleep(delay: number): Promise<void> {
    return this.wait((resolve) => this.runtime.clock.setTimer(delay, resolve));
  }

  /** Sleeps until the clock's next multiple of `period`. Chores that do so share their wake-ups, which are dear. */
  tick(period: number): Promise<void> {
    const now = this.runtime.clock.now();
    return this.sleep(period > TIMER_ERROR ? Math.ceil(period + TIMER_ERROR - ((now + TIMER_ERROR) % period)) : period);
  }

  /** Stops waiting for a promise that knows nothing of scopes when this one closes. */
  guard<T>(promise: Promise<T>): Promise<T> {
    promise.catch(() => {});
    return this.wait((resolve, reject) => void promise.then(resolve, reject));
  }

  /** Runs a task in a scope of its own, which closes when the task ends. A failure in that scope is thrown here. */
  async run<T>(task: Task<T>): Promise<T> {
    const scope = this.child();
    try {
      return await scope.guard(task(scope));
    } catch (error) {
      throw scope.failure ?? error;
    } finally {
      scope.close();
    }
  }

  /** Gives the outcome of the first task to end, and cancels the others. */
  race<T>(...tasks: Task<T>[]): Promise<T> {
    return this.run((scope) => Promise.race(tasks.map((task) => task(scope))));
  }

  /** Rejects with `TimedOut`, and cancels the task, if it takes longer than `limit`. */
  within<T>(limit: number, task: Task<T>): Promise<T> {
    return this.run((scope) => {
      scope.onClose(this.runtime.clock.setTimer(limit, () => scope.close(new TimedOut())));
      return task(scope);
    });
  }

  /** The task's result, or undefined if a fault or the time limit stopped it. Bugs and cancellation still reject. */
  async attempt<T>(task: Task<T>, limit?: number): Promise<T | undefined> {
    try {
      return await (limit === undefined ? this.run(task) : this.within(limit, task));
    } catch (error) {
      if (this.closed || !(error instanceof Fault)) throw error;
      return undefined;
    }
  }

  /** Runs a task in the background over and over, with a pause after each run, however that run ended. */
  repeat(name: string, pause: number, task: Task<unknown>): void {
    this.spawn(name, async () => {
      for (;;) {
        await this.attempt(task);
        await this.sleep(pause);
      }
    });
  }
}
