/**
 * Tells which settings have been edited since a pod or volume was made. The settings are compared, not the objects,
 * which admission controllers and newer releases of the operator may shape differently.
 */
import type { Stored } from '../kube/client.js';
import { digest } from '../kube/digest.js';
import { ANNOTATION } from './names.js';

export type Settings = Readonly<Record<string, unknown>>;

/** Empty settings are left out, so that a later release can add one without outdating every pod. */
function digests(settings: Settings): URLSearchParams {
  const given = Object.entries(settings).filter(
    ([, value]) => !['{}', '[]', undefined].includes(JSON.stringify(value)),
  );
  return new URLSearchParams(Object.fromEntries(given.map(([name, value]) => [name, digest(value)])));
}

export function builtFrom(settings: Settings): Record<string, string> {
  return { [ANNOTATION.builtFrom]: digests(settings).toString() };
}

export function editedSince(object: Stored, settings: Settings): string[] {
  const then = new URLSearchParams(object.metadata.annotations?.[ANNOTATION.builtFrom]);
  const now = digests(settings);
  return Object.keys(settings).filter((name) => then.get(name) !== now.get(name));
}
