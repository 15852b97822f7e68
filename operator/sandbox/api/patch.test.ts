import { expect, test } from '@jest/globals';
import { merged } from '../../manifests/merge.js';
import { CONFIG_MAPS } from './builtin-kinds.js';
import { patched } from './patch.js';

const env = (...names: string[]) => names.map((name) => ({ name }));

test('a merge patch removes nulls and replaces lists', () => {
  expect(merged({ a: { b: 1, c: 2 }, env: env('x') }, { a: { b: null, d: { e: null } }, env: env('y') })).toEqual({
    a: { c: 2, d: {} },
    env: env('y'),
  });
});

test.each([
  [{ env: [{ name: 'a', value: '1' }, { name: 'c' }] }, { env: [{ name: 'a', value: '1' }, ...env('b', 'c')] }],
  [{ env: [{ name: 'a', $patch: 'delete' }] }, { env: env('b') }],
  [{ env: [{ $patch: 'replace' }, { name: 'z' }] }, { env: env('z') }],
  [{ '$setElementOrder/env': env('b', 'a') }, { env: env('b', 'a') }],
  [{ finalizers: ['g'], '$deleteFromPrimitiveList/finalizers': ['e'] }, { finalizers: ['f', 'g'] }],
  [{ args: ['y'] }, { args: ['y'] }],
  [{ $retainKeys: ['env', 'finalizers'] }, { args: undefined }],
])('the strategic patch %j', (patch, changed) => {
  const target = { env: env('a', 'b'), finalizers: ['e', 'f'], args: ['x'] };
  expect(merged(target, patch, true)).toEqual({ ...target, ...changed });
});

test('a failed JSON patch and an unknown format are refused', () => {
  const object = { apiVersion: 'v1', kind: 'ConfigMap', metadata: { name: 'a', uid: 'u' } };
  const check = [{ op: 'test', path: '/metadata/uid', value: 'other' }];
  expect(() => patched(CONFIG_MAPS, object, 'application/json-patch+json', check)).toThrow('does not apply');
  expect(() => patched(CONFIG_MAPS, object, 'application/apply-patch+yaml', {})).toThrow('accepted media types');
});
