import { engineOf } from '../api/cluster-defaults.js';
import { clusterSpec } from '../api/cluster.js';
import { imageOf } from '../cluster/image.js';
import { CLUSTER } from '../kube/kinds.js';
import type { Kind } from './api/kind.js';
import { givenFor } from './pods/images.js';

/**
 * Apple's own programs ask the machine's resolver, which knows no pod. So a cluster that runs them is admitted with
 * IP addresses in its cluster file, as a mutating webhook would have it.
 */
export function routedByAddress(kind: Kind, folders: ReadonlyMap<string, string>): Kind {
  if (kind.kind !== CLUSTER.kind) return kind;
  return {
    ...kind,
    prepare(cluster) {
      const spec = clusterSpec.safeParse(cluster.spec).data;
      if (!spec || engineOf(spec) !== 'Apple' || !givenFor(imageOf(spec, ''), folders)) return;
      Object.assign(cluster.spec!, { routing: { ...spec.routing, useDNSInClusterFile: false } });
    },
  };
}
