import type { BackupSpec, Point } from '../api/backup.js';
import { showPoint } from '../backup/status.js';
import type { Stored } from '../kube/client.js';
import { conditionOf } from '../kube/conditions.js';
import type { BackupObject } from '../kube/kinds.js';
import { joined, judged, span } from './format.js';

/** What `-o json` prints for a backup in a list. */
export function summaryOf({ metadata, spec, status }: Stored<BackupObject>, now = Date.now()) {
  const reconciled = conditionOf(status, 'Reconciled');
  const age = (point?: Point) =>
    point?.time ? Math.max(Math.round((now - Date.parse(point.time)) / 1000), 0) : undefined;
  return {
    name: metadata.name,
    cluster: (spec as BackupSpec).clusterName,
    state: reconciled?.reason ?? 'NotObserved',
    problem: reconciled?.status === 'True' ? undefined : (reconciled?.message ?? 'waiting for the operator'),
    url: status?.backupDetails?.url,
    window: status?.window,
    /** By our own clock, so that a status that is no longer written does not look fresh. */
    ageSeconds: age(status?.window?.latest),
    lastVerification: status?.lastVerification,
  };
}

export type BackupSummary = ReturnType<typeof summaryOf>;

function windowText({ window, ageSeconds }: BackupSummary): string {
  if (!window) return judged(false, 'not restorable');
  const age = ageSeconds === undefined ? '' : ` (${span(ageSeconds)} ago)`;
  return `restorable from ${showPoint(window.earliest)} to ${showPoint(window.latest)}${age}`;
}

export function summaryText(backup: BackupSummary): string {
  return `${backup.name}: ${joined([backup.state, windowText(backup)])}`;
}

export function problemsOfBackup({ name, problem, lastVerification: test }: BackupSummary): string[] {
  const problems = [problem, test && !test.succeeded && `the last test restore failed: ${test.message}`];
  return problems.flatMap((each) => (each ? [`backup ${name}: ${each}`] : []));
}
