import { otherSide, SIDES } from '../../api/replication.js';
import { Scene } from '../../backup/testing/scene.js';
import { abortDrainsSource } from '../act.js';
import { isWorthAsking, settingOf } from '../picture.js';
import { planFor } from '../plan.js';
import { pictureOf } from '../standing.js';
import { statusOf } from '../status.js';

const LIVE = ['submitted', 'copying', 'complete'];

export const newDatabase = (rows = []) => ({
  up: true,
  rows,
  lock: undefined,
  claims: [],
  state: 'none',
  paused: false,
  lag: 0.2,
  collecting: false,
});

/** Two databases that take commands as Apple's do, and a replication from the cluster `db` to one elsewhere. */
export class Pair {
  readonly scene = new Scene();
  readonly replication;
  source = newDatabase(['a']);
  destination = newDatabase();
  /** The operator's memory. */
  done = {};
  /** The next switch is killed after this many of its five steps. */
  switchSteps = Infinity;
  /** The next abort is killed before it reaches the source. */
  abortDies = false;
  agentsWork = true;
  /** Every command so far. */
  log = [];
  released;
  private locks = 0;

  constructor(spec = {}) {
    const sides = { source: { clusterName: 'db' }, destination: { connectionSecretRef: { name: 'far' } } };
    this.replication = this.scene.add([], 'dr', { ...sides, agentCount: 1, ...spec });
  }

  get status() {
    return this.replication.status;
  }

  get writable() {
    return SIDES.filter((side) => this[side].up && !this[side].lock);
  }

  edit(spec) {
    this.replication.spec = { ...this.replication.spec, ...spec };
    this.replication.metadata.generation++;
    return this;
  }

  failOverTo(primary) {
    return this.edit({ primary, failover: { acceptDataLoss: this.status.failoverToken } });
  }

  delete() {
    this.replication.metadata.deletionTimestamp = 'now';
    return this.edit({});
  }

  /** Passes until one changes nothing. Gives the conditions, and the commands that were run. */
  settle() {
    const from = this.log.length;
    for (let passes = 0; this.pass(); passes++) if (passes > 40) throw new Error(`No end to ${this.log.slice(from)}`);
    const conditions = Object.fromEntries(this.status.conditions.map((each) => [each.type, each]));
    return { ...conditions, commands: this.log.slice(from) };
  }

  /** Says whether it changed anything. With `report` off, the operator dies before it writes the status. */
  pass({ report = true } = {}) {
    const { replication } = this;
    if (this.done.drained && !this.status[this.done.drained].collecting) delete this.done.drained;
    const setting = settingOf({ ...this.scene, replication, done: this.done });
    const asked = SIDES.filter((side) => setting.usable?.length && isWorthAsking(setting, side));
    const readings = Object.fromEntries(asked.map((side) => [side, this.read(side)]));
    const picture = setting.problems ? setting : pictureOf(setting, readings);
    const plan = planFor(picture);
    const before = JSON.stringify(this.status);
    const status = JSON.stringify(statusOf(picture, plan));
    this.scene.finish(plan, { status: JSON.parse(status) });
    for (const { type, side, patch, notice } of plan.actions) {
      if (side) this.run(type, side, picture);
      if (patch) replication.metadata.finalizers = patch.metadata.finalizers;
      if (patch?.metadata.finalizers.length === 0) this.released = { notice };
    }
    if (report) replication.status = JSON.parse(status);
    else this.done = {};
    return this.copy() || plan.actions.length > 0 || status !== before;
  }

  private read(side) {
    const { up, rows, lock, claims, state, paused, lag } = this[side];
    const feed = { state, paused, lagSeconds: this[otherSide(side)].up ? lag : undefined };
    return up ? { value: { lock, claims, empty: rows.length === 0, feed } } : { error: 'no answer' };
  }

  private copy() {
    const before = JSON.stringify([this.source, this.destination]);
    for (const side of SIDES) {
      const [from, to] = [this[otherSide(side)], this[side]];
      const reached = [from, to].every(({ up, claims }) => up && claims.length === 1);
      if (!reached || !this.agentsWork || to.paused || !LIVE.includes(to.state)) continue;
      if (to.state === 'submitted') from.collecting = true;
      to.state = LIVE[LIVE.indexOf(to.state) + 1] ?? 'complete';
      if (from.collecting) to.rows = [...from.rows];
    }
    return JSON.stringify([this.source, this.destination]) !== before;
  }

  private run(type, side, picture) {
    const id = picture.claimId;
    this.log.push(`${type} ${side}`);
    const [other, database] = [this[otherSide(side)], this[side]];
    const lock = (each) => (each.lock ??= `lock-${++this.locks}`);
    const switchSteps = [
      () => lock(other),
      () => {
        Object.assign(database, { rows: [...other.rows], state: 'switched' });
        other.collecting = false;
      },
      () => (other.state = 'submitted'),
      () => {
        other.state = 'copying';
        database.collecting = true;
      },
      () => (database.lock = undefined),
    ];
    const runSwitch = () => {
      switchSteps.slice(0, this.switchSteps).forEach((step) => step());
      this.switchSteps = Infinity;
    };
    const effects = {
      claim: () => (database.claims = [...database.claims, { id, side, holder: 'ns/dr' }]),
      unclaim: () => (database.claims = database.claims.filter((each) => each.id !== id)),
      start: () => Object.assign(database, { state: 'submitted', lock: lock(database) }),
      pause: () => (database.paused = true),
      resume: () => (database.paused = false),
      switch: runSwitch,
      resumeSwitch: () => (database.state === 'switched' ? (this.done.resumeFailed = true) : runSwitch()),
      abort: () => {
        if (this.abortDies) {
          this.abortDies = false;
          database.state = 'aborting';
          return;
        }
        if (other.up && other.claims.length > 0 && database.state !== 'aborting') other.collecting = false;
        Object.assign(database, { state: 'aborted', lock: undefined });
        if (abortDrainsSource(picture, side)) this.done.drained = otherSide(side);
      },
      lock: () => lock(database),
      unlock: () => (database.lock = undefined),
      drain: () => Object.assign(database, { collecting: false }) && (this.done.drained = side),
    };
    effects[type]();
  }
}

export function replicating(spec = {}) {
  const pair = new Pair(spec);
  pair.settle();
  return pair;
}
