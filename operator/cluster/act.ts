/** Carries out actions. It decides nothing. */
import type { KubernetesObject } from '@kubernetes/client-node';
import { configureNew, type Run } from '../admin/fdbcli.js';
import { hasCode, messageOf, type Kind, type KubeClient, type Ref, type Stored } from '../kube/client.js';
import type { Notice } from '../kube/events.js';
import type { PodExec } from '../kube/exec.js';
import { POD } from '../kube/kinds.js';
import { seedCommand } from './conf.js';
import { ANNOTATION, CONTAINER, LABEL } from './names.js';
import type { Action, Patch } from './step.js';

export interface Hands {
  readonly client: KubeClient;
  readonly exec: PodExec;
  /** Resolves once the next picture will show this version of the object. */
  readonly catchUp: (kind: Kind, object: Stored) => Promise<void>;
  readonly announce: (notice: Notice) => Promise<void>;
}

const SEED_LIMIT_MS = 10_000;

/** A failure that is more than a lost race with a change in the API. */
class Failure extends Error {
  constructor(
    readonly reason: string,
    message: string,
  ) {
    super(message);
  }
}

export function runIn(exec: PodExec, pod: Ref): Run {
  return (command, limitMs) => exec(pod, CONTAINER, command, limitMs);
}

/** Tries every action, whatever becomes of the others, and returns what went wrong. */
export async function act(hands: Hands, actions: readonly Action[]): Promise<Notice[]> {
  const failures: Notice[] = [];
  const queue = actions.entries();
  const work = async () => {
    for (const [position, action] of queue) {
      try {
        if ((await perform(hands, action)) && action.notice) await hands.announce(action.notice);
      } catch (error) {
        // The picture was out of date, and the change that it missed brings another pass.
        if (hasCode(error, 409) || (hasCode(error, 404) && action.type !== 'create')) continue;
        const reason = error instanceof Failure ? error.reason : 'ActionFailed';
        failures[position] = { reason, message: `cannot ${describe(action)}: ${messageOf(error)}`, warning: true };
      }
    }
  };
  await Promise.all(Array.from({ length: Math.min(actions.length, 8) }, work));
  return failures.filter(Boolean);
}

export function describe(action: Action): string {
  if (action.type === 'seed') return `give pod ${action.pod.metadata.name} its cluster file`;
  if (action.type === 'createDatabase') return 'create the database';
  return `${action.type === 'patch' ? 'update' : action.type} ${action.kind.kind} ${action.object.metadata?.name}`;
}

/** Returns false if it turns out to have been done already. */
async function perform(hands: Hands, action: Action): Promise<boolean> {
  switch (action.type) {
    case 'create':
      return create(hands, action.kind, action.object);
    case 'patch':
      await patch(hands, action.kind, action.object, action.patch);
      return true;
    case 'delete':
      await hands.client.delete(action.kind, action.object);
      return true;
    case 'seed': {
      const { pod, connectionString, mustMatch } = action;
      const { exitCode, stdout, stderr } = await runIn(hands.exec, pod.metadata)(
        seedCommand(connectionString),
        SEED_LIMIT_MS,
      );
      if (exitCode !== 0) throw new Error(stderr.trim() || `bash exited with ${exitCode}`);
      if (mustMatch && !stdout.includes(connectionString.split('@')[0] + '@')) {
        throw new Failure(
          'ForeignVolumes',
          'its volume holds the cluster file of another database, so no new one is created',
        );
      }
      await patch(hands, POD, pod, { metadata: { annotations: { [ANNOTATION.seeded]: 'true' } } });
      return true;
    }
    case 'createDatabase': {
      const outcome = await configureNew(runIn(hands.exec, action.pod.metadata), action.configuration);
      // Should these fail, the next status of the database leads to them again.
      await act(hands, action.afterwards);
      return outcome === 'created';
    }
  }
}

/** Every object has a fixed name, so a stale cache leads to a refusal here and never to a second object. */
async function create({ client, catchUp }: Hands, kind: Kind, object: KubernetesObject): Promise<boolean> {
  try {
    await catchUp(kind, await client.create(kind, object));
    return true;
  } catch (error) {
    if (!hasCode(error, 409)) throw error;
    const existing = await client.get(kind, object.metadata as Ref);
    if (!existing) throw new Error(messageOf(error));
    const ours = [LABEL.manager, LABEL.cluster].every(
      (key) => existing.metadata.labels?.[key] === object.metadata?.labels?.[key],
    );
    if (!ours)
      throw new Failure(
        'NameTaken',
        'one of that name exists and belongs to something else; remove it, or rename the cluster',
      );
    await catchUp(kind, existing);
    return false;
  }
}

async function patch({ client, catchUp }: Hands, kind: Kind, { metadata }: Stored, change: Patch): Promise<void> {
  const guarded = { ...change, metadata: { ...change.metadata, uid: metadata.uid } };
  await catchUp(kind, await client.patch(kind, metadata, guarded));
}
