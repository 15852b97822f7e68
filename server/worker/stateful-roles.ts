// The logs or the storage servers in a data folder.
//
// Each has a file `<kind>-<id>.role` that says what it is, written before its other files and removed after them.
// Files are removed only on the cluster's word, never because they cannot be read.
import type { StatefulRole } from '../protocol/cluster-info.js';
import { fdbError } from '../protocol/errors.js';
import type { ProcessReport, RoleReport } from '../protocol/reports.js';
import { Damaged, describeError, Fault } from '../runtime/faults.js';
import { formatId } from '../runtime/random.js';
import type { Scope } from '../runtime/scope.js';
import { readSealed, writeSealed } from '../runtime/sealed-file.js';
import { Watched } from '../runtime/watched.js';

const FORMAT = 1;
const REOPEN_PAUSE = 1000;

interface Running {
  readonly stopped: Promise<void>;
  report(): Promise<RoleReport>;
}

type Identity = Omit<StatefulRole, 'state'>;
type Start<I, R> = (scope: Scope, identity: I, prefix: string) => Promise<R>;

interface Entry<I, R = unknown> {
  readonly identity: I;
  readonly scope: Scope;
  state: StatefulRole['state'];
  running?: R;
  problem?: string;
  /** Resolves once the files are no longer in use. */
  ended?: Promise<void>;
  removal?: Promise<void>;
}

export class StatefulRoles<I extends Identity, R extends Running> {
  readonly list = new Watched<readonly (I & StatefulRole)[]>([]);
  private readonly entries = new Map<number, Entry<I, R>>();
  private readonly unreadable: string[] = [];

  /** `reopen` starts a role from its files. */
  constructor(
    private readonly scope: Scope,
    private readonly folder: string,
    private readonly kind: 'log' | 'storage',
    private readonly reopen: Start<I, R>,
  ) {}

  /** Returns once the roles are known. They open in the background. */
  async load(): Promise<void> {
    const { disk, trace } = this.scope.runtime;
    const names = (await disk.list(this.folder)).filter(
      (name) => name.startsWith(`${this.kind}-`) && name.endsWith('.role'),
    );
    for (const name of names) {
      try {
        const identity = await readSealed<I>(disk, `${this.folder}/${name}`, FORMAT);
        if (identity) void this.supervise(identity, this.reopen).catch(() => {});
      } catch (error) {
        if (!(error instanceof Damaged)) throw error;
        trace.warn('FileDamaged', { error: error.message });
        this.unreadable.push(error.message);
      }
    }
  }

  async create(identity: I, start: Start<I, R> = this.reopen): Promise<void> {
    if (this.entries.has(identity.id)) throw fdbError('recruitment_failed', 'the role exists already');
    try {
      await this.supervise(identity, async (scope, _, prefix) => {
        await writeSealed(scope.runtime.disk, `${this.folder}/${prefix}.role`, FORMAT, identity);
        return start(scope, identity, prefix);
      });
    } catch (error) {
      // Nobody will rely on it, since the recruiter hears of the failure.
      void this.remove(identity.id);
      throw error;
    }
  }

  /** Never rejects. If it fails, the role stays listed, and the cluster asks again. */
  async remove(id: number): Promise<void> {
    const entry = this.entries.get(id);
    if (!entry) return;
    entry.removal ??= this.removeFiles(entry).catch((error: unknown) => {
      entry.removal = undefined;
      entry.problem = describeError(error);
    });
    await entry.removal;
  }

  /** Puts the role's own file in `folder`, and has `write` add the others. */
  async writeImage(id: number, folder: string, write: (role: R) => Promise<void>): Promise<void> {
    const entry = this.entries.get(id);
    if (!entry?.running) throw new Fault(entry?.problem ?? `${this.kind}-${formatId(id)} is not running`);
    await write(entry.running);
    await writeSealed(this.scope.runtime.disk, `${folder}/${this.prefix(entry)}.role`, FORMAT, entry.identity);
  }

  async reports(): Promise<RoleReport[]> {
    const reports = [...this.entries.values()].flatMap(({ running }) => running?.report() ?? []);
    return (await Promise.allSettled(reports)).flatMap((result) =>
      result.status === 'fulfilled' ? [result.value] : [],
    );
  }

  messages(): ProcessReport['messages'] {
    return [
      ...this.unreadable.map((description) => ({ name: 'file_corrupt', description })),
      ...[...this.entries.values()].flatMap(({ state, problem }) =>
        problem ? [{ name: state === 'damaged' ? 'file_corrupt' : 'io_error', description: problem }] : [],
      ),
    ];
  }

  /** Runs the role, and opens it anew after any fault but damage. The result is that of the first start. */
  private supervise(identity: I, first: Start<I, R>): Promise<void> {
    const entry: Entry<I, R> = { identity, scope: this.scope.child(), state: 'opening' };
    this.entries.set(identity.id, entry);
    this.publish();
    return new Promise((started, failed) => {
      const runForever = async () => {
        for (let start = first; entry.state !== 'damaged'; start = this.reopen) {
          failed(await this.runOnce(entry, start, started));
          await entry.scope.sleep(REOPEN_PAUSE);
        }
      };
      entry.ended = runForever().catch(failed);
    });
  }

  /** Returns what ended it. */
  private async runOnce(entry: Entry<I, R>, start: Start<I, R>, started: () => void): Promise<unknown> {
    const scope = entry.scope.child();
    scope.onClose(() => {
      const damaged = scope.failure instanceof Damaged;
      if (damaged) scope.runtime.trace.warn('FileDamaged', { error: describeError(scope.failure) });
      if (damaged) scope.runtime.reached('damage detected');
      const problem = scope.failure === undefined ? undefined : describeError(scope.failure);
      this.update(entry, { state: damaged ? 'damaged' : 'opening', running: undefined, problem });
    });
    try {
      const running = await start(scope, entry.identity, this.prefix(entry));
      if (!scope.closed) {
        this.update(entry, { state: 'running', running, problem: undefined });
        started();
      }
      await running.stopped;
    } catch (error) {
      scope.fail(this.kind, error);
    }
    return scope.failure ?? fdbError('recruitment_failed', 'the role was removed');
  }

  private async removeFiles(entry: Entry<I>): Promise<void> {
    const { disk, trace } = this.scope.runtime;
    entry.scope.close();
    await entry.ended;
    const prefix = this.prefix(entry);
    const role = `${prefix}.role`;
    const others = (await disk.list(this.folder)).filter((name) => name.startsWith(prefix) && name !== role);
    for (const name of [...others, role]) await disk.remove(`${this.folder}/${name}`);
    this.entries.delete(entry.identity.id);
    this.publish();
    trace.info('RoleRemoved', { role: prefix });
  }

  private prefix({ identity }: Entry<I>): string {
    return `${this.kind}-${formatId(identity.id)}`;
  }

  private update(entry: Entry<I>, change: Pick<Entry<I>, 'state' | 'running' | 'problem'>): void {
    Object.assign(entry, change);
    this.publish();
  }

  private publish(): void {
    this.list.update([...this.entries.values()].map(({ identity, state }) => ({ ...identity, state })));
  }
}
