import { Cancelled, DiskFault, Fault } from '../../runtime/faults.js';
import type { Scope } from '../../runtime/scope.js';
import { FdbError, fdbError } from '../errors.js';
import type { Caller, Method } from './service.js';

export interface Route {
  readonly scope: Scope;
  readonly handler: (request: unknown, caller: Caller) => unknown;
  /** The requests that the instance is working on, which fail if it ends. */
  readonly open: Set<Exchange>;
}

/** One request being served. It is answered exactly once. */
export abstract class Exchange implements Caller {
  private ownScope: Scope | undefined;
  private answered = false;

  constructor(
    readonly address: string,
    readonly isServer: boolean,
    readonly method: Method<unknown, unknown>,
    private readonly route: Route | undefined,
  ) {}

  /** Made on demand, since most requests are answered at once. */
  get scope(): Scope {
    this.ownScope ??= this.route!.scope.child();
    if (this.answered) this.ownScope.close();
    return this.ownScope;
  }

  /** Returns whether the request is still open. */
  serve(request: unknown): boolean {
    const { route } = this;
    if (this.answered) return false;
    try {
      if (!route || route.scope.closed) throw fdbError('broken_promise');
      const result = route.handler(request, this);
      if (!(result instanceof Promise)) {
        this.succeed(result);
      } else {
        result.then(this.succeed.bind(this), this.fail.bind(this));
        if (route.scope.closed) throw fdbError('broken_promise');
        route.open.add(this);
      }
    } catch (error) {
      this.fail(error);
    }
    return !this.answered;
  }

  fail(error: unknown): void {
    if (!(error instanceof Fault)) {
      const stack = (error as Error | undefined)?.stack;
      this.route?.scope.runtime.trace.error('InternalError', { task: this.method.name, error: stack });
    }
    if (this.finish()) this.sendFailure(forCaller(error));
  }

  protected abstract sendReply(reply: unknown): void;
  protected abstract sendFailure(error: FdbError): void;

  private succeed(reply: unknown): void {
    if (this.finish()) this.sendReply(reply);
  }

  private finish(): boolean {
    if (this.answered) return false;
    this.answered = true;
    this.route?.open.delete(this);
    this.ownScope?.close();
    return true;
  }
}

function forCaller(error: unknown): FdbError {
  if (error instanceof FdbError) return error;
  if (error instanceof Cancelled) return fdbError('broken_promise');
  if (error instanceof DiskFault) return fdbError('io_error', error.message);
  return error instanceof Fault ? fdbError('operation_failed', error.message) : fdbError('internal_error');
}

/** A request from the same process, which skips the codec and the socket. */
export class LocalExchange extends Exchange {
  constructor(
    address: string,
    method: Method<unknown, unknown>,
    route: Route | undefined,
    protected readonly sendReply: (reply: unknown) => void,
    protected readonly sendFailure: (error: FdbError) => void,
  ) {
    super(address, true, method, route);
  }
}
