import type { Scope } from './scope.js';

/** A value that tasks can wait on. Setting it to the value that it has already wakes nobody. */
export class Watched<T> {
  private readonly listeners = new Set<() => void>();

  constructor(private current: T) {}

  get value(): T {
    return this.current;
  }

  set(value: T): void {
    if (value === this.current) return;
    this.current = value;
    for (const listener of [...this.listeners]) listener();
  }

  /** Gives the first value, starting with the present one, that passes the test. */
  until<Passing extends T>(scope: Scope, test: (value: T) => value is Passing): Promise<Passing>;
  until(scope: Scope, test: (value: T) => unknown): Promise<T>;
  until(scope: Scope, test: (value: T) => unknown): Promise<T> {
    if (!scope.closed && test(this.current)) return Promise.resolve(this.current);
    return scope.wait((resolve) => {
      const listener = () => {
        if (!test(this.current)) return;
        this.listeners.delete(listener);
        resolve(this.current);
      };
      this.listeners.add(listener);
      return () => this.listeners.delete(listener);
    });
  }

  /** Waits for a value other than `known`. */
  changed(scope: Scope, known: T = this.current): Promise<T> {
    return this.until(scope, (value) => value !== known);
  }

  /** Calls back now, and after each change until the scope closes. */
  observe(scope: Scope, callback: (value: T) => void): void {
    const listener = () => scope.closed || callback(this.current);
    this.listeners.add(listener);
    scope.onClose(() => this.listeners.delete(listener));
    listener();
  }

  /** Gives each value a scope of its own, which closes when the next value comes. */
  follow(scope: Scope, start: (value: T, whileCurrent: Scope) => void): void {
    let whileCurrent: Scope | undefined;
    this.observe(scope, (value) => {
      whileCurrent?.close();
      const current = (whileCurrent = scope.child());
      current.onClose(() => current.failure && scope.close(current.failure));
      start(value, current);
    });
  }

  /** Sets the value only if it differs as JSON, so that observers hear of real changes alone. */
  update(value: T): void {
    if (JSON.stringify(value) !== JSON.stringify(this.current)) this.set(value);
  }
}

export const isDefined = <T>(value: T | undefined): value is T => value !== undefined;
