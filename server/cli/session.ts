import type { Admin } from '../client/management/admin.js';
import type { Access } from '../client/management/controller.js';
import type { TransactionOptionCode } from '../client/options/codes.js';
import type { OptionValue } from '../client/options/settings.js';
import type { Txn } from '../client/txn.js';
import { isError } from '../protocol/errors.js';
import type { Scope } from '../runtime/scope.js';

export interface Output {
  out(text: string): void;
  err(text: string): void;
}

export interface Option {
  readonly code: TransactionOptionCode;
  readonly value?: OptionValue;
}

/** By the name that the user typed. */
export type Options = Map<string, Option>;

export interface OpenTransaction {
  readonly txn: Txn;
  readonly options: Options;
}

function applyOptions(txn: Txn, options: Options): void {
  for (const { code, value } of options.values()) txn.setOption(code, value);
}

/** What lasts from one command to the next. */
export class Session {
  writeMode = false;
  ended = false;
  /** The transaction that `begin` started. */
  open: OpenTransaction | undefined;
  /** For every transaction from now on. */
  readonly options: Options = new Map();
  /** The addresses that the last bare `kill` found. */
  killable: readonly string[] = [];
  /** Turns off the warning that the running command is taking long. */
  expectDelay = (): void => {};
  private connected: Admin | undefined;

  constructor(
    private readonly scope: Scope,
    readonly access: Access,
    private readonly output: Output,
    /** Commands come from the standard input, not from `--exec`. */
    readonly interactive = false,
  ) {}

  print(...lines: string[]): void {
    this.output.out(`${lines.join('\n')}\n`);
  }

  warn(...lines: string[]): void {
    this.output.err(`${lines.join('\n')}\n`);
  }

  printCommitted({ committedVersion }: Txn): void {
    this.print(committedVersion === undefined ? 'Nothing to commit' : `Committed (${committedVersion})`);
  }

  /** The client is loaded only when needed, since `status` runs often and does without it. */
  async admin(): Promise<Admin> {
    const { Cluster } = await import('../client/cluster.js');
    const { host, locator } = this.access;
    return (this.connected ??= { host, locator, cluster: Cluster.connect(this.scope, host, locator) });
  }

  async begin(): Promise<void> {
    const txn = (await this.admin()).cluster.createTransaction();
    applyOptions(txn, this.options);
    this.open = { txn, options: new Map(this.options) };
  }

  /** Runs `body` in the open transaction, or else in one of its own, with retries. Commits neither. */
  async transact<T>(scope: Scope, body: (txn: Txn) => Promise<T>): Promise<T> {
    if (this.open) return body(this.open.txn);
    const txn = (await this.admin()).cluster.createTransaction();
    scope.onClose(() => txn.cancel());
    for (;;) {
      try {
        applyOptions(txn, this.options);
        return await body(txn);
      } catch (error) {
        // A program waits for a lock to be lifted; a person wants to hear of it.
        if (isError(error, 'database_locked')) throw error;
        await txn.onError(error);
      }
    }
  }
}
