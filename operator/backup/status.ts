/** The status of a backup. What cannot be read just now stays as it was last seen, since the files outlive the database. */
import { withoutSecrets } from '../../server/backup/container/url.js';
import type { LiveBackup } from '../admin/fdbbackup.js';
import { tagOf, type BackupStatus, type Point } from '../api/backup.js';
import { describeAction } from '../kube/actions.js';
import {
  commonNews,
  no,
  stampConditions,
  support,
  unfinished,
  unknown,
  yes,
  type Verdict,
} from '../kube/conditions.js';
import type { Notice } from '../kube/events.js';
import { rfc3339 } from '../kube/time.js';
import { describeCommand, type Plan } from './act.js';
import { filesOf, ownBackup, type Invalid, type Picture } from './picture.js';
import { isTaken } from './steering.js';
import { placeOf } from './store.js';
import { corrected, extendIndex } from './time-index.js';
import { nextVerification, verdictOf } from './verification.js';

type Findings = Pick<BackupStatus, 'engine' | 'backupDetails' | 'window' | 'timeIndex'>;
type Window = NonNullable<BackupStatus['window']>;

export const showPoint = ({ time, version }: Point): string => time ?? `version ${version}`;

function windowOf(listed: Window, live: LiveBackup | undefined, index: readonly Point[], now: number): Window {
  // The database knows the end without a listing of the files.
  const end = live?.latest && live.latest.version > listed.latest.version ? live.latest : listed.latest;
  const latest = corrected(end, index, now);
  const earliest = corrected(listed.earliest, [...index, latest], now);
  // The start is rounded up and the end down, so in a window of under a second they would cross.
  const crossed = earliest.time && latest.time && earliest.time > latest.time;
  return { earliest, latest: crossed ? { ...latest, time: earliest.time } : latest, lagSeconds: live?.lagSeconds };
}

function findingsOf(picture: Picture): Findings {
  const { backup, spec, tag, description, cluster, done } = picture;
  const previous = backup.status ?? {};
  const live = ownBackup(picture);
  const recorded = previous.backupDetails;
  const uid = live?.uid ?? recorded?.uid;
  if (!uid) return {};
  const url = withoutSecrets(filesOf(picture) ?? recorded?.url ?? live!.url);
  const before = recorded && placeOf(recorded.url) === placeOf(url) ? previous : {};
  const known = description?.value ? description.value.window : before.window;
  const window = known && windowOf(known, live, before.timeIndex ?? [], picture.now);
  const running = tag?.value ? live?.running === true : cluster !== undefined && recorded!.running;
  return {
    engine: (live && cluster?.status?.engine) ?? previous.engine,
    window,
    timeIndex: window && extendIndex(before.timeIndex ?? [], window.earliest, window.latest),
    backupDetails: {
      url,
      tag: tagOf(spec),
      uid,
      running,
      paused: running && (tag?.value?.paused ?? recorded!.paused),
      restorable: window !== undefined,
      snapshotTime: live?.periodSeconds ?? recorded?.snapshotTime,
      urlDigest: done.urlDigest ?? recorded?.urlDigest,
      expiredBeforeVersion: (done.expiredBeforeVersion ?? before.backupDetails?.expiredBeforeVersion) || undefined,
    },
  };
}

function restingState(picture: Picture, { backupDetails }: Findings): Verdict {
  if (!picture.store) return yes('Unmanaged', 'the agents run, and backups are left to you');
  if (backupDetails?.paused) return yes('Paused', 'the agents are paused, and changes pile up in the database');
  if (backupDetails?.running) return yes('Running', `backing up to ${backupDetails.url}`);
  return isTaken(picture)
    ? yes('Completed', 'the one-time backup is complete')
    : yes('Stopped', 'the backup is stopped');
}

function verification(picture: Picture, last: BackupStatus['lastVerification']): Verdict {
  if (!last) return unknown('NotYet', `the first test is due at ${rfc3339(nextVerification(picture)!)}`);
  const message = `at ${last.completionTime}: ${last.message}`;
  return last.succeeded ? yes('Verified', message) : no('VerificationFailed', message);
}

export function statusOf(picture: Picture | Invalid, { actions, holds }: Plan): BackupStatus {
  const { metadata, status: previous } = picture.backup;
  const { generation } = metadata;
  const valid = 'problems' in picture ? undefined : picture;
  const findings = valid ? findingsOf(valid) : (previous ?? {});
  const { window } = findings;
  const lastVerification = (valid && verdictOf(valid)) ?? previous?.lastVerification;
  const work = actions.map((action) => describeAction({ describe: describeCommand }, action));
  const Reconciled = unfinished(holds, work) ?? restingState(valid!, findings);
  const Ready = window
    ? yes('Restorable', `restorable from ${showPoint(window.earliest)} on`)
    : no(Reconciled.reason, `not restorable: ${Reconciled.message}`);
  const verdicts = {
    Ready,
    Reconciled,
    FullySupported: support(valid?.gaps),
    ...(valid?.spec.verify && { Verified: verification(valid, lastVerification) }),
  };
  return {
    ...findings,
    observedGeneration: generation,
    conditions: stampConditions(verdicts, previous?.conditions, generation, new Date(picture.now)),
    agentCount: valid?.agents.running.length,
    lastVerification,
    generations: Reconciled.status === 'True' ? { reconciled: generation } : previous?.generations,
  };
}

export function newsIn(before: BackupStatus | undefined, after: BackupStatus, { holds }: Plan): Notice[] {
  const news = commonNews(before, after, holds, 'Reconciled');
  const test = after.lastVerification;
  if (!test || test.cluster === before?.lastVerification?.cluster) return news;
  const reason = test.succeeded ? 'Verified' : 'VerificationFailed';
  return [...news, { reason, message: test.message, warning: !test.succeeded }];
}
