/** Carries out actions. It decides nothing. */
import type { KubernetesObject } from '@kubernetes/client-node';
import { hasCode, messageOf, type Kind, type KubeClient, type Ref, type Stored } from './client.js';
import type { Notice } from './events.js';
import type { PodExec } from './exec.js';
import { MANAGER_LABEL } from './ownership.js';

export interface Hands {
  readonly client: KubeClient;
  readonly exec: PodExec;
  /** Resolves once the next picture will show this version of the object. */
  readonly catchUp: (kind: Kind, object: Stored) => Promise<void>;
  readonly announce: (notice: Notice) => Promise<void>;
}

/** The actions of one plan are independent: any of them may happen without the others, or twice. */
export interface AnyAction {
  readonly type: string;
  /** Announced once the action has been carried out. */
  readonly notice?: Notice;
}

export interface Patch {
  readonly metadata?: object;
  readonly [field: string]: unknown;
}

export type ObjectAction = AnyAction & { readonly kind: Kind } & (
    | { readonly type: 'create'; readonly object: KubernetesObject }
    | { readonly type: 'patch'; readonly object: Stored; readonly patch: Patch }
    | { readonly type: 'replace' | 'delete'; readonly object: Stored }
  );

/** A controller's own actions. */
export interface Craft<A extends AnyAction> {
  /** The label that names the resource to which an object belongs. */
  readonly ownerLabel: string;
  /** Completes "cannot …" and "working to …". */
  describe(action: A): string;
  /** Returns false if it turns out to have been done already. */
  perform(hands: Hands, action: A): Promise<boolean>;
}

/** A failure with a reason of its own for the conditions. */
export class Failure extends Error {
  constructor(
    readonly reason: string,
    message: string,
  ) {
    super(message);
  }
}

const isObjectAction = (action: AnyAction): action is ObjectAction => 'kind' in action;

export function describeAction<A extends AnyAction>(
  craft: Pick<Craft<A>, 'describe'>,
  action: A | ObjectAction,
): string {
  if (!isObjectAction(action)) return craft.describe(action);
  const verb = action.type === 'create' || action.type === 'delete' ? action.type : 'update';
  return `${verb} ${action.kind.kind} ${action.object.metadata?.name}`;
}

/** Tries every action, whatever becomes of the others, and returns what went wrong. */
export async function act<A extends AnyAction>(
  hands: Hands,
  craft: Craft<A>,
  actions: readonly (A | ObjectAction)[],
): Promise<Notice[]> {
  const failures: Notice[] = [];
  const queue = actions.entries();
  const work = async () => {
    for (const [position, action] of queue) {
      try {
        const done = isObjectAction(action) ? write(hands, action, craft.ownerLabel) : craft.perform(hands, action);
        if ((await done) && action.notice) await hands.announce(action.notice);
      } catch (error) {
        // The picture was out of date, and the change that it missed brings another pass.
        if (hasCode(error, 409) || (hasCode(error, 404) && action.type !== 'create')) continue;
        const reason = error instanceof Failure ? error.reason : 'ActionFailed';
        const message = `cannot ${describeAction(craft, action)}: ${messageOf(error)}`;
        failures[position] = { reason, message, warning: true };
      }
    }
  };
  await Promise.all(Array.from({ length: Math.min(actions.length, 8) }, work));
  return failures.filter(Boolean);
}

async function write(hands: Hands, action: ObjectAction, ownerLabel: string): Promise<boolean> {
  const { kind } = action;
  if (action.type === 'create') return create(hands, kind, action.object, ownerLabel);
  if (action.type === 'patch') await patch(hands, kind, action.object, action.patch);
  else if (action.type === 'replace') await hands.catchUp(kind, await hands.client.replace(kind, action.object));
  else await hands.client.delete(kind, action.object);
  return true;
}

/** Every object has a fixed name, so a stale cache leads to a refusal here and never to a second object. */
async function create({ client, catchUp }: Hands, kind: Kind, object: KubernetesObject, ownerLabel: string) {
  try {
    await catchUp(kind, await client.create(kind, object));
    return true;
  } catch (error) {
    if (!hasCode(error, 409)) throw error;
    const existing = await client.get(kind, object.metadata as Ref);
    if (!existing) throw new Error(messageOf(error));
    const ours = [MANAGER_LABEL, ownerLabel].every(
      (key) => existing.metadata.labels?.[key] === object.metadata?.labels?.[key],
    );
    if (!ours)
      throw new Failure(
        'NameTaken',
        'one of that name exists and belongs to something else; remove it, or rename the resource',
      );
    await catchUp(kind, existing);
    return false;
  }
}

export async function patch(hands: Hands, kind: Kind, { metadata }: Stored, change: Patch): Promise<void> {
  const guarded = { ...change, metadata: { ...change.metadata, uid: metadata.uid } };
  await hands.catchUp(kind, await hands.client.patch(kind, metadata, guarded));
}
