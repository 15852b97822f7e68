import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from '@jest/globals';
import { customResourceDefinitions, definitionFiles } from './crds.js';
import { fieldReference } from './testing/reference.js';

const folder = new URL('../../crds/', import.meta.url);

function* nodes(schema, path) {
  yield [path, schema];
  for (const [key, child] of Object.entries(schema.properties ?? {})) yield* nodes(child, `${path}.${key}`);
  if (schema.items) yield* nodes(schema.items, `${path}[]`);
  if (schema.additionalProperties) yield* nodes(schema.additionalProperties, `${path}[]`);
}

test('crds/ is what `npm run crds` writes', () => {
  const files = readdirSync(folder).map((name) => [name, readFileSync(new URL(name, folder), 'utf8')]);
  expect(Object.fromEntries(files)).toEqual(Object.fromEntries(definitionFiles()));
});

test('docs/fields.md is what `npm run crds` writes', () => {
  const reference = readFileSync(new URL('../docs/fields.md', folder), 'utf8');
  expect(reference).toBe(fieldReference());
  expect(reference).toContain('| `spec.faultDomain.value` | string | blocking | One zone for all pods. |');
});

test.each(customResourceDefinitions())('$metadata.name is structural, described and small', (crd) => {
  const all = [...nodes(crd.spec.versions[0].schema.openAPIV3Schema, '')];
  const where = (faulty) => all.filter(([path, node]) => faulty(node, path)).map(([path]) => path);
  expect(where((node) => !node.type && !node['x-kubernetes-int-or-string'])).toEqual([]);
  expect(where((node) => node.properties && 'additionalProperties' in node)).toEqual([]);
  expect(where((node, path) => /^\.(spec|status)/.test(path) && !path.endsWith('[]') && !node.description)).toEqual([]);
  // A client-side apply keeps a copy in an annotation of at most 256 KiB.
  expect(JSON.stringify(crd).length).toBeLessThan(128 * 1024);
});
