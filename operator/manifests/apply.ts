import { copyOf, isFields, type Fields } from './json.js';
import { merged } from './merge.js';

const LAST_APPLIED = 'kubectl.kubernetes.io/last-applied-configuration';

/** The object that `kubectl apply` would store for a manifest. */
export function applied(body: Fields, existing?: { metadata: { annotations?: Record<string, string> } }): unknown {
  // A file saved from `kubectl get` has these, and they are true only of the object that it was saved from.
  const wanted = merged(body, {
    metadata: { resourceVersion: null, uid: null, annotations: { [LAST_APPLIED]: null } },
  });
  const annotated = merged(wanted, { metadata: { annotations: { [LAST_APPLIED]: JSON.stringify(wanted) } } });
  if (!existing) return annotated;
  const kept = copyOf(existing);
  dropApplied(kept, lastApplied(existing.metadata.annotations?.[LAST_APPLIED]), annotated);
  return merged(kept, annotated);
}

function lastApplied(annotation = ''): unknown {
  try {
    return JSON.parse(annotation);
  } catch {
    return undefined;
  }
}

/** Removes the fields that the last apply set and this one leaves out. Those that others have set stay. */
function dropApplied(object: unknown, last: unknown, wanted: unknown): void {
  if (!isFields(object) || !isFields(last) || !isFields(wanted)) return;
  for (const key of Object.keys(last).filter((it) => Object.hasOwn(object, it))) {
    if (Object.hasOwn(wanted, key)) dropApplied(object[key], last[key], wanted[key]);
    else delete object[key];
  }
}
