/** Waiting for the operator. The request is stored by then, so giving up changes nothing. */
import { setTimeout as sleep } from 'node:timers/promises';
import type { KubernetesObject } from '@kubernetes/client-node';
import { InvalidArgumentError, type Command } from 'commander';
import { secondsIn } from '../api/duration.js';
import type { Condition } from '../api/fields.js';
import { hasCode, messageOf, type Kind, type Stored } from '../kube/client.js';
import { conditionOf } from '../kube/conditions.js';
import type { Resource } from '../kube/kinds.js';
import { span } from './format.js';
import { flagValue, type Session } from './session.js';

const POLL_MS = 500;

export type Judged = Resource<{ observedGeneration?: number; conditions?: Condition[] }>;

export interface WaitFlags {
  readonly wait: boolean;
  /** In seconds. */
  readonly timeout?: number;
}

/** Says what is still awaited, or nothing once all is done. It throws a `Setback` if that will never be. */
export type Progress<T extends KubernetesObject> = (
  object: Stored<T>,
) => string | undefined | Promise<string | undefined>;

class Setback extends Error {}

function seconds(text: string): number {
  if (/^(\d+[dhms])+$/.test(flagValue(text))) return secondsIn(flagValue(text));
  throw new InvalidArgumentError('Write a time such as 90s, 10m or 1h30m.');
}

export function withWaitOptions(command: Command): Command {
  return command
    .option('--no-wait', 'exit once the request is stored')
    .option('--timeout <time>', 'exit with 1 after this long, such as 10m; the operator carries on', seconds);
}

export function untilTrue(type: string): (object: Stored<Judged>) => string | undefined {
  return ({ metadata, status }) => {
    const failed = conditionOf(status, 'Failed');
    if (failed?.status === 'True') throw new Setback(`${metadata.name} failed: ${failed.message}`);
    const condition = conditionOf(status, type);
    if (!condition || status?.observedGeneration !== metadata.generation) return 'waiting for the operator';
    return condition.status === 'True' ? undefined : condition.message;
  };
}

async function follow<T extends Judged>(
  session: Session,
  kind: Kind<T>,
  first: Stored<T>,
  progress: Progress<T>,
  limit?: number,
) {
  const started = performance.now();
  for (let shown: string | undefined; ; await sleep(POLL_MS)) {
    let awaited: string | undefined;
    try {
      const object = await session.client.get(kind, first.metadata);
      if (object?.metadata.uid !== first.metadata.uid) throw new Setback(`${first.metadata.name} has been deleted`);
      awaited = await progress(object);
      if (awaited === undefined) return object;
    } catch (error) {
      if (error instanceof Setback || hasCode(error, 401, 403)) throw error;
      awaited = `cannot reach Kubernetes, trying again: ${messageOf(error)}`;
    }
    const elapsed = (performance.now() - started) / 1000;
    if (limit && elapsed > limit)
      throw new Error(`not done after ${span(limit)}, and the operator carries on: ${awaited}`);
    if (awaited !== shown) process.stderr.write(`${span(elapsed).padStart(6)}  ${awaited}\n`);
    shown = awaited;
  }
}

/** A request that is stored in a resource. */
export interface Request<T extends Judged> {
  readonly kind: Kind<T>;
  readonly object: Stored<T>;
  /** What has been asked for. */
  readonly asked: string;
  readonly progress: Progress<T>;
  /** What has come of it. */
  readonly result: (object: Stored<T>) => string;
}

/** Waits as the flags say, with progress on the standard error, and prints the resource or a line about it. */
export async function conclude<T extends Judged>(
  session: Session,
  flags: WaitFlags,
  request: Request<T>,
): Promise<void> {
  const { kind, object, asked, progress, result } = request;
  if (!flags.wait) return session.print(object, asked);
  process.stderr.write(`${asked}. Ctrl-C ends only the waiting.\n`);
  const done = await follow(session, kind, object, progress, flags.timeout);
  session.print(done, result(done));
}
