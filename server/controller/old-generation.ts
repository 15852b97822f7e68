// Ends a generation and reads what the next one needs from it.
//
// A commit is acknowledged only when every log has it, so:
// - with one log locked, nothing more is acknowledged;
// - every acknowledged commit is at or below the durable version of each locked log;
// - a version that some locked member of every team has is whole, and may be kept.
import { type Generation, logTeamOf, runningEndpoints } from '../protocol/cluster-info.js';
import { fdbError } from '../protocol/errors.js';
import { RECONNECT_PAUSE } from '../protocol/locator.js';
import { Metadata, startsSnapshot } from '../protocol/metadata.js';
import { readMutations } from '../protocol/routing.js';
import type { Endpoint } from '../protocol/rpc/service.js';
import { type LockReply, type LogRecord, LogService, type PeekEntry, type TagFloor } from '../protocol/services/log.js';
import { METADATA_TAG, type Tag } from '../protocol/shards.js';
import { Damaged } from '../runtime/faults.js';
import { formatId } from '../runtime/random.js';
import type { Scope } from '../runtime/scope.js';
import { Watched } from '../runtime/watched.js';
import type { Term } from './term.js';

type Locks = readonly ((LockReply & { endpoint: Endpoint }) | undefined)[];

export interface Ending {
  /** Every log has the versions up to here, so the old generation can go on serving them. */
  readonly knownCommitted: number;
  /** The last version that is kept. Those between the two may be on one log only, and are copied. */
  readonly recoveryVersion: number;
}

/** `locks` has an entry for each log, undefined where it is not locked. Undefined until enough of them are. */
export function decideEnding(generation: Generation, locks: readonly (LockReply | undefined)[]): Ending | undefined {
  const knownCommitted = Math.max(...locks.map((lock) => lock?.knownCommitted ?? 0));
  const teamVersions = generation.teams.map((team) => Math.max(...team.map((i) => locks[i]?.durable ?? -1)));
  const recoveryVersion = Math.min(...teamVersions);
  // Also when a team's only locked member has lost its tail.
  return recoveryVersion < knownCommitted ? undefined : { knownCommitted, recoveryVersion };
}

export class OldGeneration {
  private constructor(
    private readonly term: Term,
    private readonly generation: Generation,
    private readonly locks: Watched<Locks>,
    readonly ending: Ending,
  ) {}

  /** Logs that turn up later are still locked, for as long as the scope is open. */
  static async lock(scope: Scope, term: Term, generation: Generation): Promise<OldGeneration> {
    const { runtime, transport, knobs } = term.host;
    const locks = new Watched<Locks>(generation.logs.map(() => undefined));
    generation.logs.forEach(({ id }, i) => {
      const find = () => runningEndpoints(term.workers.value, 'logs').find((log) => log.id === id);
      scope.repeat('lock', RECONNECT_PAUSE, async (attempt) => {
        await term.workers.until(attempt, find);
        const endpoint = find();
        if (!endpoint) return;
        const reply = await transport.call(endpoint, LogService.lock, undefined, attempt);
        locks.set(locks.value.with(i, { ...reply, endpoint }));
        await term.workers.until(attempt, () => find()?.address !== endpoint.address);
      });
    });

    await locks.until(scope, (now) => {
      const missing = generation.logs.filter((_, i) => !now[i]).map((log) => `${formatId(log.id)} (${log.address})`);
      const ended = decideEnding(generation, now);
      if (!ended)
        term.enter(
          'locking_old_transaction_servers',
          missing.length > 0 ? `the logs ${missing.join(', ')}` : LOST_TAIL,
        );
      return ended;
    });
    if (locks.value.some((lock) => lock?.tornTail)) {
      // If that was damage, its team mates have the rest, so give them time to turn up.
      runtime.reached('recovery found a torn log');
      await scope.attempt((wait) => locks.until(wait, (now) => now.every(Boolean)), knobs.failureTimeoutMs);
    }
    await locks.until(scope, (now) => decideEnding(generation, now));
    const ending = decideEnding(generation, locks.value)!;
    if (!locks.value.every(Boolean)) runtime.reached('recovery without every log');
    return new OldGeneration(term, generation, locks, ending);
  }

  async readMetadata(scope: Scope): Promise<Metadata> {
    const { entries, floor } = await this.read(scope, METADATA_TAG, 0);
    const metadata = new Metadata();
    let snapshotVersion = 0;
    for (const { version, data } of entries) {
      readMutations(data, (mutation) => {
        if (startsSnapshot(mutation)) snapshotVersion = version;
        metadata.apply(mutation);
      });
    }
    if (snapshotVersion <= floor) throw new Damaged('The logs have no whole copy of the metadata');
    metadata.updateRoutes();
    return metadata;
  }

  /** The records above the known committed version, and what had been dropped of them already. */
  async readTail(scope: Scope, tags: readonly Tag[]): Promise<{ records: LogRecord[]; floors: TagFloor[] }> {
    const { knownCommitted } = this.ending;
    const streams = await Promise.all(
      tags.map(async (tag) => ({ tag, ...(await this.read(scope, tag, knownCommitted)) })),
    );
    const records = streams
      .flatMap(({ tag, entries }) =>
        entries.map(({ version, data }) => ({ version, knownCommitted, messages: [{ tags: [tag], data }] })),
      )
      .sort((a, b) => a.version - b.version);
    if (records.length > 0) scope.runtime.reached('recovery copied the end of the old logs');
    return { records, floors: streams.map(({ tag, floor }) => ({ tag, version: floor })) };
  }

  /** From the team member that has dropped least, of those that have everything up to the recovery version. */
  private async read(scope: Scope, tag: Tag, after: number): Promise<{ entries: PeekEntry[]; floor: number }> {
    const { recoveryVersion: through } = this.ending;
    let best: { entries: PeekEntry[]; floor: number } | undefined;
    for (const i of logTeamOf(this.generation, tag)) {
      const lock = this.locks.value[i];
      if (!lock || lock.durable < through) continue;
      const stream = await scope.attempt(async (attempt) => {
        const entries: PeekEntry[][] = [];
        let floor = 0;
        for (let version = after; version < through;) {
          const request = { tag, after: version, through };
          const reply = await this.term.host.transport.call(lock.endpoint, LogService.peek, request, attempt);
          entries.push([...reply.entries]);
          ({ floor, through: version } = reply);
        }
        return { entries: entries.flat(), floor };
      });
      if (stream && stream.floor < (best?.floor ?? Infinity)) best = stream;
      if (best && best.floor <= after) break;
    }
    if (!best) throw fdbError('tlog_stopped', 'a log went away during the recovery');
    return best;
  }
}

const LOST_TAIL = 'a log with the last commits; those at hand have lost them';
