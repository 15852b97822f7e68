/** Steps that bring the backup in the database into line with the spec. Each command halts, as it outdates the picture. */
import { withoutSecrets } from '../../server/backup/container/url.js';
import type { LiveBackup } from '../admin/fdbbackup.js';
import { snapshotPeriodOf, tagOf } from '../api/backup.js';
import { haltFor, someOf, type Outcome } from '../kube/plan.js';
import type { Command, Step } from './act.js';
import { awaitReach } from './agents.js';
import { filesOf, ownBackup, urlDigestOf, type Picture } from './picture.js';
import { backupIn, isFolder } from './store.js';
import { awaitCluster, knownBackups, type KnownBackup } from './surroundings.js';

const run = (command: Command, reason: string, message: string): Outcome<Command> => ({
  actions: [{ ...command, notice: { reason, message } }],
  halt: true,
});

const isWanted = ({ backup, spec }: KnownBackup) =>
  spec.backupState !== 'Stopped' && !backup.metadata.deletionTimestamp;

export const awaitDatabase: Step = ({ cluster, spec, tag }) => {
  if (tag?.value) return;
  const waiting = awaitCluster(cluster, spec.clusterName);
  return waiting ?? haltFor('NoStatus', `cannot read the backup's status: ${tag?.error ?? 'no pod is running'}`);
};

/**
 * A pause holds for all the agents of a database. They are paused only if every running backup asks for it, a rule on
 * which all the resources agree, so that none undoes what another did.
 */
function wantingAgents(picture: Picture): string[] {
  const wanting = knownBackups(picture).filter(({ backup: { metadata, status }, spec }) => {
    const running = metadata.uid === picture.backup.metadata.uid || status?.backupDetails?.running;
    // One that is ending needs them to write its last changes.
    const paused = spec.backupState === 'Paused' && !metadata.deletionTimestamp;
    return spec.clusterName === picture.spec.clusterName && running && !paused;
  });
  return wanting.map(({ backup }) => backup.metadata.name);
}

export const keepPause: Step = (picture) => {
  const { tag, pod, spec } = picture;
  if (!ownBackup(picture)?.running) return;
  const names = wantingAgents(picture);
  const { paused } = tag!.value!;
  if (paused && names.length > 0) return run({ type: 'resume', pod: pod! }, 'Resumed', 'resumed the agents');
  if (!paused && names.length === 0) return run({ type: 'pause', pod: pod! }, 'Paused', 'paused the agents');
  if (paused || spec.backupState !== 'Paused' || !isWanted(picture)) return;
  const message = `not paused, since that would also pause ${someOf(names)}; pause them all, or stop this one`;
  return { holds: [{ reason: 'PauseConflict', message, warning: true }] };
};

export const stopIfUnwanted: Step = (picture) => {
  const live = ownBackup(picture);
  if (!live?.running) return;
  const outstays = picture.spec.backupMode === 'oneTime' && live.latest && !live.stopsByItself;
  if (isWanted(picture) && !outstays) return;
  return run({ type: 'stop', pod: picture.pod!, live }, 'Stopped', 'stopped the backup; its files are kept');
};

export const yieldToRival: Step = ({ rival }) =>
  rival ? haltFor('Conflict', `backup ${rival} writes to the same place; give this one another`) : undefined;

/** Whether a one-time backup has been taken. */
export function isTaken(picture: Picture): boolean {
  const live = ownBackup(picture);
  const finished = live ? live.completed : picture.backup.status?.window !== undefined;
  return picture.spec.backupMode === 'oneTime' && finished && filesOf(picture) !== undefined;
}

export const keepRunning: Step = (picture) => {
  if (!picture.store || !isWanted(picture) || isTaken(picture)) return;
  const live = ownBackup(picture);
  return live?.running ? adjust(picture, live) : start(picture, picture.store);
};

function start(picture: Picture, url: string): Outcome<Command> {
  const { spec, agents } = picture;
  const tag = tagOf(spec);
  const last = picture.tag!.value!.backup;
  if (last?.running) {
    return haltFor(
      'Conflict',
      `tag ${tag} is in use by a backup to ${last.url}; make this resource again with another tag`,
    );
  }
  // Starting over would put an empty database's backup in the place of the one that is needed to refill it.
  if (!last && filesOf(picture)) {
    return haltFor(
      'DatabaseReplaced',
      `cluster ${spec.clusterName} is not the database that wrote this backup, which is kept for restores; ` +
        'to back up the new one, change backupName or volume.path',
    );
  }
  const settings = { tag, url, periodSeconds: snapshotPeriodOf(spec), continuous: spec.backupMode !== 'oneTime' };
  const mustBeEmpty = !isFolder(url) && !filesOf(picture) && !backupIn(url, last?.url);
  return (
    awaitReach(agents) ??
    run(
      { type: 'start', pod: agents.running[0]!, settings, mustBeEmpty },
      'Started',
      `started a backup to ${withoutSecrets(url)}`,
    )
  );
}

function adjust(picture: Picture, live: LiveBackup): Outcome<Command> | undefined {
  const { spec, store, agents, done, backup } = picture;
  const pod = agents.running[0]!;
  // A snapshot must not straddle two stores, so this is a stop and a start, and not `modify`.
  if (!filesOf(picture)) {
    const successor = isFolder(store!) ? undefined : store;
    const message = `stopped the backup to ${live.url}, to start one at the new place; its files are kept`;
    return awaitReach(agents) ?? run({ type: 'stop', pod, live, successor }, 'Stopped', message);
  }
  const applied = done.urlDigest ?? backup.status?.backupDetails?.urlDigest;
  const url = isFolder(store!) || applied === urlDigestOf(picture) ? undefined : store;
  const periodSeconds = live.periodSeconds === snapshotPeriodOf(spec) ? undefined : snapshotPeriodOf(spec);
  if (!url && !periodSeconds) return;
  const changed = [url && 'URL', periodSeconds && 'snapshot period'].filter(Boolean).join(' and ');
  const command = { type: 'modify', pod, live, change: { url, periodSeconds } } as const;
  return awaitReach(agents) ?? run(command, 'Modified', `set the backup's ${changed}`);
}

export const reportProgress: Step = (picture) => {
  const { description, tag } = picture;
  const live = ownBackup(picture);
  if (live?.error) return haltFor('AgentError', `the agents report: ${live.error}`);
  if (description?.error) return haltFor('StoreError', `cannot read the backup: ${description.error}`);
  if (!live?.running || live.latest || tag?.value?.paused) return;
  return haltFor('FirstSnapshot', 'waiting for the first snapshot', false);
};
