import { applied } from '../manifests/apply.js';
import { describeMistake, ManifestError, misspelling, type Manifest, type Mistake } from '../manifests/read.js';
import { UnknownFieldsError } from './api/admission.js';
import { ApiError } from './api/errors.js';
import { apiVersionOf, type Kind } from './api/kind.js';
import { fieldAt, isFields, type Fields } from './api/objects.js';
import type { Registry } from './api/registry.js';

/** Does what `kubectl apply` does. Throws one line for each thing that is wrong. */
export function applyManifests(registry: Registry, manifests: Manifest[]): void {
  const problems = manifests.flatMap((manifest) => {
    try {
      apply(registry, manifest.body);
      return [];
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      return causesOf(error).map((cause) => describeMistake(manifest, cause));
    }
  });
  if (problems.length > 0) throw new ManifestError(problems.join('\n'));
}

function causesOf(error: ApiError): Mistake[] {
  if (error instanceof UnknownFieldsError) return error.fields.map(misspelling);
  return error.details?.causes ?? [{ message: error.message }];
}

const refuse = (field: string, message: string) => new ApiError('Invalid', message, { causes: [{ field, message }] });

function kindFor(registry: Registry, { kind: name, apiVersion }: Fields): Kind {
  const kinds = registry.kinds.filter(({ readOnly }) => !readOnly);
  const kind = kinds.find((it) => it.kind === name);
  if (!kind) {
    const problem = name === undefined ? 'Required value' : `Unsupported value: ${JSON.stringify(name)}`;
    throw refuse('kind', `${problem}: the sandbox takes ${kinds.map((it) => it.kind).join(', ')}`);
  }
  if (apiVersion !== apiVersionOf(kind)) throw refuse('apiVersion', `must be ${apiVersionOf(kind)} for a ${kind.kind}`);
  return kind;
}

function apply(registry: Registry, body: unknown): void {
  if (!isFields(body)) throw refuse('', 'expected an object with apiVersion, kind and metadata');
  const kind = kindFor(registry, body);
  const namespace = kind.clusterScoped ? undefined : String(fieldAt(body, 'metadata.namespace') || 'default');
  const name = { namespace, name: String(fieldAt(body, 'metadata.name')) };
  const options = { fieldValidation: 'Strict' };

  const existing = registry.store.get(kind, name);
  if (existing) registry.update(kind, name, applied(body, existing), options);
  else registry.create(kind, namespace, applied(body), options);
}
