/**
 * The record of a replication: which side is primary, and what has been begun. It moves on by what the databases show,
 * and no command is run until the status holds it, so that another operator can finish whatever this one began.
 */
import { otherSide, primaryOf, SIDES } from '../api/replication.js';
import type { ReplicationStatus, SideName, SideRecord } from '../api/replication.js';
import { digest } from '../kube/digest.js';
import { isFed, sidesOf, type Readings, type Setting, type Side, type Sides } from './picture.js';

/** A switch keeps both sides locked until the standby has caught up. */
const SWITCH_LAG_SECONDS = 10;

/** `primary` is absent until the first copy has begun. In a switch it is the old one, and in a failover the new one. */
export type Standing = Pick<ReplicationStatus, 'primary' | 'change' | 'failoverToken'> & Record<SideName, SideRecord>;

interface Observed extends Setting {
  readonly sides: Sides;
}

export interface Picture extends Observed {
  readonly standing: Standing;
  readonly primary: Side;
  readonly standby: Side;
}

export function storedStanding({ replication: { status = {} } }: Pick<Setting, 'replication'>): Standing {
  const { primary, change, failoverToken, source = {}, destination = {} } = status;
  return { primary, change, failoverToken, source, destination };
}

export const switchMayRun = ({ done, now }: Setting, { change }: Standing): boolean =>
  change === 'Switchover' && now < (done.switchEndsBy ?? 0);

const acceptsLoss = ({ spec }: Setting, { failoverToken }: Standing) =>
  failoverToken !== undefined && spec.failover?.acceptDataLoss === failoverToken;

/** Whether the standby holds some past state of the primary. */
export function hasCopy({ own, name }: Side, standing: Standing): boolean {
  const state = standing[name].fence ? undefined : own?.feed.state;
  return state === 'complete' || (state === 'switched' && standing.change === 'Switchover');
}

/** Why a switch cannot begin between two sides that answer, of which `standby` has a copy. */
export function obstacleToSwitch(primary: Side, standby: Side): string | undefined {
  const { feed, lock } = standby.own!;
  if (primary.own!.lock) return `${primary.title} is locked`;
  if (!lock) return `${standby.title} has been unlocked`;
  if (feed.paused || primary.own!.feed.paused) return 'the agents are paused';
  const far = (feed.lagSeconds ?? Infinity) > SWITCH_LAG_SECONDS;
  return far ? `${standby.title} is more than ${SWITCH_LAG_SECONDS} s behind` : undefined;
}

type Rule = (observed: Observed, standing: Standing) => Partial<Standing> | undefined;

/** This also covers a switch by hand, and a status that was lost. */
const followDirection: Rule = ({ sides }, standing) => {
  const fed = SIDES.filter((name) => isFed(sides[name]) && standing[name].fence !== 'Diverged');
  return !standing.change && fed.length === 1 ? { primary: otherSide(fed[0]!) } : undefined;
};

const endChange: Rule = (observed, standing) => {
  const { primary, change } = standing;
  if (!primary || !change) return;
  const [old, next] = [observed.sides[primary], observed.sides[otherSide(primary)]];
  const writable = (side: Side) => side.own && !side.own.lock && !isFed(side);
  if (change === 'Failover') return writable(old) ? { change: undefined } : undefined;
  if (writable(next) && next.own!.feed.state === 'switched') {
    return { primary: next.name, change: undefined, [next.name]: { ...standing[next.name], collecting: true } };
  }
  // While the old primary is unlocked, nothing has happened yet.
  if (!writable(old) || switchMayRun(observed, standing)) return;
  const wanted = !observed.deleting && primaryOf(observed.spec) === next.name;
  return wanted && hasCopy(next, standing) && !obstacleToSwitch(old, next) ? undefined : { change: undefined };
};

const beginChange: Rule = (observed, standing) => {
  const { sides, spec, deleting } = observed;
  if (!standing.primary || standing.change === 'Failover' || deleting || switchMayRun(observed, standing)) return;
  const [wanted, other] = [sides[primaryOf(spec)], sides[otherSide(primaryOf(spec))]];
  const switching = standing.change === 'Switchover';
  // The old primary of a switch that has lost its standby half-way can be taken back.
  const fit = wanted.name === standing.primary ? switching && wanted.own : hasCopy(wanted, standing);
  if (!fit) return;
  if (other.own) return switching || obstacleToSwitch(other, wanted) ? undefined : { change: 'Switchover' };
  if (!acceptsLoss(observed, standing)) return;
  return {
    primary: wanted.name,
    change: 'Failover',
    [other.name]: { ...standing[other.name], fence: 'Diverged' },
    // The switch may have got as far as turning the direction.
    [wanted.name]: { ...standing[wanted.name], ...(switching && { collecting: true }) },
  };
};

function fenceOf({ deleting }: Observed, standing: Standing, side: Side): SideRecord['fence'] {
  const { fence, lockUID } = standing[side.name];
  const { own } = side;
  if (!own) return fence;
  if (isFed(side)) return fence === 'Diverged' ? fence : undefined;
  // As after a switch that was finished without turning the direction.
  const stranded = !deleting && !standing.change && side.name !== standing.primary && lockUID && lockUID === own.lock;
  if (!fence && !stranded) return undefined;
  return own.empty ? 'Emptied' : 'Diverged';
}

function recordOf(observed: Observed, standing: Standing, name: SideName): SideRecord {
  const [side, other] = [observed.sides[name], observed.sides[otherSide(name)]];
  const before = standing[name];
  const fence = fenceOf(observed, standing, side);
  const drained = observed.done.drained === name || other.own?.feed.state === 'switched';
  const feeds = isFed(other) && standing[other.name].fence !== 'Diverged';
  const lockedByUs = isFed(side) || fence || standing.change;
  const lockNow = side.own?.lock && (before.lockUID ?? (lockedByUs ? side.own.lock : undefined));
  return {
    claimed: side.seen ? side.own && true : before.claimed,
    collecting: feeds || (drained ? undefined : before.collecting),
    lockUID: side.own ? lockNow : before.lockUID,
    fence,
  };
}

const noteSides: Rule = (observed, standing) =>
  Object.fromEntries(SIDES.map((name) => [name, recordOf(observed, standing, name)]));

/**
 * A token is spent as soon as it stands in a spec that asks for no change, so one that is left in a manifest allows
 * nothing later. The next is made from a generation that is already stored, so no spec can hold it yet.
 */
const renewToken: Rule = (observed, standing) => {
  const { primary = primaryOf(observed.spec), change, failoverToken } = standing;
  const spent = acceptsLoss(observed, standing) && primary === primaryOf(observed.spec) && change !== 'Switchover';
  const { uid, generation } = observed.replication.metadata;
  return spent || !failoverToken ? { failoverToken: `loss-${digest([uid, generation])}` } : undefined;
};

/** The sides are noted first too, since the locks of a change must be known by the time that it ends. */
const RULES = [followDirection, noteSides, endChange, beginChange, noteSides, renewToken];

export function pictureOf(setting: Setting, readings: Readings): Picture {
  const sides = sidesOf(setting, readings);
  const observed = { ...setting, sides };
  const standing = RULES.reduce((so, rule) => ({ ...so, ...rule(observed, so) }), storedStanding(setting));
  const primary = standing.primary ?? primaryOf(setting.spec);
  return { ...observed, standing, primary: sides[primary], standby: sides[otherSide(primary)] };
}
