import { afterEach, expect, jest, test } from '@jest/globals';
import { KubeClient } from './client.js';
import { Controller } from './controller.js';
import { CLUSTER } from './kinds.js';

afterEach(() => void jest.useRealTimers());

test('an edit of a spec goes ahead of the passes that wait, and another change does not', async () => {
  jest.useFakeTimers();
  const stored = new Map();
  const passes = [];
  let listener;
  let busy = false;
  const caches = {
    follow: (_kind, each) => (listener = each),
    isSynced: () => true,
    get: (_kind, _namespace, name) => stored.get(name),
  };
  class Slow extends Controller {
    newMemory() {}
    async reconcile({ metadata }) {
      passes.push(metadata.name);
      if (busy) await new Promise(() => {});
    }
  }
  new Slow(CLUSTER, 'cluster', {}, { caches, client: new KubeClient() });
  const change = (name, generation) =>
    listener(stored.set(name, { metadata: { namespace: 'ns', name, uid: name, generation } }).get(name));
  const names = Array.from({ length: 30 }, (_, n) => `db${n}`);
  for (const name of names) change(name, 1);
  await jest.advanceTimersByTimeAsync(1000);
  expect(passes.splice(0)).toEqual(names);

  busy = true;
  for (const name of names) change(name, 1);
  change('db29', 2);
  await jest.advanceTimersByTimeAsync(100);
  expect(passes).toContain('db29');
  expect(passes).not.toContain('db28');
});
