/** Steps that end a replication. They leave two independent databases, but an old primary stays locked. */
import { keepAgents } from '../backup/agents.js';
import { setFinalizer } from '../kube/finalizer.js';
import { REPLICATION } from '../kube/kinds.js';
import { haltFor } from '../kube/plan.js';
import { command, type Step } from './act.js';
import { awaitEarlierSwitch, holdsLock, lockOldPrimary } from './changes.js';
import { isFed, type Side } from './picture.js';
import type { Picture } from './standing.js';
import { awaitPod, drainLeftovers, keepPause } from './steering.js';

/** Keeps the resource, and with it the agents, until no side collects mutations. */
export const FINALIZER = 'foundationdb.org/end-replication';

/** The sides on which something may be left to undo. */
const unfinished = ({ primary, standby, standing }: Picture): Side[] =>
  [primary, standby].filter(({ name }) => standing[name].claimed);

function givesUp({ spec, done, usable }: Picture, { name, gone, own }: Side): boolean {
  const outOfReach = done.namespaceEnding === true && (usable.length === 0 || spec[name].clusterName !== undefined);
  return !own && (gone || outOfReach || spec.deletionPolicy === 'abandon');
}

const release: Step = (picture) => {
  const left = unfinished(picture);
  if (!left.every((side) => givesUp(picture, side))) return;
  const remarks = [picture.primary, picture.standby].flatMap((side) => {
    const { collecting, lockUID } = picture.standing[side.name];
    return [
      collecting && `${side.title} may go on collecting mutations, until \`fdbbackup cleanup\``,
      lockUID && `${side.title} stays locked with UID ${lockUID}`,
    ].filter(Boolean);
  });
  const notice = remarks.length > 0 ? { reason: 'LeftBehind', message: remarks.join('; '), warning: true } : undefined;
  const actions = setFinalizer(REPLICATION, picture.replication, FINALIZER, false);
  return { actions: actions.map((each) => ({ ...each, notice })), halt: true };
};

const freeSides: Step = (picture) => {
  for (const side of [picture.primary, picture.standby].filter(({ name }) => !picture.standing[name].fence)) {
    const partial = ['submitted', 'copying'].includes(side.own?.feed.state ?? '');
    const message = `${side.title} is unlocked${partial ? ', and holds an incomplete copy' : ''}`;
    const notice = { reason: 'Stopped', message, warning: partial };
    if (isFed(side)) return command('abort', side, notice);
    if (holdsLock(picture, side)) return command('unlock', side, notice);
  }
  return undefined;
};

const unclaimSides: Step = (picture) => {
  const side = unfinished(picture).find(({ own }) => own);
  return side && command('unclaim', side);
};

const ESCAPE = 'to leave it as it is, set spec.deletionPolicy to abandon';

const awaitRest: Step = (picture) => {
  const side = unfinished(picture).find((each) => !givesUp(picture, each))!;
  const { message, warning } = awaitPod(picture)?.holds?.[0] ?? { message: side.trouble, warning: true };
  return haltFor(
    'CannotStop',
    `the replication must be ended in the ${side.name} first: ${message}; ${ESCAPE}`,
    warning,
  );
};

export const DELETION_STEPS: readonly Step[] = [
  release,
  ({ agents, done }) => (done.namespaceEnding ? undefined : keepAgents(agents)),
  lockOldPrimary,
  awaitEarlierSwitch,
  freeSides,
  keepPause,
  (picture) =>
    picture.spec.deletionPolicy === 'abandon' && picture.done.drainRefused ? undefined : drainLeftovers(picture),
  unclaimSides,
  awaitRest,
];
