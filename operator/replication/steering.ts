/** Steps that keep the standby a copy of the primary. None of them clears a key of the user's. */
import { removalOf } from '../admin/dr-side.js';
import { otherSide, primaryOf } from '../api/replication.js';
import { awaitAgents } from '../backup/agents.js';
import { haltFor } from '../kube/plan.js';
import { command, type Step } from './act.js';
import { mismatchOf } from './agents.js';
import { holdsLock, refuseForeignLock } from './changes.js';
import { isFed, type Side } from './picture.js';

const LAGGING_SECONDS = 60;

/** With no cluster to take an image from there is no Deployment, and the missing cluster is the better reason. */
export const awaitPod: Step = ({ agents, usable }) =>
  usable.length > 0 || !agents.wanted ? undefined : awaitAgents(agents, 1);

export const refuseMismatch: Step = (picture) => {
  const mismatch = mismatchOf(picture, picture.spec);
  return mismatch ? haltFor('Incompatible', mismatch) : undefined;
};

/** A change of primary needs the agents, so it lifts the pause for as long as it takes. */
export const keepPause: Step = ({ spec, primary, standby, deleting }) => {
  const wanted = (side: Side) =>
    spec.paused === true && side === standby && isFed(side) && primaryOf(spec) === primary.name && !deleting;
  const side = [primary, standby].find((each) => each.own && each.own.feed.paused !== wanted(each));
  if (!side) return;
  return wanted(side)
    ? command('pause', side, { reason: 'Paused', message: 'paused the agents' })
    : command('resume', side, { reason: 'Resumed', message: 'resumed the agents' });
};

/** A side that is only out of reach may come back for its mutations, and would not notice that some are missing. */
export const drainLeftovers: Step = ({ primary, standby, sides, standing, deleting }) => {
  const side = [primary, standby].find(({ name, own }) => {
    const other = sides[otherSide(name)];
    const unwanted = deleting || standing[other.name].fence === 'Diverged' || (other.own && !isFed(other));
    return own && standing[name].collecting && unwanted;
  });
  return side && command('drain', side, { reason: 'Drained', message: `${side.title} collects no mutations` });
};

export const awaitSides: Step = ({ primary, standby, standing }) => {
  if (!standing.primary) {
    const missing = [primary, standby].find(({ seen }) => !seen);
    return missing && haltFor('AwaitingCluster', missing.trouble, false);
  }
  if (!primary.own) return haltFor(primary.seen ? 'PrimaryReplaced' : 'PrimaryUnreachable', primary.trouble);
  if (standby.seen) return;
  const effect = standing[standby.name].fence
    ? 'there is no copy, and the old primary will be locked if it returns'
    : 'changes pile up in the primary';
  return haltFor('StandbyUnreachable', `${standby.trouble}; ${effect}`);
};

const refuseData = ({ title }: Side) =>
  haltFor('NotEmpty', `${title} holds keys in the ranges to copy, and is not being copied to; it must be empty`);

/** A database serves one replication only, since the agents of another would take its tasks. */
export const claimSides: Step = ({ primary, standby, claimId, standing }) => {
  for (const side of [primary, standby]) {
    const { claims, lock, empty } = side.seen!;
    const rival = claims.find(({ id }) => id !== claimId);
    if (rival && !(side.own && standing.primary)) {
      // Two that claim at once both step back.
      if (side.own) return command('unclaim', side);
      return haltFor(
        'Conflict',
        `${side.title} belongs to replication ${rival.holder}; if that is gone for good, run in fdbcli: ${removalOf(rival.id)}`,
      );
    }
    if (side.own) continue;
    if (claims.length > 0) {
      return haltFor(
        'SameDatabase',
        `${side.title} is the same database as the ${otherSide(side.name)}, or a clone of it`,
      );
    }
    if (lock) return refuseForeignLock(side);
    if (side === standby && !empty) return refuseData(side);
  }
  const unclaimed = [primary, standby].find(({ own }) => !own);
  return unclaimed && command('claim', unclaimed);
};

export const keepCopying: Step = (picture) => {
  const { primary, standby, standing } = picture;
  const { empty, lock, feed } = standby.own!;
  const { fence } = standing[standby.name];
  if (fence && !empty) {
    return haltFor(
      'Diverged',
      `${standby.title} is locked, and may hold commits that the primary lacks; it becomes a copy again once you have emptied it`,
    );
  }
  if (feed.state === 'aborting' || (fence && isFed(standby))) return command('abort', standby);
  if (isFed(standby)) return;
  if (lock && !holdsLock(picture, standby)) return refuseForeignLock(standby);
  if (!empty) return refuseData(standby);
  return command('start', standby, { reason: 'Started', message: `copying ${primary.title} to ${standby.title}` });
};

export const reportProgress: Step = ({ standby }) => {
  const { feed, lock } = standby.own!;
  if (!lock) return haltFor('StandbyUnlocked', `${standby.title} has been unlocked by hand, and may be no true copy`);
  if (feed.paused) return;
  const said = feed.error ? `; the agents report: ${feed.error}` : '';
  if (feed.state !== 'complete') return haltFor('Copying', `waiting for the first complete copy${said}`, said !== '');
  if ((feed.lagSeconds ?? 0) <= LAGGING_SECONDS) return;
  return haltFor('Lagging', `${standby.title} is more than ${LAGGING_SECONDS} s behind${said}`);
};
