import { describeCode, type FdbError, fdbError, isError } from '../../protocol/errors.js';
import { ControllerService } from '../../protocol/services/controller.js';
import type { SnapshotRequest } from '../../protocol/services/snapshot.js';
import type { Scope } from '../../runtime/scope.js';
import { isDefined } from '../../runtime/watched.js';
import type { Access } from './controller.js';

/** Tries once, since a second try would mix its images with those of the first. */
export async function snapshot(scope: Scope, { host, locator }: Access, request: SnapshotRequest): Promise<void> {
  const controller = await locator.controller.until(scope, isDefined);
  try {
    await host.transport.call(controller, ControllerService.snapshot, request, scope);
  } catch (error) {
    if (!isError(error, 'connection_failed', 'request_maybe_delivered', 'broken_promise')) throw error;
    throw fdbError('snap_with_recovery_unsupported', 'the cluster controller was lost');
  }
}

/** FoundationDB's line, which scripts match on, and then the cause if there is more to say. */
export function describeFailure({ code, message }: FdbError, uid: string): string {
  const description = describeCode(code);
  const cause = message.slice(`${description}: `.length);
  const advice = `Please cleanup any instance level snapshots created with UID ${uid}.`;
  return `Snapshot command failed ${code} (${description}). ${advice}${cause && `\nCause: ${cause}`}`;
}
