import { awaitAgents, keepAgents } from '../backup/agents.js';
import { digest } from '../kube/digest.js';
import { hasFinalizer, setFinalizer } from '../kube/finalizer.js';
import { REPLICATION } from '../kube/kinds.js';
import { refuseSpec, runSteps } from '../kube/plan.js';
import { describeCommand, isCommand, type Plan, type Step } from './act.js';
import { awaitEarlierSwitch, explainDelay, finishFailover, finishSwitch, lockOldPrimary } from './changes.js';
import { DELETION_STEPS, FINALIZER } from './deletion.js';
import type { Invalid } from './picture.js';
import { storedStanding, type Picture } from './standing.js';
import * as steering from './steering.js';

const addFinalizer: Step = ({ replication }) => {
  const actions = setFinalizer(REPLICATION, replication, FINALIZER, true);
  return { actions, halt: actions.length > 0 };
};

const STEPS: readonly Step[] = [
  // Once there is a copy, a difference must not hold up a failover.
  (picture) => (picture.standing.primary ? undefined : steering.refuseMismatch(picture)),
  addFinalizer,
  ({ agents }) => keepAgents(agents),
  steering.awaitPod,
  lockOldPrimary,
  awaitEarlierSwitch,
  finishFailover,
  finishSwitch,
  explainDelay,
  steering.refuseMismatch,
  steering.keepPause,
  steering.drainLeftovers,
  steering.awaitSides,
  steering.claimSides,
  steering.keepCopying,
  steering.reportProgress,
  ({ agents }) => awaitAgents(agents, agents.wanted?.spec?.replicas ?? 0),
];

export function planFor(picture: Picture | Invalid): Plan {
  if ('problems' in picture) return refuseSpec(picture.problems);
  const { replication, deleting, standing } = picture;
  if (deleting && !hasFinalizer(replication, FINALIZER)) return { actions: [], holds: [] };
  const { actions, holds } = runSteps(deleting ? DELETION_STEPS : STEPS, picture);
  const next = actions.find(isCommand);
  if (!next || digest(standing) === digest(storedStanding(picture))) return { actions, holds };
  // Writing the status brings another pass.
  const hold = { reason: 'Reconciling', message: `about to ${describeCommand(next)}` };
  return { actions: actions.filter((each) => each !== next), holds: [...holds, hold] };
}
