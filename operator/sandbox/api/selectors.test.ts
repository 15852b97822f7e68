import { expect, test } from '@jest/globals';
import { PODS } from './pod-kind.js';
import { parseSelectors } from './selectors.js';

const pod = { apiVersion: 'v1', kind: 'Pod', metadata: { name: 'p', uid: 'u', labels: { 'a.io/b': '1', c: '' } } };
const selects = (query: Record<string, string>) => parseSelectors(PODS, new URLSearchParams(query))(pod);

test.each([
  ['a.io/b=1, c', true],
  ['a.io/b==2', false],
  ['c=', true],
  ['d!=1', true],
  ['!c', false],
  ['a.io/b in (2, 1),d notin (1)', true],
  ['a.io/b notin (1)', false],
])('the label selector %s gives %s', (labelSelector, expected) => {
  expect(selects({ labelSelector })).toBe(expected);
});

test('a selector that cannot be understood is refused rather than matching everything', () => {
  expect(() => selects({ labelSelector: 'a in 1' })).toThrow('unable to parse');
  expect(() => selects({ fieldSelector: 'spec.hostname=x' })).toThrow('not supported');
});
