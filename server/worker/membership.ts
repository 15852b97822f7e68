import type { ClusterInfo, WorkerDescription } from '../protocol/cluster-info.js';
import type { Host } from '../protocol/host.js';
import { type Locator, RECONNECT_PAUSE } from '../protocol/locator.js';
import { attend } from '../protocol/presence.js';
import { ControllerService } from '../protocol/services/controller.js';
import type { Scope } from '../runtime/scope.js';
import type { Watched } from '../runtime/watched.js';

/** Keeps the process a member under whichever controller there is, and `info` as that controller has it. */
export function joinCluster(
  scope: Scope,
  { transport }: Host,
  locator: Locator,
  description: Watched<WorkerDescription>,
  info: Watched<ClusterInfo>,
): void {
  locator.controller.follow(scope, (controller, whileCurrent) => {
    if (!controller) return;
    attend(whileCurrent, description, (current, wait) =>
      transport.call(controller, ControllerService.join, current, wait),
    );
    whileCurrent.repeat('clusterInfo', RECONNECT_PAUSE, async (attempt) => {
      for (let known = 0; ;) {
        const reply = await transport.call(controller, ControllerService.watchClusterInfo, { known }, attempt);
        attempt.throwIfClosed();
        known = reply.revision;
        // What the last controller said of the database was true, and is the best there is until this one knows.
        info.set({ ...reply.info, database: reply.info.database ?? info.value.database });
      }
    });
  });
}
