import { readFileSync } from 'node:fs';
import { closest, distance } from 'fastest-levenshtein';
import { isNode, LineCounter, parseAllDocuments, visit, type Document, type Tags } from 'yaml';
import { decodeText } from '../../server/protocol/text.js';
import { messageOf } from '../kube/client.js';
import { UnknownFieldsError } from './api/admission.js';
import { ApiError } from './api/errors.js';
import { apiVersionOf, type Kind } from './api/kind.js';
import { copyOf, fieldAt, isFields, type Fields } from './api/objects.js';
import { merged } from './api/patch.js';
import type { Registry } from './api/registry.js';
import { codeOf, SandboxFailure } from './failure.js';

const LAST_APPLIED = 'kubectl.kubernetes.io/last-applied-configuration';

export interface Manifest {
  body: unknown;
  /** `FILE:LINE` of a field, or of the nearest one above it that the file has. */
  locate(field?: string): string;
}

/** Like kubectl, we read YAML 1.1 but leave dates and times as text. */
const withoutTimes = (tags: Tags): Tags =>
  tags.filter((it) => typeof it === 'string' || !(it.tag.endsWith(':timestamp') || it.format === 'TIME'));

export function readManifests(file: string): Manifest[] {
  let text: string;
  try {
    text = decodeText(readFileSync(file));
  } catch (error) {
    const reason = { ENOENT: 'there is no such file', EISDIR: 'it is a folder; give each file with its own -f' }[
      codeOf(error) ?? ''
    ];
    throw new SandboxFailure(`Cannot read ${file}: ${reason ?? messageOf(error)}.`);
  }
  const lineCounter = new LineCounter();
  const at = (offset: number) => `${file}:${lineCounter.linePos(offset).line}`;
  const documents = parseAllDocuments(text, {
    version: '1.1',
    customTags: withoutTimes,
    lineCounter,
    prettyErrors: false,
  });

  const manifests = documents.flatMap((document) => {
    let body: unknown;
    try {
      if (document.errors[0]) throw document.errors[0];
      body = document.toJS();
    } catch (error) {
      const hint = text.includes('\u00a0')
        ? '. The file has a no-break space, which YAML does not take for a space'
        : '';
      const place = at(document.errors[0]?.pos[0] ?? document.range[0]);
      throw new SandboxFailure(`${place}: not valid YAML: ${messageOf(error)}${hint}`);
    }
    visit(document, {
      Scalar(_, { source, range }) {
        if (!source?.includes('\ufffd')) return;
        throw new SandboxFailure(`${at(range?.[0] ?? 0)}: the text is not UTF-8 or UTF-16; save the file as UTF-8`);
      },
    });
    const manifest = (item: unknown, prefix = ''): Manifest => ({
      body: item,
      locate: (field = '') => at(offsetOf(document, `${prefix}${field}`)),
    });
    if (isFields(body) && body.kind === 'List' && Array.isArray(body.items)) {
      return body.items.map((item, index) => manifest(item, `items[${index}].`));
    }
    return body === null ? [] : [manifest(body)];
  });
  if (manifests.length === 0) throw new SandboxFailure(`${file} holds no manifest.`);
  return manifests;
}

function offsetOf(document: Document, field: string): number {
  for (const path = field.split(/[.[\]]+/).filter(Boolean); ; path.pop()) {
    const node = document.getIn(path, true);
    if (isNode(node) || path.length === 0) return (isNode(node) && node.range?.[0]) || 0;
  }
}

/** Does what `kubectl apply` does. Throws one line for each thing that is wrong. */
export function applyManifests(registry: Registry, manifests: Manifest[]): void {
  const problems = manifests.flatMap((manifest) => {
    try {
      apply(registry, manifest.body);
      return [];
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      return causesOf(error).map(({ field, message }) =>
        [manifest.locate(field), field, message].filter(Boolean).join(': '),
      );
    }
  });
  if (problems.length > 0) throw new SandboxFailure(problems.join('\n'));
}

function causesOf(error: ApiError): { field?: string; message?: string }[] {
  if (!(error instanceof UnknownFieldsError)) return error.details?.causes ?? [{ message: error.message }];
  return error.fields.map(({ field, known }) => {
    const guess = likelyMeant(field.split('.').at(-1)!, known);
    return {
      field,
      message: `unknown field; ${guess ? `did you mean "${guess}"?` : 'remove it or check its indentation'}`,
    };
  });
}

function likelyMeant(word: string, known: string[]): string | undefined {
  const guess = known.length > 0 ? closest(word, known) : undefined;
  return guess && distance(word, guess) <= Math.max(2, word.length / 3) ? guess : undefined;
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
  // A file saved from `kubectl get` has these, and they are true only of the object that it was saved from.
  const wanted = merged(body, {
    metadata: { resourceVersion: null, uid: null, annotations: { [LAST_APPLIED]: null } },
  });
  const annotated = merged(wanted, { metadata: { annotations: { [LAST_APPLIED]: JSON.stringify(wanted) } } });
  const options = { fieldValidation: 'Strict' };

  const existing = registry.store.get(kind, name);
  if (!existing) return void registry.create(kind, namespace, annotated, options);
  const kept = copyOf(existing);
  dropApplied(kept, lastApplied(existing.metadata.annotations?.[LAST_APPLIED]), annotated);
  registry.update(kind, name, merged(kept, annotated), options);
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
