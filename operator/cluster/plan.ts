import { refuseBlockingFields, refuseSpec, runSteps, someOf } from '../kube/plan.js';
import type { Invalid, Picture } from './picture.js';
import type { Plan, Step } from './step.js';
import { keepBudget } from './steps/budget.js';
import { keepCertificates, keepTemplateCertificate, refuseOwnExclusion } from './steps/certificates.js';
import { configureDatabase, keepCoordinators } from './steps/configuration.js';
import { convert, reviveServers } from './steps/conversion.js';
import { chooseCoordinators, createDatabase, seedPods } from './steps/creation.js';
import { awaitPredecessor, obeySkip, protectVolumes, requireOwnIds } from './steps/guards.js';
import { keepNetworkPolicy } from './steps/network-policy.js';
import { hibernate, keepConfigMap, keepPods, keepService } from './steps/objects.js';
import { awaitChanges, awaitPods, awaitServers } from './steps/progress.js';
import { followAddresses, rejoinPods } from './steps/rejoining.js';
import { excludeGroups, includeGroups, removeGroups } from './steps/removal.js';
import { noteJoined, recreatePods, refreshConfs, restartServers } from './steps/restarts.js';
import { commitUpgrade, keepTrialPods, switchImages } from './steps/upgrade.js';
import { awaitRecord, createVolumes, discardDrafts, growVolumes, keepVolumes } from './steps/volumes.js';

export const STEPS: readonly Step[] = [
  // Whether anything may be done.
  obeySkip,
  refuseBlockingFields,
  awaitPredecessor,
  protectVolumes,
  requireOwnIds,
  keepTemplateCertificate,
  refuseOwnExclusion,
  // What needs no database.
  keepConfigMap,
  keepService,
  keepNetworkPolicy,
  keepCertificates,
  keepVolumes,
  hibernate,
  discardDrafts,
  createVolumes,
  growVolumes,
  keepPods,
  keepTrialPods,
  keepBudget,
  switchImages,
  refreshConfs,
  noteJoined,
  // From pods to a database.
  chooseCoordinators,
  seedPods,
  awaitRecord,
  followAddresses,
  rejoinPods,
  reviveServers,
  createDatabase,
  // Changes to the database, of which a plan has one at most.
  convert,
  includeGroups,
  configureDatabase,
  keepCoordinators,
  excludeGroups,
  removeGroups,
  commitUpgrade,
  recreatePods,
  restartServers,
  // What is left.
  awaitPods,
  awaitServers,
  awaitChanges,
];

export function planFor(picture: Picture | Invalid, steps = STEPS): Plan {
  if (picture.foreignPods?.length) {
    const message = `another operator manages ${someOf(picture.foreignPods)}, so this one leaves the cluster alone`;
    return { actions: [], holds: [{ reason: 'ManagedElsewhere', message, warning: true }] };
  }
  return 'problems' in picture ? refuseSpec(picture.problems) : runSteps(steps, picture);
}
