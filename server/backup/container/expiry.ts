import { SYSTEM_KEYS_BEGIN } from '../../protocol/system-keys.js';
import { Fault } from '../../runtime/faults.js';
import type { Container } from './container.js';
import { describe } from './description.js';
import { planRestore } from './restore-plan.js';

export class UnsafeExpiry extends Fault {
  constructor() {
    super(
      'Requested expiration would be unsafe.  Backup would not meet minimum restorability.  Use --force to delete data anyway.',
    );
  }
}

export interface Expiry {
  readonly before: number;
  /** Every version from this one on must stay restorable. Without it, the latest must. */
  readonly restorableAfter?: number;
  readonly force?: boolean;
}

/** Removes the files from before a version. If it is cut short, the container stays sound and it can be run again. */
export async function expire(container: Container, expiry: Expiry, progress: (done: number, total: number) => void) {
  const { before, restorableAfter = Infinity, force } = expiry;
  const { snapshots, logs, restorable, expiredEnd = 0, unreliableEnd = 0, maxLogEnd = 0 } = await describe(container);
  if (before <= expiredEnd) return;
  if (!force) {
    const kept = snapshots.find((each) => each.restorable && each.begin >= before && each.end >= restorable!.min);
    if (!kept || kept.end > restorableAfter) throw new UnsafeExpiry();
    // Its files must really be there before those of the older snapshots go.
    const ranges = [{ begin: '', end: SYSTEM_KEYS_BEGIN }];
    await planRestore(container, { version: restorable!.max, ranges, manifest: kept.path });
  }
  // A log file is kept whole, and so is all that goes with it. What a running backup has yet to write stays valid.
  const inside = logs.find(({ begin, end }) => begin < before && before < end);
  const cutoff = Math.max(
    expiredEnd,
    inside?.begin ?? Math.min(before, Math.max(maxLogEnd, (snapshots.at(-1)?.end ?? 0) + 1)),
  );
  if (cutoff > unreliableEnd) await container.setProperty('unreliable_end_version', cutoff);
  const doomed = [
    ...snapshots.filter(({ end }) => end < cutoff),
    ...(await container.rangeFiles()).filter(({ version }) => version < cutoff),
    ...(await container.logs()).filter(({ end }) => end <= cutoff),
  ];
  let done = 0;
  await container.remove(doomed, () => progress(++done, doomed.length));
  await container.setProperty('expired_end_version', cutoff);
}
