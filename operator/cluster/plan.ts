import { refuseBlockingFields, refuseSpec, runSteps } from '../kube/plan.js';
import type { Invalid, Picture } from './picture.js';
import type { Plan, Step } from './step.js';
import { chooseCoordinators, createDatabase, seedPods } from './steps/creation.js';
import { awaitPredecessor, obeySkip, protectVolumes } from './steps/guards.js';
import { createVolumes, keepConfigMap, keepPods, keepService, keepVolumes } from './steps/objects.js';
import { reportPendingEdits } from './steps/pending-edits.js';
import { awaitPods, awaitServers } from './steps/progress.js';

const STEPS: readonly Step[] = [
  obeySkip,
  refuseBlockingFields,
  awaitPredecessor,
  protectVolumes,
  keepConfigMap,
  keepService,
  createVolumes,
  keepVolumes,
  keepPods,
  reportPendingEdits,
  chooseCoordinators,
  seedPods,
  createDatabase,
  awaitPods,
  awaitServers,
];

export function planFor(picture: Picture | Invalid): Plan {
  return 'problems' in picture ? refuseSpec(picture.problems) : runSteps(STEPS, picture);
}
