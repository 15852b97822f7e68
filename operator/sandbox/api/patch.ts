import { applyPatch, type Operation } from 'rfc6902';
import { merged } from '../../manifests/merge.js';
import { ApiError } from './errors.js';
import type { Kind } from './kind.js';
import { copyOf, isFields, type ApiObject } from './objects.js';

const JSON_PATCH = 'application/json-patch+json';
const MERGE_PATCH = 'application/merge-patch+json';
const STRATEGIC_PATCH = 'application/strategic-merge-patch+json';

export function patched(kind: Kind, object: ApiObject, mediaType: string, patch: unknown): unknown {
  const accepted = kind.custom ? [JSON_PATCH, MERGE_PATCH] : [JSON_PATCH, MERGE_PATCH, STRATEGIC_PATCH];
  if (!accepted.includes(mediaType)) {
    const message = `the body of the request was in an unknown format - accepted media types include: ${accepted.join(', ')}`;
    throw new ApiError('UnsupportedMediaType', message);
  }
  if (mediaType === JSON_PATCH) return jsonPatched(object, patch);
  if (!isFields(patch)) throw new ApiError('BadRequest', 'a merge patch must be a JSON object');
  return merged(object, patch, mediaType === STRATEGIC_PATCH);
}

function jsonPatched(object: ApiObject, patch: unknown): unknown {
  if (!Array.isArray(patch) || !patch.every((step) => isFields(step) && typeof step.path === 'string')) {
    throw new ApiError('BadRequest', 'a JSON patch must be a list of operations, each with a path');
  }
  const result = copyOf(object);
  const failure = applyPatch(result, patch as Operation[]).find((error) => error !== null);
  if (failure) throw new ApiError('Invalid', `the JSON patch does not apply: ${failure.message}`);
  return result;
}
