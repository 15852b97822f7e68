/** The vocabulary of every controller's plan. `A` is the type of its actions. */
import type { Problem, UnsupportedField } from '../api/fields.js';
import type { Notice } from './events.js';

export interface Outcome<A> {
  readonly actions?: readonly A[];
  /** Why the resource is not reconciled. */
  readonly holds?: readonly Notice[];
  /** The later steps depend on this one, and are not asked. */
  readonly halt?: boolean;
}

/** Pure. Returns nothing when it has nothing to do or to say. */
export type Step<Picture, A> = (picture: Picture) => Outcome<A> | undefined;

/** With neither actions nor holds, the resource is reconciled. */
export interface Plan<A> {
  readonly actions: readonly A[];
  readonly holds: readonly Notice[];
}

export function runSteps<Picture, A>(steps: readonly Step<Picture, A>[], picture: Picture): Plan<A> {
  const actions: A[] = [];
  const holds: Notice[] = [];
  for (const step of steps) {
    const outcome = step(picture);
    actions.push(...(outcome?.actions ?? []));
    holds.push(...(outcome?.holds ?? []));
    if (outcome?.halt) break;
  }
  return { actions, holds };
}

export function haltFor(reason: string, message: string, warning = true): Outcome<never> {
  return { holds: [{ reason, message, warning }], halt: true };
}

export function refuseSpec(problems: readonly Problem[]): Plan<never> {
  const message = problems.map(({ path, message }) => (path ? `${path}: ${message}` : message)).join('; ');
  return { actions: [], holds: [{ reason: 'InvalidSpec', message, warning: true }] };
}

export const refuseBlockingFields: Step<{ readonly gaps: readonly UnsupportedField[] }, never> = ({ gaps }) => {
  const paths = gaps.filter(({ blocking }) => blocking).map(({ path }) => path);
  if (paths.length === 0) return;
  return haltFor(
    'UnsupportedField',
    `nothing is changed until these are removed, since this release cannot honour them: ${paths.join(', ')}`,
  );
};

/** Names a few, so that a message stays short in a large cluster. */
export function someOf(names: readonly string[]): string {
  return names.length > 4 ? `${names.slice(0, 3).join(', ')} and ${names.length - 3} more` : names.join(', ');
}
