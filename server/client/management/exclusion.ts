import {
  canonicalHost,
  formatAddress,
  isIpAddress,
  listenersOf,
  parseAddress,
  withoutTls,
} from '../../protocol/address.js';
import type { Placement } from '../../protocol/process.js';
import { isExcluded, LOCALITY_EXCLUSION_PREFIX, matchesExclusion, type Settings } from '../../protocol/settings.js';
import { readShards } from '../../protocol/shards.js';
import { EXCLUDED_PREFIX, FAILED_PREFIX, SHARD_PREFIX } from '../../protocol/system-keys.js';
import { type Bytes, fromText, prefixRange, toText } from '../../runtime/bytes.js';
import type { Scope } from '../../runtime/scope.js';
import type { Txn } from '../txn.js';
import { type Admin, administer, waitUntilShown } from './admin.js';
import { type Access, type DatabaseView, Refused, waitForDatabase } from './controller.js';
import { leavesEnoughSpace, survivesLossOf } from './exclusion-safety.js';
import { getClusterStatus, probeCoordinators } from './status.js';

/** The one spelling of an `IP`, `IP:PORT` or `locality_<key>:<value>`, or undefined if the text is none of them. */
export function parseExclusion(text: string): string | undefined {
  if (text.startsWith(LOCALITY_EXCLUSION_PREFIX)) {
    return /^[^:]+:./.test(text.slice(LOCALITY_EXCLUSION_PREFIX.length)) ? text : undefined;
  }
  const address = parseAddress(text);
  const host = address?.host ?? canonicalHost(text);
  if (host === undefined || !isIpAddress(host)) return undefined;
  return address ? formatAddress({ ...address, tls: false }) : host;
}

async function readList(txn: Txn, prefix: Bytes): Promise<string[]> {
  return (await txn.getAll(prefixRange(prefix))).map(([key]) => toText(key.slice(prefix.length)));
}

async function readLists(txn: Txn): Promise<Pick<Settings, 'excluded' | 'failed'>> {
  const [excluded, failed] = await Promise.all([readList(txn, EXCLUDED_PREFIX), readList(txn, FAILED_PREFIX)]);
  return { excluded, failed };
}

export const getExclusions = (scope: Scope, admin: Admin) => administer(scope, admin, readLists);

export interface ExcludeOptions {
  /** The processes are gone for good: their data is dropped, not moved. */
  readonly failed?: boolean;
  /** Skips the safety checks. */
  readonly force?: boolean;
}

export type ExcludeOutcome = 'excluded' | 'not_enough_space' | 'unsafe';

/** Starts an exclusion; `waitForExclusion` sees it through. Each target is spelled as by `parseExclusion`. */
export async function exclude(
  scope: Scope,
  admin: Admin,
  targets: readonly string[],
  { failed, force }: ExcludeOptions = {},
): Promise<ExcludeOutcome> {
  const list = failed ? 'failed' : 'excluded';
  const outcome = await administer(scope, admin, async (txn): Promise<ExcludeOutcome> => {
    // The checks can outlast a transaction, so what they need from the cluster is gathered before its first read.
    const evidence = force ? undefined : await gatherEvidence(scope, admin, failed);
    // Reading both lists makes two exclusions conflict, which may each be safe alone but not together.
    const lists = await readLists(txn);
    if (targets.every((target) => lists[list].includes(target))) return 'excluded';
    if (evidence) {
      const { view, status, coordinators } = evidence;
      const settings = { ...view.database.settings, ...lists, [list]: [...lists[list], ...targets] };
      if (coordinators) {
        const shards = readShards(await txn.getAll(prefixRange(SHARD_PREFIX), true));
        if (!survivesLossOf(settings, view, shards, coordinators)) return 'unsafe';
      }
      if (!leavesEnoughSpace(settings, view.workers, status)) return 'not_enough_space';
    }
    for (const target of targets) txn.set((failed ? FAILED_PREFIX : EXCLUDED_PREFIX) + fromText(target), '');
    return 'excluded';
  });
  if (outcome === 'excluded') {
    await waitUntilShown(scope, admin, (settings) => targets.every((target) => settings[list].includes(target)));
  }
  return outcome;
}

async function gatherEvidence(scope: Scope, access: Access, withCoordinators = false) {
  const view = await waitForDatabase(scope, access, ({ roles }) => roles);
  const [status, coordinators] = await Promise.all([
    getClusterStatus(scope, access),
    withCoordinators ? probeCoordinators(scope, access.host, access.locator.connection.value) : undefined,
  ]);
  return { view, status, coordinators };
}

/** How far the exclusion of one process has come, or that of a target which names no known process. */
export interface ExclusionProgress {
  /** The process's address, or else the target. */
  readonly name: string;
  readonly up: boolean;
  /** The database needs nothing that the process has. */
  readonly safe: boolean;
}

/** A process that is down counts too, where it last ran, for as long as the database wants something of it. */
export function exclusionProgress(
  { workers, database, roles }: DatabaseView,
  targets: readonly string[],
): ExclusionProgress[] {
  const { settings, generations } = database;
  const whereNow = (placement: Placement): Placement =>
    workers.find(({ locality }) => locality.processid === placement.locality.processid) ?? placement;
  const holders = [...settings.servers, ...generations.flatMap(({ logs }) => logs)].map(whereNow);
  const progress = new Map<string, ExclusionProgress>();
  for (const target of targets) {
    // A recovery may be placing logs that the picture does not show yet.
    const inForce = roles !== undefined && [...settings.excluded, ...settings.failed].includes(target);
    const matching = [...workers, ...holders].filter((placement) => matchesExclusion(target, placement));
    if (matching.length === 0) progress.set(target, { name: target, up: false, safe: inForce });
    for (const { address } of matching) {
      const holds = holders.some((holder) => holder.address === address && isExcluded(settings, holder));
      const up = workers.some((worker) => worker.address === address);
      const name = withoutTls(
        listenersOf(address).find((each) => withoutTls(each) === target) ?? listenersOf(address)[0]!,
      );
      progress.set(address, { name, up, safe: inForce && !holds });
    }
  }
  return [...progress.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** Waits until no storage server, and no log of any generation, is on the targets, which `exclude` has excluded. */
export async function waitForExclusion(
  scope: Scope,
  admin: Admin,
  targets: readonly string[],
): Promise<ExclusionProgress[]> {
  const missingFrom = ({ excluded, failed }: Pick<Settings, 'excluded' | 'failed'>) =>
    targets.find((target) => !excluded.includes(target) && !failed.includes(target));
  const isDone = (view: DatabaseView) => exclusionProgress(view, targets).every(({ safe }) => safe);
  for (;;) {
    const view = await waitForDatabase(scope, admin, (now) => isDone(now) || missingFrom(now.database.settings));
    if (isDone(view)) return exclusionProgress(view, targets);
    const included = missingFrom(await getExclusions(scope, admin));
    if (included !== undefined) throw new Refused(`${included} was included again before its exclusion was complete`);
    await waitUntilShown(scope, admin, (settings) => missingFrom(settings) === undefined);
  }
}

/** Takes entries off the excluded list, or off the failed one. An IP also takes every `IP:PORT` of its own. */
export async function include(
  scope: Scope,
  admin: Admin,
  targets: readonly string[] | 'all',
  { failed }: Pick<ExcludeOptions, 'failed'> = {},
): Promise<void> {
  const prefix = failed ? FAILED_PREFIX : EXCLUDED_PREFIX;
  const isTarget = (entry: string) =>
    targets === 'all' || targets.some((target) => target === entry || target === parseAddress(entry)?.host);
  await administer(scope, admin, async (txn) => {
    for (const entry of (await readList(txn, prefix)).filter(isTarget)) txn.clear(prefix + fromText(entry));
  });
  await waitUntilShown(scope, admin, (settings) => !settings[failed ? 'failed' : 'excluded'].some(isTarget));
}
