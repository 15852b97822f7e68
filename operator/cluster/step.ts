/** The vocabulary of a cluster's plan. */
import type { V1Pod } from '@kubernetes/client-node';
import type { Configuration } from '../admin/fdbcli.js';
import type { AnyAction, ObjectAction } from '../kube/actions.js';
import type { Stored } from '../kube/client.js';
import type * as plan from '../kube/plan.js';
import type { Picture } from './picture.js';

export type ClusterAction = AnyAction &
  (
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

export type Action = ObjectAction | ClusterAction;
export type Step = plan.Step<Picture, Action>;
export type Plan = plan.Plan<Action>;
