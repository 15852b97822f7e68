/** Turns manifests into the objects that applying them would store. It stores nothing. */
import { isDeepStrictEqual } from 'node:util';
import { customResourceDefinitions } from '../api/crds.js';
import { GROUP, VERSION } from '../api/fields.js';
import { hasCode, messageOf, type Kind, type Stored } from '../kube/client.js';
import type { Resource } from '../kube/kinds.js';
import { applied } from '../manifests/apply.js';
import { copyOf, fieldAt, isFields, type Fields } from '../manifests/json.js';
import { describeMistake, likelyMeant, ManifestError, misspelling } from '../manifests/read.js';
import type { Manifest, Mistake } from '../manifests/read.js';
import { childPath, fromDefinition, normalize, type Schema } from '../manifests/schema.js';
import type { Session } from './session.js';

type AnyResource = Stored<Resource<object>>;

export interface Proposal {
  readonly kind: Kind;
  readonly existing?: AnyResource;
  readonly proposed: AnyResource;
  /** False if the user may not even try the write, so that the API server's own rules were not applied. */
  readonly rehearsed: boolean;
}

export interface Edit {
  readonly field: string;
  readonly from?: unknown;
  readonly to?: unknown;
}

export function refusal(manifest: Manifest, ...mistakes: Mistake[]): ManifestError {
  return new ManifestError(mistakes.map((mistake) => describeMistake(manifest, mistake)).join('\n'));
}

function ourKinds(): (Kind & { schema: Schema })[] {
  return customResourceDefinitions().map(({ spec: { names, versions } }) => ({
    ...names,
    apiVersion: `${GROUP}/${VERSION}`,
    schema: fromDefinition(versions[0]!.schema!.openAPIV3Schema!),
  }));
}

/** Nothing for a kind that is none of the operator's business. */
function kindOf(manifest: Manifest, { kind: name, apiVersion }: Fields) {
  if (typeof name !== 'string') throw refusal(manifest, { field: 'kind', message: 'Required value' });
  const kinds = ourKinds();
  const kind = kinds.find((each) => each.kind === name);
  if (!kind && !String(apiVersion).startsWith(GROUP)) return undefined;
  if (!kind) {
    const names = kinds.map((each) => each.kind);
    const guess = likelyMeant(name, names);
    const hint = guess ? `did you mean "${guess}"?` : `use one of ${names.join(', ')}`;
    throw refusal(manifest, { field: 'kind', message: `unknown kind; ${hint}` });
  }
  if (apiVersion === kind.apiVersion) return kind;
  throw refusal(manifest, { field: 'apiVersion', message: `must be ${kind.apiVersion} for a ${name}` });
}

function refOf({ flags, namespace: usual }: Session, manifest: Manifest) {
  const name = fieldAt(manifest.body, 'metadata.name');
  if (typeof name !== 'string' || !name) throw refusal(manifest, { field: 'metadata.name', message: 'Required value' });
  const namespace = String(fieldAt(manifest.body, 'metadata.namespace') || usual);
  if (namespace === (flags.namespace ?? namespace)) return { namespace, name };
  throw refusal(manifest, { field: 'metadata.namespace', message: `it is ${namespace}, and -n says ${usual}` });
}

export async function propose(session: Session, manifest: Manifest): Promise<Proposal | undefined> {
  const { body } = manifest;
  if (!isFields(body)) throw refusal(manifest, { message: 'expected an object with apiVersion, kind and metadata' });
  const kind = kindOf(manifest, body);
  if (!kind) return undefined;
  const unknown = normalize(copyOf(body), kind.schema);
  if (unknown.length > 0) throw refusal(manifest, ...unknown.map(misspelling));
  return rehearse(session, kind, manifest, body);
}

async function rehearse(session: Session, kind: Kind, manifest: Manifest, body: Fields): Promise<Proposal> {
  const ref = refOf(session, manifest);
  const existing = await session.client.get(kind, ref);
  const object = applied(body, existing) as AnyResource;
  const wanted = {
    ...object,
    metadata: { ...object.metadata, ...ref },
    status: (existing as AnyResource | undefined)?.status,
  };
  try {
    return { kind, existing, proposed: await session.client.rehearse(kind, wanted), rehearsed: true };
  } catch (error) {
    if (existing && hasCode(error, 409)) return rehearse(session, kind, manifest, body);
    if (hasCode(error, 403)) return { kind, existing, proposed: wanted, rehearsed: false };
    if (!hasCode(error, 400, 404, 422)) throw error;
    const [, field, message = messageOf(error)] = / is invalid: ([\w.[\]-]+): (.*)/s.exec(messageOf(error)) ?? [];
    throw refusal(manifest, { field, message });
  }
}

export function editsBetween(from: unknown, to: unknown, field: string): Edit[] {
  if (isDeepStrictEqual(from, to)) return [];
  const [before, after] = [from ?? {}, to ?? {}];
  if (Array.isArray(from) && Array.isArray(to) && from.length === to.length) {
    return from.flatMap((item, index) => editsBetween(item, to[index], `${field}[${index}]`));
  }
  const keys = isFields(before) && isFields(after) ? Object.keys({ ...before, ...after }) : [];
  if (keys.length === 0) return [{ field, from, to }];
  return keys.flatMap((key) => editsBetween((before as Fields)[key], (after as Fields)[key], childPath(field, key)));
}
