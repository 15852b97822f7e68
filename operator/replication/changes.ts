/** Steps that carry out a change of primary. Whether one begins is decided in standing.ts. */
import { otherSide, primaryOf } from '../api/replication.js';
import { awaitAgents } from '../backup/agents.js';
import { haltFor, type Outcome } from '../kube/plan.js';
import { command, type Command, type Step } from './act.js';
import { isFed, type Side } from './picture.js';
import { hasCopy, obstacleToSwitch, switchMayRun, type Picture } from './standing.js';

export const holdsLock = ({ standing }: Picture, { name, own }: Side): boolean =>
  own?.lock !== undefined && own.lock === standing[name].lockUID;

export const refuseForeignLock = ({ title, seen }: Side): Outcome<never> =>
  haltFor(
    'Locked',
    `${title} has a lock that is not this replication's (UID ${seen!.lock}), as from a restore or a DR`,
  );

/** It comes before all else, since until then there are two databases that take writes. */
export const lockOldPrimary: Step = ({ standby, standing }) => {
  if (!standing[standby.name].fence || !standby.own || standby.own.lock) return;
  return command('lock', standby, { reason: 'Fenced', message: `locked ${standby.title}, which is no longer primary` });
};

export const awaitEarlierSwitch: Step = (picture) =>
  switchMayRun(picture, picture.standing)
    ? haltFor('SwitchingOver', 'waiting until a switch that may still be running has ended', false)
    : undefined;

const unlock = (picture: Picture, side: Side, notice: Command['notice']) =>
  holdsLock(picture, side) ? command('unlock', side, notice) : refuseForeignLock(side);

export const finishFailover: Step = (picture) => {
  const { standing, primary } = picture;
  if (standing.change !== 'Failover') return;
  if (!primary.own) return haltFor('FailingOver', `cannot finish the failover: ${primary.trouble}`);
  const notice = {
    reason: 'FailedOver',
    message: `${primary.title} is primary; what had not reached it is lost`,
    warning: true,
  };
  return isFed(primary) ? command('abort', primary, notice) : unlock(picture, primary, notice);
};

const howToFailOver = ({ standing }: Picture) => `set spec.failover.acceptDataLoss to ${standing.failoverToken}`;

export const finishSwitch: Step = (picture) => {
  const { standing, primary, standby, done } = picture;
  if (standing.change !== 'Switchover') return;
  const lost = [primary, standby].find(({ own }) => !own);
  if (lost) {
    const way = `to go on with the ${otherSide(lost.name)} alone, make it spec.primary and ${howToFailOver(picture)}`;
    return haltFor('SwitchInterrupted', `the switch needs both sides, and ${lost.trouble}; ${way}`);
  }
  const notice = { reason: 'SwitchedOver', message: `${standby.title} is primary, and has every commit` };
  // An outdated pod would be stopped in the middle of it.
  if (!primary.own!.lock) return awaitAgents(picture.agents, 1) ?? command('switch', standby, notice);
  if (!hasCopy(standby, standing)) {
    return haltFor('SwitchInterrupted', `the copying to ${standby.title} was ended by hand during the switch`);
  }
  // Apple's fdbdr cannot finish a switch that has got this far. The standby has all the data by then.
  const turned = ['copying', 'complete'].includes(primary.own!.feed.state);
  if (standby.own!.feed.state === 'switched' && (turned || done.resumeFailed)) {
    const unsure = primary.own!.feed.state === 'submitted';
    return unsure
      ? haltFor('SwitchingOver', 'waiting for the agents to turn the direction', false)
      : unlock(picture, standby, notice);
  }
  return command('resumeSwitch', standby, notice);
};

/** It does not halt, since the later steps may remove the cause. */
export const explainDelay: Step = (picture) => {
  const { spec, standing, primary, standby } = picture;
  if (primaryOf(spec) === primary.name) return;
  const hold = (reason: string, message: string, warning = true) => ({ holds: [{ reason, message, warning }] });
  if (!hasCopy(standby, standing)) {
    const cause = standby.own ? `${standby.title} is not a complete copy` : standby.trouble;
    return hold('NoCopy', `the ${primary.name} stays primary while ${cause}`, !isFed(standby) || !primary.own);
  }
  if (primary.own) return hold('SwitchPending', `the switch waits while ${obstacleToSwitch(primary, standby)}`, false);
  return hold(
    'FailoverNotAllowed',
    `a switch needs both sides; to fail over, and lose what has not been copied, ${howToFailOver(picture)}`,
  );
};
