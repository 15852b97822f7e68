/**
 * The disruption budget, which lets one zone be drained at a time. Kubernetes counts pods, not zones. So a whole
 * cluster may lose one pod; once it has, the rest of that pod's zone is taken out of the budget and no other may go.
 * There is one budget for all pods, since the API server checks two evictions against each other only within one.
 */
import type { V1PodDisruptionBudgetSpec } from '@kubernetes/client-node';
import { BUDGET } from '../../kube/kinds.js';
import { databaseOf, frailty } from '../evidence.js';
import { isServing, type Group } from '../groups.js';
import { LABEL } from '../names.js';
import { ownedMetadata, selectorOf } from '../objects.js';
import type { Picture } from '../picture.js';
import type { Step } from '../step.js';
import { zoneOf } from '../zones.js';
import { belonging, create, missing, patchIfNeeded } from './objects.js';

function budgetSpec(picture: Picture): V1PodDisruptionBudgetSpec | undefined {
  const { cluster, groups, reading } = picture;
  // A group that has never joined holds nothing.
  const members = groups.filter(({ joined, tracked }) => joined || tracked?.faultDomain);
  const database = databaseOf(picture);
  const isDown = ({ pod, joined, tracked }: Group) => !isServing(pod) || (database ? !joined : tracked?.missingSince);
  const [zone, ...further] = new Set(members.filter(isDown).map((group) => zoneOf(picture, group)));
  // An operator that has just started knows no better than the budget that is there.
  if (members.length === 0 || (!reading && zone === undefined)) return;
  const guarded = further.length > 0 ? members : members.filter((group) => zoneOf(picture, group) !== zone);
  const spare = zone === undefined && database && !frailty(database) ? 1 : 0;
  // A selector cannot have an empty list, and no group has this ID.
  const values = guarded.length > 0 ? guarded.map(({ id }) => id) : ['none'];
  return {
    minAvailable: guarded.length - spare,
    selector: {
      matchLabels: selectorOf(cluster.metadata.name),
      matchExpressions: [{ key: LABEL.group, operator: 'In', values }],
    },
    unhealthyPodEvictionPolicy: 'AlwaysAllow',
  };
}

export const keepBudget: Step = (picture) => {
  const { cluster, budget } = picture;
  const spec = budgetSpec(picture);
  if (!spec) return;
  if (!budget)
    return { actions: [create(BUDGET, { metadata: ownedMetadata(picture, cluster.metadata.name), ...{ spec } })] };
  return { actions: patchIfNeeded(BUDGET, budget, belonging(picture, budget), { spec: missing(spec, budget.spec) }) };
};
