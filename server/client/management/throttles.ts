import type { Priority, Settings, TagThrottle } from '../../protocol/settings.js';
import { toJsonValue } from '../../protocol/shards.js';
import { THROTTLE_PREFIX } from '../../protocol/system-keys.js';
import { type Bytes, prefixRange } from '../../runtime/bytes.js';
import type { Scope } from '../../runtime/scope.js';
import type { Txn } from '../txn.js';
import { type Admin, administer, readStoredSettings, waitUntilShown } from './admin.js';

type Throttles = Settings['throttles'];

/** Drops the throttles that have expired, so that they do not pile up in the metadata, and gives the others. */
async function sweep(scope: Scope, txn: Txn): Promise<Throttles> {
  const { throttles } = await readStoredSettings(txn, prefixRange(THROTTLE_PREFIX));
  const now = scope.runtime.clock.wallTime();
  for (const { tag, until } of throttles) if (until <= now) txn.clear(THROTTLE_PREFIX + tag);
  return throttles.filter(({ until }) => until > now);
}

export function getThrottles(scope: Scope, admin: Admin): Promise<Throttles> {
  return administer(scope, admin, (txn) => sweep(scope, txn));
}

/** Replaces any throttle that the tag has. */
export async function throttleTag(
  scope: Scope,
  admin: Admin,
  tag: Bytes,
  { rate, priority, duration }: { readonly rate: number; readonly priority: Priority; readonly duration: number },
): Promise<void> {
  const until = scope.runtime.clock.wallTime() + duration;
  await administer(scope, admin, async (txn) => {
    await sweep(scope, txn);
    txn.set(THROTTLE_PREFIX + tag, toJsonValue({ rate, priority, until } satisfies TagThrottle));
  });
  await waitUntilShown(scope, admin, ({ throttles }) => throttles.some((t) => t.tag === tag && t.until === until));
}

/** Lifts the throttles with the given tag and priority, where those are given. Returns whether there were any. */
export async function unthrottle(
  scope: Scope,
  admin: Admin,
  { tag, priority }: { readonly tag?: Bytes; readonly priority?: Priority } = {},
): Promise<boolean> {
  const matches = (throttle: Throttles[number]) =>
    throttle.tag === (tag ?? throttle.tag) && throttle.priority === (priority ?? throttle.priority);
  let found = false;
  await administer(scope, admin, async (txn) => {
    for (const throttle of (await sweep(scope, txn)).filter(matches)) {
      txn.clear(THROTTLE_PREFIX + throttle.tag);
      found = true;
    }
  });
  await waitUntilShown(scope, admin, ({ throttles }) => !throttles.some(matches));
  return found;
}
