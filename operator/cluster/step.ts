/** The vocabulary of a cluster's plan. */
import type { V1PersistentVolumeClaim, V1Pod } from '@kubernetes/client-node';
import type { Configuration } from '../admin/fdbcli.js';
import type { AnyAction, ObjectAction } from '../kube/actions.js';
import type { Stored } from '../kube/client.js';
import type * as plan from '../kube/plan.js';
import type { SecretAction } from '../tls/secrets.js';
import type { Picture } from './picture.js';

/** What a pod needs to write its foundationdb.conf. */
export interface Conf {
  readonly pod: Stored<V1Pod>;
  readonly template: string;
  readonly variables: Readonly<Record<string, string>>;
}

/** Each runs a command in `pod`. */
type Command = { readonly pod: Stored<V1Pod> } & (
  | {
      readonly type: 'seed';
      readonly connectionString: string;
      /** Fail if the pod already has another cluster file. */
      readonly mustMatch: boolean;
    }
  | { readonly type: 'rejoin'; readonly connectionString: string }
  | { readonly type: 'revive'; readonly digest: string }
  | ({ readonly type: 'refresh' } & Conf)
  | { readonly type: 'createDatabase'; readonly configuration: Configuration }
  | { readonly type: 'configure'; readonly settings: Partial<Configuration> }
  | { readonly type: 'changeCoordinators'; readonly addresses: readonly string[] }
  | { readonly type: 'exclude' | 'include' | 'proveDrained'; readonly groups: readonly string[] }
  | { readonly type: 'restart'; readonly addresses: readonly string[]; readonly confs: readonly Conf[] }
);

export type ClusterAction = AnyAction & {
  /** Follow in order once it has succeeded. Should one fail, a later plan leads to the rest again. */
  readonly afterwards?: readonly Action[];
} & (
    | Command
    | SecretAction
    | { readonly type: 'growVolume'; readonly volume: Stored<V1PersistentVolumeClaim>; readonly size: string }
  );

export type Action = (ObjectAction | ClusterAction) & {
  /** It stops servers or changes the database, so it is carried out only if a picture taken past every cache calls for it. */
  readonly grave?: boolean;
};

export type Step = plan.Step<Picture, Action>;
export type Plan = plan.Plan<Action>;

/** Says what a step waits for, and lets the later ones go ahead. */
export function waitFor(reason: string, message: string, warning = false): plan.Outcome<never> {
  return { holds: [{ reason, message, warning }] };
}

/** Grave actions end the plan: what they change must be seen before anything else is decided. */
export function gravely(...actions: Action[]): plan.Outcome<Action> {
  return { actions: actions.map((action) => ({ ...action, grave: true })), halt: true };
}

export const isGrave = ({ actions }: Plan) => actions.some(({ grave }) => grave);
