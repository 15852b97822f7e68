/** The vocabulary of a plan. */
import type { KubernetesObject, V1Pod } from '@kubernetes/client-node';
import type { Configuration } from '../admin/fdbcli.js';
import type { Kind, Stored } from '../kube/client.js';
import type { Notice } from '../kube/events.js';
import type { Picture } from './picture.js';

/** The actions of one plan are independent: any of them may happen without the others, or twice. */
export type Action = { readonly notice?: Notice } & (
  | { readonly type: 'create'; readonly kind: Kind; readonly object: KubernetesObject }
  | { readonly type: 'patch'; readonly kind: Kind; readonly object: Stored; readonly patch: Patch }
  | { readonly type: 'delete'; readonly kind: Kind; readonly object: Stored }
  | {
      readonly type: 'seed';
      readonly pod: Stored<V1Pod>;
      readonly connectionString: string;
      /** Fail if the pod already has another cluster file. */
      readonly mustMatch: boolean;
    }
  | {
      readonly type: 'createDatabase';
      readonly pod: Stored<V1Pod>;
      readonly configuration: Configuration;
      /** Records the creation at once, so that it is not tried again. */
      readonly afterwards: readonly Action[];
    }
);

export interface Patch {
  readonly metadata?: object;
  readonly [field: string]: unknown;
}

export interface Outcome {
  readonly actions?: readonly Action[];
  /** Why the cluster is not reconciled. */
  readonly holds?: readonly Notice[];
  /** The later steps depend on this one, and are not asked. */
  readonly halt?: boolean;
}

/** Pure. Returns nothing when it has nothing to do or to say. */
export type Step = (picture: Picture) => Outcome | undefined;

export function haltFor(reason: string, message: string, warning = true): Outcome {
  return { holds: [{ reason, message, warning }], halt: true };
}

/** Names a few, so that a message stays short in a large cluster. */
export function someOf(names: readonly string[]): string {
  return names.length > 4 ? `${names.slice(0, 3).join(', ')} and ${names.length - 3} more` : names.join(', ');
}
