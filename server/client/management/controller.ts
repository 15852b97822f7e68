import type { ClusterInfo, DatabaseInfo } from '../../protocol/cluster-info.js';
import { isError } from '../../protocol/errors.js';
import type { Host } from '../../protocol/host.js';
import { type Locator, RECONNECT_PAUSE } from '../../protocol/locator.js';
import type { Endpoint, Method } from '../../protocol/rpc/service.js';
import { ControllerService } from '../../protocol/services/controller.js';
import { Fault } from '../../runtime/faults.js';
import type { Scope } from '../../runtime/scope.js';
import { isDefined } from '../../runtime/watched.js';

/** Enough to reach the coordinators and the controller, which answer even while the database is unavailable. */
export interface Access {
  readonly host: Host;
  readonly locator: Locator;
}

/** The controller would not take the request, and would not take it again. The message is fit for the user. */
export class Refused extends Fault {}

/** Runs a task against the controller, and again whenever it fails or another is elected. */
async function withController<T>(
  scope: Scope,
  { locator }: Access,
  task: (attempt: Scope, controller: Endpoint) => Promise<T>,
): Promise<T> {
  for (;;) {
    const controller = await scope.race(
      (wait) => locator.controller.until(wait, isDefined),
      (wait) => locator.refusal.until(wait, isDefined).then((refusal) => Promise.reject(refusal)),
    );
    try {
      const outcome = await scope.race(
        async (attempt) => ({ result: await task(attempt, controller) }),
        (attempt) => locator.controller.changed(attempt, controller).then(() => undefined),
      );
      if (outcome) return outcome.result;
    } catch (error) {
      const final = error instanceof Refused || isError(error, 'invalid_option_value', 'client_invalid_operation');
      if (scope.closed || final || !(error instanceof Fault)) throw error;
      await scope.sleep(RECONNECT_PAUSE);
    }
  }
}

/** The request must be safe to send twice. */
export function askController<Request, Reply>(
  scope: Scope,
  access: Access,
  method: Method<Request, Reply>,
  request: NoInfer<Request>,
): Promise<Reply> {
  return withController(scope, access, (attempt, to) => access.host.transport.call(to, method, request, attempt));
}

/** The first picture of the cluster, starting with the present one, that passes the test. */
export function waitForInfo(scope: Scope, access: Access, test: (info: ClusterInfo) => unknown): Promise<ClusterInfo> {
  return withController(scope, access, async (attempt, to) => {
    for (let known = 0; ;) {
      const { revision, info } = await access.host.transport.call(
        to,
        ControllerService.watchClusterInfo,
        { known },
        attempt,
      );
      if (test(info)) return info;
      known = revision;
    }
  });
}

export type DatabaseView = ClusterInfo & { readonly database: DatabaseInfo };

/** The same, once there is a database. The picture trails commits slightly: have `test` look for your own change. */
export async function waitForDatabase(
  scope: Scope,
  access: Access,
  test: (view: DatabaseView) => unknown = () => true,
): Promise<DatabaseView> {
  return (await waitForInfo(scope, access, (info) => info.database && test(info as DatabaseView))) as DatabaseView;
}
