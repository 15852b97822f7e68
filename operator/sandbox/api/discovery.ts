import { PACKAGE_VERSION } from '../../../server/protocol/release.js';
import { apiVersionOf, type Kind } from './kind.js';

const READ = ['get', 'list', 'watch'];
const WRITE = ['create', 'update', 'patch', 'delete', 'deletecollection'];

export const basePath = (kind: Kind): string => `/${kind.group ? 'apis' : 'api'}/${apiVersionOf(kind)}`;

/** The documents from which a client learns what the API serves, by path. */
export function discoveryDocuments(kinds: readonly Kind[]): Map<string, object> {
  const documents = new Map<string, object>();
  const groups: object[] = [];
  const openApiPaths: Record<string, object> = {};

  for (const path of new Set(kinds.map(basePath))) {
    const members = kinds.filter((kind) => basePath(kind) === path);
    const [first] = members as [Kind];
    const groupVersion = apiVersionOf(first);
    documents.set(path, {
      kind: 'APIResourceList',
      apiVersion: 'v1',
      groupVersion,
      resources: members.flatMap(resources),
    });
    documents.set(`/openapi/v3${path}`, openApi(members));
    openApiPaths[path.slice(1)] = { serverRelativeURL: `/openapi/v3${path}` };
    if (first.group) {
      const version = { groupVersion, version: first.version };
      const group = { name: first.group, versions: [version], preferredVersion: version };
      groups.push(group);
      documents.set(`/apis/${first.group}`, { kind: 'APIGroup', apiVersion: 'v1', ...group });
    }
  }
  return documents
    .set('/version', { major: '1', minor: '35', gitVersion: `v1.35.0+fdb-sandbox.${PACKAGE_VERSION}` })
    .set('/api', { kind: 'APIVersions', versions: ['v1'] })
    .set('/apis', { kind: 'APIGroupList', apiVersion: 'v1', groups })
    .set('/openapi/v3', { paths: openApiPaths });
}

function resources({
  kind,
  plural,
  shortNames,
  categories,
  clusterScoped,
  readOnly,
  subresources = [],
}: Kind): object[] {
  const common = { kind, namespaced: !clusterScoped };
  const verbs = readOnly ? READ : [...READ, ...WRITE];
  return [
    { ...common, name: plural, singularName: kind.toLowerCase(), shortNames, categories, verbs },
    ...subresources.map((name) => ({
      ...common,
      name: `${plural}/${name}`,
      singularName: '',
      verbs: name === 'status' ? ['get', 'patch', 'update'] : ['get'],
      ...(name === 'eviction' && { group: 'policy', version: 'v1', kind: 'Eviction', verbs: ['create'] }),
    })),
  ];
}

/** Enough for kubectl to leave validation to the server, and for `kubectl explain`. */
function openApi(kinds: Kind[]): object {
  const paths: Record<string, object> = {};
  const schemas: Record<string, object> = {};
  for (const it of kinds) {
    const identity = { group: it.group, version: it.version, kind: it.kind };
    const parameters = ['fieldValidation', 'dryRun'].map((name) => ({ name, in: 'query', schema: { type: 'string' } }));
    const scope = it.clusterScoped ? '' : '/namespaces/{namespace}';
    paths[`${basePath(it)}${scope}/${it.plural}/{name}`] = {
      // No patch format is named, so kubectl merges lists by the rules that it has compiled in.
      patch: { 'x-kubernetes-group-version-kind': identity, parameters, requestBody: { content: {} } },
    };
    schemas[it.kind] = { ...it.schema, 'x-kubernetes-group-version-kind': [identity] };
  }
  return { openapi: '3.0.0', info: { title: 'Kubernetes', version: 'unversioned' }, paths, components: { schemas } };
}
