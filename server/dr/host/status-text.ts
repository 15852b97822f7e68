// `fdbdr status`, in FoundationDB's words as far as it has any.
import {
  describeDr,
  type DrProgress,
  type DrRecord,
  estimateLag,
  isComplete,
  secondsBetween,
} from '../../protocol/dr-records.js';
import type { DrStatus } from '../control.js';

/** What the source had to say. */
export interface SourceView {
  readonly version: number;
  readonly knowsDr: boolean;
  readonly lockedBySwitch: boolean;
}

function stateLines({ tag, state, successorVersion }: DrRecord, progress: DrProgress | undefined): string[] {
  // A switch reads as completed only once the version has been advanced.
  if (state === 'running' || (state === 'switching' && successorVersion === undefined)) {
    const copy = `a complete copy of the primary database`;
    if (isComplete(progress)) return [`The DR on tag \`${tag}' is ${copy}. Last log version is ${progress!.version}.`];
    return [`The DR on tag \`${tag}' is NOT ${copy}${progress ? '' : ' (just started)'}.`];
  }
  const previous = `The previous DR on tag \`${tag}'`;
  if (state === 'switching' || state === 'completed') return [`${previous} completed at version ${progress!.version}.`];
  const ended = `${previous} ${describeDr(state, true, false)}. Last log version is unset.`;
  return state === 'aborted' ? [ended] : [ended, 'Abort the DR with --cleanup before starting a new DR.'];
}

export function statusText(status: DrStatus, source: SourceView | undefined, errorLimit: number): string {
  const { dr, progress, paused, now } = status;
  const lines = dr ? stateLines(dr, progress) : ['No previous backups found.'];
  const errors = status.errors.toReversed().slice(0, errorLimit);
  if (errors.length > 0) {
    const partly = errors.length < status.errors.length ? ` (printing ${errorLimit})` : '';
    lines.push(
      `WARNING: Some DR agents have reported issues${partly}:`,
      ...errors.map(({ message }) => `   ${message}`),
    );
  }
  if (progress) {
    const lag = source?.knowsDr ? secondsBetween(progress.version, source.version) : estimateLag(progress, now);
    lines.push('', `The DR is ${lag.toFixed(6)} seconds behind.`);
  }
  if (paused) lines.push('', 'All DR agents have been paused.');
  if (dr?.state === 'switching' || (dr?.state === 'running' && source?.lockedBySwitch)) {
    lines.push('', 'A switch is under way. If it has died, the same command completes it.');
  }
  if (dr?.state === 'running' && !source?.knowsDr) {
    lines.push('', `WARNING: The source does not ${source ? 'know this DR' : 'answer'}.`);
  }
  return `${lines.join('\n')}\n`;
}
