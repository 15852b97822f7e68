/** The actions that only a replication has: commands in a pod of its agents. */
import * as database from '../admin/dr-side.js';
import * as fdbdr from '../admin/fdbdr.js';
import { Refusal, toolIn } from '../admin/tools.js';
import { otherSide, type SideName } from '../api/replication.js';
import { Failure, type AnyAction, type Craft, type ObjectAction } from '../kube/actions.js';
import { messageOf } from '../kube/client.js';
import type * as plan from '../kube/plan.js';
import type { Run } from '../kube/pods.js';
import { clusterFileOf, EMPLOYER } from './agents.js';
import type { Done, Setting } from './picture.js';
import type { Picture } from './standing.js';

const DESCRIPTIONS = {
  claim: 'claim the %',
  unclaim: 'give up the %',
  start: 'start copying to the %',
  pause: 'pause the copying to the %',
  resume: 'resume the copying to the %',
  switch: 'switch over to the %',
  resumeSwitch: 'finish the switch to the %',
  abort: 'end the copying to the %',
  lock: 'lock the %',
  unlock: 'unlock the %',
  drain: 'stop the % from collecting mutations',
};

export interface Command extends AnyAction {
  readonly type: keyof typeof DESCRIPTIONS;
  readonly side: SideName;
}

export type Action = Command | ObjectAction;
export type Step = plan.Step<Picture, Action>;
export type Plan = plan.Plan<Action>;

export const isCommand = (action: Action): action is Command => 'side' in action;
export const describeCommand = ({ type, side }: Command): string => DESCRIPTIONS[type].replace('%', side);

/** Each command halts, as it outdates the picture. */
export function command(
  type: Command['type'],
  { name }: { readonly name: SideName },
  notice?: Command['notice'],
): plan.Outcome<Command> {
  return { actions: [{ type, side: name, notice }], halt: true };
}

/** The reason of a command that has only come too early. */
export const NOT_YET = 'NotYet';

/** The tool's own limit, and time for it to be killed. */
export const SWITCH_LIFETIME_MS = (fdbdr.CHANGE_SECONDS + 10) * 1000;

/** Into `side`: from the other if that is `paired` with it, and else without it. */
export function routeInto({ tag, ranges }: Setting, side: SideName, paired: boolean): fdbdr.Route {
  return { from: clusterFileOf(paired ? otherSide(side) : side), to: clusterFileOf(side), tag, ranges };
}

/** An abort that finishes an earlier one may not: Apple's has by then forgotten which mutations were collected. */
export function abortDrainsSource({ sides }: Picture, side: SideName): boolean {
  return sides[otherSide(side)].own !== undefined && sides[side].own!.feed.state !== 'aborting';
}

export function craftFor(picture: Picture, run: Run, remember: (done: Done) => void): Craft<Command> {
  const { spec, sides, claimId, replication } = picture;
  const tool = toolIn(run, undefined, spec.customParameters);

  async function switchOver(route: fdbdr.Route, resume: boolean): Promise<void> {
    remember({ switchEndsBy: Date.now() + SWITCH_LIFETIME_MS });
    const switched = await fdbdr.switchOver(tool, route, { resume }).catch((error) => {
      // After any other failure, only the connection to the pod may have ended.
      const ended = error instanceof Refusal || /did not end within/.test(messageOf(error));
      if (ended)
        remember({ switchEndsBy: undefined, resumeFailed: resume && picture.standby.own?.feed.state === 'switched' });
      throw error;
    });
    remember({ switchEndsBy: undefined });
    if (!switched) throw new Failure(NOT_YET, 'waiting until agents of both directions have reported');
  }

  return {
    ownerLabel: EMPLOYER.label,
    describe: describeCommand,
    async perform(_hands, { type, side }) {
      const paired = sides[otherSide(side)].own !== undefined;
      const route = routeInto(picture, side, paired);
      const reach = { run, clusterFile: route.to };
      switch (type) {
        case 'claim': {
          const { namespace, name } = replication.metadata;
          await database.claim(reach, { id: claimId, side, holder: `${namespace}/${name}` });
          break;
        }
        case 'unclaim':
          await database.unclaim(reach, claimId);
          break;
        case 'start':
          if (sides[side].own!.lock) await database.unlock(reach);
          await fdbdr.start(tool, route);
          break;
        case 'pause':
        case 'resume':
          await fdbdr.setPaused(tool, route, type === 'pause');
          break;
        case 'switch':
        case 'resumeSwitch':
          await switchOver(route, type === 'resumeSwitch');
          break;
        case 'abort':
          await fdbdr.abort(tool, route);
          // It also ends well when the source did not answer.
          if (abortDrainsSource(picture, side) && (await fdbdr.readFeed(tool, route)).state === 'aborted')
            remember({ drained: otherSide(side) });
          break;
        case 'lock':
        case 'unlock':
          await database[type](reach);
          break;
        case 'drain': {
          const obstacle = await fdbdr.stopCollecting(tool, route.to);
          remember({ drainRefused: obstacle !== undefined });
          if (obstacle) throw new Failure(NOT_YET, obstacle);
          remember({ drained: side });
        }
      }
      return true;
    },
  };
}
