/** What the stored status of each resource says. */
import type { KubernetesObject } from '@kubernetes/client-node';
import type { Condition } from '../api/fields.js';
import type { Kind, Stored } from '../kube/client.js';
import { CLUSTER, type Resource } from '../kube/kinds.js';
import { single, type Family, type Sample } from './family.js';

export interface Sighting {
  readonly kind: Kind;
  readonly resource: Stored;
}

function ofKind<T extends KubernetesObject>(kind: Kind<T>, ...families: Family<T>[]): Family<Sighting>[] {
  return families.map((family) => ({
    ...family,
    samples: (sighting) => (sighting.kind === kind ? family.samples(sighting.resource as Stored<T>) : []),
  }));
}

export const RESOURCE_FAMILIES: readonly Family<Sighting>[] = [
  {
    name: 'fdb_resource_condition',
    help: '1 while the condition is True, and 0 while it is False or Unknown.',
    labels: ['kind', 'condition', 'reason'],
    samples: ({ kind: { kind }, resource }) =>
      ((resource as Resource<{ conditions?: Condition[] }>).status?.conditions ?? []).map(
        ({ type, status, reason }): Sample => [{ kind, condition: type, reason }, status === 'True'],
      ),
  },
  ...ofKind(
    CLUSTER,
    {
      name: 'fdb_cluster_info',
      help: 'Always 1.',
      labels: ['engine', 'version', 'redundancy_mode', 'storage_engine'],
      samples: ({ status }) => [
        [{ engine: status?.engine, version: status?.runningVersion, ...status?.databaseConfiguration }, 1],
      ],
    },
    single('fdb_cluster_desired_pods', 'Pods that the spec asks for.', ({ status }) => status?.desiredProcessGroups),
  ),
];
