/** Asks both databases, from one pod. */
import { readSide } from '../admin/dr-side.js';
import { readFeed } from '../admin/fdbdr.js';
import { toolIn } from '../admin/tools.js';
import { otherSide, SIDES, type SideName } from '../api/replication.js';
import { messageOf } from '../kube/client.js';
import type { Run } from '../kube/pods.js';
import type { Polled } from '../kube/poll.js';
import { routeInto } from './act.js';
import { clusterFileOf } from './agents.js';
import { isClaimed, isWorthAsking, type Readings, type Setting } from './picture.js';

async function askEach<T>(sides: readonly SideName[], ask: (side: SideName) => Promise<T>) {
  const answers: Partial<Record<SideName, Polled<T>>> = {};
  await Promise.all(
    sides.map(async (side) => {
      answers[side] = await ask(side).then(
        (value) => ({ value }),
        (error) => ({ error: messageOf(error) }),
      );
    }),
  );
  return answers;
}

/** The locks are read before the feeds. A switch unlocks last, so one that is seen to have ended is seen whole. */
export async function readSides(setting: Setting, run: Run, doubtful: readonly SideName[]): Promise<Readings> {
  const asked = SIDES.filter((side) => isWorthAsking(setting, side));
  const states = await askEach(asked, (side) =>
    readSide({ run, clusterFile: clusterFileOf(side) }, setting.ranges, doubtful.includes(side)),
  );
  const tool = toolIn(run, undefined, setting.spec.customParameters);
  return askEach(asked, async (side) => {
    const { value, error } = states[side]!;
    if (!value) throw new Error(error);
    // What is copied to a database that is not this replication's is none of its business.
    if (!isClaimed(setting, side, value)) return { ...value, feed: { state: 'none' as const, paused: false } };
    const other = states[otherSide(side)]?.value;
    const paired = other !== undefined && isClaimed(setting, otherSide(side), other);
    return { ...value, feed: await readFeed(tool, routeInto(setting, side, paired)) };
  });
}
