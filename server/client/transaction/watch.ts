import type { Bytes } from '../../runtime/bytes.js';
import { Cancelled } from '../../runtime/faults.js';
import type { Scope } from '../../runtime/scope.js';
import { fdbError } from '../../protocol/errors.js';
import type { WatchRequest } from '../../protocol/services/storage.js';
import { Priority } from '../../protocol/settings.js';
import type { Cluster } from '../cluster.js';

export interface KeyWatch {
  /** Resolves once the key's value has changed. Rejects with the error of its transaction, if that did not commit. */
  readonly promise: Promise<void>;
  /** Rejects the promise with `operation_cancelled`. */
  cancel(): void;
}

const COMMIT_POLL_INTERVAL = 5;

/** Gives the version that the watch's transaction committed at, or read at if it wrote nothing. */
type Committed = Promise<number>;

/** Waits for the key to have another value than the one that its transaction saw. */
export function startWatch(
  cluster: Cluster,
  subject: Pick<WatchRequest, 'key' | 'systemKeys'>,
  seen: Promise<Bytes | undefined>,
  committed: Committed,
): KeyWatch {
  const scope = cluster.scope.child();
  const promise = scope
    .guard(Promise.all([seen, committed]))
    .then(([value, version]) => waitForChange(scope, cluster, { ...subject, version, value }))
    .catch((error: unknown) => {
      throw error instanceof Cancelled ? fdbError('operation_cancelled') : error;
    })
    .finally(() => scope.close());
  return quietWatch(promise, () => scope.close());
}

export const refusedWatch = (error: unknown): KeyWatch => quietWatch(Promise.reject(error), () => {});

/** A try that fails leaves its watches behind, and nobody is there to hear of them. */
function quietWatch(promise: Promise<void>, cancel: () => void): KeyWatch {
  promise.catch(() => {});
  return { promise, cancel };
}

async function waitForChange(scope: Scope, cluster: Cluster, request: WatchRequest): Promise<void> {
  if (cluster.activeWatches >= cluster.maxWatches) throw fdbError('too_many_watches');
  cluster.activeWatches++;
  cluster.hold();
  scope.onClose(() => {
    cluster.activeWatches--;
    cluster.release();
  });
  const changedAt = await scope.guard(cluster.storage.watch(scope, request));
  // A storage server can be ahead of the read versions, and whoever wakes up must be able to read the change.
  while ((await scope.guard(cluster.readVersions.get(scope, Priority.Immediate, [], true))).version < changedAt) {
    await scope.sleep(COMMIT_POLL_INTERVAL);
  }
}
