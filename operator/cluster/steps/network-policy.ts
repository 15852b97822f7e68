/** The NetworkPolicy, which says who may connect to the servers. It does not limit where they connect to. */
import type { V1NetworkPolicyPeer } from '@kubernetes/client-node';
import { digest } from '../../kube/digest.js';
import { NETWORK_POLICY } from '../../kube/kinds.js';
import { MANAGER, MANAGER_LABEL } from '../../kube/ownership.js';
import { LABEL } from '../names.js';
import { ownedMetadata, selectorOf } from '../objects.js';
import type { Picture } from '../picture.js';
import type { Step } from '../step.js';
import { belonging, create, patchIfNeeded } from './objects.js';

/** The API's own name for the field. The library's type calls it `_from`. */
interface Rule {
  readonly from: readonly V1NetworkPolicyPeer[];
}

function ruleFor({ cluster, spec }: Picture): Rule {
  const ours = [LABEL.cluster, LABEL.agentFor, LABEL.jobFor, LABEL.source, LABEL.destination].map((label) => ({
    podSelector: { matchLabels: { [label]: cluster.metadata.name, [MANAGER_LABEL]: MANAGER } },
  }));
  return { from: [...ours, ...(spec.networkPolicy?.clients ?? [])] };
}

export const keepNetworkPolicy: Step = (picture) => {
  const { cluster, networkPolicy: present } = picture;
  if (!picture.spec.networkPolicy)
    return present && { actions: [{ type: 'delete', kind: NETWORK_POLICY, object: present }] };
  const { name } = cluster.metadata;
  const spec = {
    podSelector: { matchLabels: selectorOf(name) },
    policyTypes: ['Ingress'],
    ingress: [ruleFor(picture)],
  };
  if (!present) return { actions: [create(NETWORK_POLICY, { metadata: ownedMetadata(picture, name), ...{ spec } })] };
  // The API server drops empty lists and maps from a selector.
  const essence = (value: unknown) => digest(JSON.parse(JSON.stringify(value, withoutEmpty)));
  const same = essence(spec) === essence(present.spec ?? {});
  const replacement = { ...present, spec };
  return {
    actions: same
      ? patchIfNeeded(NETWORK_POLICY, present, belonging(picture, present))
      : [{ type: 'replace', kind: NETWORK_POLICY, object: replacement }],
  };
};

function withoutEmpty(key: string, value: unknown): unknown {
  const droppable = ['matchLabels', 'matchExpressions', 'values', 'except'].includes(key);
  return value === null || (droppable && Object.keys(value as object).length === 0) ? undefined : value;
}
