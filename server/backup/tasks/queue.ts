// Tasks that are stored in the database, and that any agent may lease.
//
// Invariants:
// - Every transaction of a task first checks that its agent still holds it, so one that lost its lease, or whose job
//   was ended, changes nothing. Leases therefore only save work; no result depends on a clock.
// - A task's state changes in numbered steps, so each step takes effect exactly once.
import type { Cluster, TxnSetup } from '../../client/cluster.js';
import type { Txn } from '../../client/txn.js';
import { fromRecord, toRecord } from '../../protocol/backup-records.js';
import { type Bytes, prefixRange } from '../../runtime/bytes.js';
import { Fault } from '../../runtime/faults.js';
import { pick } from '../../runtime/random.js';
import type { Scope } from '../../runtime/scope.js';

/** Agents work on while the database is locked, and register mutation logs. */
export const AGENT_ACCESS: TxnSetup = { internal: true, lockAware: true };

const ERRORS_KEPT = 10;

/** The task has ended, or is another agent's now. */
export class LeaseLost extends Fault {
  constructor() {
    super('The task is no longer leased to this agent');
  }
}

/** One backup or restore. */
export interface Job {
  readonly uid: string;
  readonly tag: string;
}

export interface StoredTask<State = unknown> extends Job {
  readonly kind: string;
  /** Unique in its job. It starts with the kind. */
  readonly name: string;
  readonly state: State;
  readonly step: number;
}

export interface JobError {
  readonly message: string;
  readonly kind: string;
  readonly version: number;
}

/** Each holds a row for every task: its `StoredTask`, two versions, and the token of its lease. */
const COLUMNS = ['task', 'due', 'leasedUntil', 'owner'] as const;

type TaskId = Pick<StoredTask, 'uid' | 'name'>;

export class TaskQueue {
  /** No task starts while `pausedKey` is set. */
  constructor(
    private readonly prefix: Bytes,
    readonly pausedKey: Bytes,
  ) {}

  add(txn: Txn, { uid, tag }: Job, kind: string, state: unknown, suffix = ''): void {
    const task = { uid, tag, kind, name: kind + suffix, state, step: 0 };
    this.save(txn, task);
    this.schedule(txn, task, 0);
  }

  /** Lets the task run from that version on. Does nothing lasting if there is no such task. */
  schedule(txn: Txn, id: TaskId, version: number): void {
    txn.set(this.key('due', id), String(version));
  }

  async count(txn: Txn, { uid }: Job, kind: string): Promise<number> {
    return (await txn.getAll(prefixRange(this.key('task', { uid, name: kind })))).length;
  }

  removeAll(txn: Txn, { uid }: Job): void {
    for (const column of COLUMNS) txn.clearRange(prefixRange(this.key(column, { uid, name: '' })));
  }

  /** The latest of each text, oldest first. */
  async errors(txn: Txn, job: Job): Promise<JobError[]> {
    const stored = await txn.get(this.errorsKey(job));
    return stored === undefined ? [] : fromRecord(stored);
  }

  async addError(txn: Txn, task: StoredTask, message: string): Promise<void> {
    const others = (await this.errors(txn, task)).filter((error) => error.message !== message);
    const error = { message, kind: task.kind, version: await txn.getReadVersion() };
    txn.set(this.errorsKey(task), toRecord([...others, error].slice(-ERRORS_KEPT)));
  }

  forgetErrors(txn: Txn, job: Job): void {
    txn.clear(this.errorsKey(job));
  }

  /** Leases a task that is due, other than those that the agent is running. */
  async claim(scope: Scope, txn: Txn, token: string, lease: number, running: Iterable<TaskId>) {
    const readColumn = async (column: (typeof COLUMNS)[number]) => {
      const prefix = `${this.prefix}${column}/`;
      const rows = await txn.getAll(prefixRange(prefix), true);
      return new Map(rows.map(([key, version]) => [key.slice(prefix.length), Number(version)]));
    };
    const [now, paused, due, leases] = await Promise.all([
      txn.getReadVersion(),
      txn.get(this.pausedKey),
      readColumn('due'),
      readColumn('leasedUntil'),
    ]);
    for (const { uid, name } of running) due.delete(`${uid}/${name}`);
    const free = [...due].filter(([id, version]) => Math.max(version, leases.get(id) ?? 0) <= now);
    const [uid, name] = pick(scope.runtime.random, free)?.[0].split('/') ?? [];
    if (paused !== undefined || !uid || !name) return undefined;
    const id = { uid, name };
    const [stored, owner] = await Promise.all([txn.get(this.key('task', id)), txn.get(this.key('owner', id))]);
    if (stored === undefined) return void this.remove(txn, id);
    if (owner !== undefined) scope.runtime.reached('agent takes over an expired lease');
    txn.set(this.key('owner', id), token);
    this.extend(txn, id, now + lease);
    return fromRecord<StoredTask>(stored);
  }

  extend(txn: Txn, id: TaskId, until: number): void {
    txn.set(this.key('leasedUntil', id), String(until));
  }

  release(txn: Txn, id: TaskId): void {
    txn.clear(this.key('owner', id));
    txn.clear(this.key('leasedUntil', id));
  }

  save(txn: Txn, task: StoredTask): void {
    txn.set(this.key('task', task), toRecord(task));
  }

  remove(txn: Txn, id: TaskId): void {
    for (const column of COLUMNS) txn.clear(this.key(column, id));
  }

  key(column: (typeof COLUMNS)[number], { uid, name }: TaskId): Bytes {
    return `${this.prefix}${column}/${uid}/${name}`;
  }

  private errorsKey({ uid }: Job): Bytes {
    return `${this.prefix}errors/${uid}`;
  }
}

/** A task, as the agent that has leased it sees it. */
export class Task<State = unknown> {
  constructor(
    readonly scope: Scope,
    readonly cluster: Cluster,
    readonly queue: TaskQueue,
    public stored: StoredTask<State>,
    private readonly token: string,
  ) {}

  get state(): State {
    return this.stored.state;
  }

  /**
   * Runs a transaction that is safe to repeat. Rejects with `LeaseLost`.
   * The writes of `prepare` come before the read version, so that making them cannot use up its five seconds.
   */
  transact<T>(body: (txn: Txn) => Promise<T> | T, prepare?: (txn: Txn) => void): Promise<T> {
    const fenced = async (txn: Txn) => {
      prepare?.(txn);
      if ((await txn.get(this.queue.key('owner', this.stored))) !== this.token) throw new LeaseLost();
      return body(txn);
    };
    return this.cluster.run(this.scope, fenced, AGENT_ACCESS);
  }

  /** Commits the new state together with the writes of `body`, exactly once. */
  async advance(state: State, body?: (txn: Txn) => Promise<void> | void): Promise<void> {
    const next = { ...this.stored, state, step: this.stored.step + 1 };
    let tries = 0;
    await this.transact(async (txn) => {
      if (tries++ > 0 && fromRecord<StoredTask>((await txn.get(this.queue.key('task', next)))!).step === next.step) {
        return this.scope.runtime.reached('task step had committed unheard');
      }
      this.queue.save(txn, next);
      await body?.(txn);
    });
    this.stored = next;
  }

  /** Call in `transact`. Gives up the lease; the task runs again from version `due` on. */
  runAgain(txn: Txn, due: number, state: State = this.state): void {
    this.queue.save(txn, { ...this.stored, state });
    this.queue.schedule(txn, this.stored, due);
    this.queue.release(txn, this.stored);
  }

  /** Call in `transact`. */
  finish(txn: Txn): void {
    this.queue.remove(txn, this.stored);
  }
}
