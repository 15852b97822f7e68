import type { Notice } from '../kube/events.js';
import type { Invalid, Picture } from './picture.js';
import type { Action, Step } from './step.js';
import { chooseCoordinators, createDatabase, seedPods } from './steps/creation.js';
import { awaitPredecessor, obeySkip, protectVolumes, refuseBlockingFields } from './steps/guards.js';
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

/** With neither actions nor holds, the cluster is reconciled. */
export interface Plan {
  readonly actions: readonly Action[];
  readonly holds: readonly Notice[];
}

export function planFor(picture: Picture | Invalid): Plan {
  if ('problems' in picture) {
    const message = picture.problems.map(({ path, message }) => (path ? `${path}: ${message}` : message)).join('; ');
    return { actions: [], holds: [{ reason: 'InvalidSpec', message, warning: true }] };
  }
  const actions: Action[] = [];
  const holds: Notice[] = [];
  for (const step of STEPS) {
    const outcome = step(picture);
    actions.push(...(outcome?.actions ?? []));
    holds.push(...(outcome?.holds ?? []));
    if (outcome?.halt) break;
  }
  return { actions, holds };
}
