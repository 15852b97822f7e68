import { expect, test } from '@jest/globals';
import { pageOf } from './pages.js';

test('the pages of a list show one moment, and an unknown token is refused', () => {
  let list = { items: ['a', 'b', 'c'], metadata: { resourceVersion: '7' } };
  const read = (query) => pageOf(new URLSearchParams(query), () => list);
  expect(read({})).toEqual(list);
  const first = read({ limit: 2 });
  expect(first.items).toEqual(['a', 'b']);
  list = { items: [], metadata: { resourceVersion: '8' } };
  expect(read({ limit: 2, continue: first.metadata.continue })).toEqual({
    items: ['c'],
    metadata: { resourceVersion: '7' },
  });
  expect(() => read({ continue: 'other' })).toThrow('start the list again');
});
