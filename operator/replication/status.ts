import { primaryOf, type ReplicationStatus } from '../api/replication.js';
import { describeAction } from '../kube/actions.js';
import { no, stampConditions, unfinished, unknown, yes, type Verdict } from '../kube/conditions.js';
import { describeCommand, type Plan } from './act.js';
import { isFed, type Invalid } from './picture.js';
import { storedStanding, type Picture } from './standing.js';

function stateOf({ standing, primary, standby }: Picture): ReplicationStatus['state'] {
  if (standing.change) return standing.change === 'Failover' ? 'FailingOver' : 'SwitchingOver';
  if (!standing.primary || standing[standby.name].fence) return 'Stopped';
  if (!primary.seen || !standby.seen) return 'Unknown';
  if (!primary.own || !isFed(standby)) return 'Stopped';
  const { paused, state } = standby.own!.feed;
  if (paused) return 'Paused';
  return state === 'complete' ? 'Replicating' : 'Copying';
}

/** It stays put within a second, so that a settled status is not written again and again. */
function lagOf({ standby, standing, replication }: Picture): number | undefined {
  const lag = isFed(standby) && !standing[standby.name].fence ? standby.own!.feed.lagSeconds : undefined;
  const shown = replication.status?.lagSeconds;
  if (lag === undefined) return undefined;
  return shown !== undefined && Math.abs(lag - shown) < 1 ? shown : Math.round(lag);
}

function writability({ spec, sides, primary, standing }: Picture): Verdict {
  const { seen, own, title, trouble } = sides[primaryOf(spec)];
  if (primary.name !== primaryOf(spec)) return no('NotPrimary', `${primary.title} is still primary`);
  if (!seen) return unknown('Unreachable', trouble);
  if (!own && standing.primary) return no('PrimaryReplaced', trouble);
  return seen.lock || standing.change ? no('Locked', `${title} is locked`) : yes('Writable', `${title} takes writes`);
}

export function statusOf(picture: Picture | Invalid, { actions, holds }: Plan): ReplicationStatus {
  const { metadata, status: previous } = picture.replication;
  const valid = 'problems' in picture ? undefined : picture;
  const state = valid ? stateOf(valid) : 'Unknown';
  const work = actions.map((action) => describeAction({ describe: describeCommand }, action));
  const resting =
    state === 'Paused'
      ? yes('Paused', 'the agents are paused, and changes pile up in the primary')
      : yes('Replicating', `${valid?.standby.title} is a copy of ${valid?.primary.title}`);
  const Reconciled = unfinished(holds, work) ?? (valid?.deleting ? no('Deleting', 'it has ended') : resting);
  const verdicts = {
    Ready: state === 'Replicating' ? Reconciled : no(Reconciled.reason, Reconciled.message),
    Reconciled,
    PrimaryWritable: valid ? writability(valid) : unknown('InvalidSpec', 'the spec is invalid'),
  };
  return {
    ...(valid?.standing ?? storedStanding(picture)),
    observedGeneration: metadata.generation,
    conditions: stampConditions(verdicts, previous?.conditions, metadata.generation, new Date(picture.now)),
    state,
    lagSeconds: valid && lagOf(valid),
    agentCount: valid?.agents.running.length,
  };
}
