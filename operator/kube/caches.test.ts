import { expect, test } from '@jest/globals';
import { LABEL } from '../cluster/names.js';
import { Caches } from './caches.js';
import { KubeClient, termUntil } from './client.js';
import { POD } from './kinds.js';
import { logger, scriptedApi, until } from './testing/scripted-api.js';

const pod = (namespace, name, cluster, resourceVersion = '1') => ({
  metadata: { namespace, name, uid: namespace + name, resourceVersion, labels: { [LABEL.cluster]: cluster } },
  spec: { restartPolicy: 'Always' },
});

test('objects are found by namespace, name and cluster, and a new list reports only what has changed', async () => {
  let items = [pod('ns', 'b', 'one'), pod('ns', 'a', 'one'), pod('ns', 'one', 'two'), pod('other', 'a', 'one')];
  const watches = [];
  const api = await scriptedApi(({ query, reply, response }) =>
    query.has('watch') ? watches.push(response) : reply(200, { items, metadata: { resourceVersion: '1' } }),
  );
  const stop = new AbortController();
  const caches = new Caches(new KubeClient(api.config, termUntil(stop.signal)), logger);
  const changed = new Set();
  caches.follow(POD, ({ metadata }) => changed.add(metadata.uid));
  const names = (...where) => caches.list(POD, ...where).map(({ metadata }) => metadata.name);
  const running = caches.run(stop.signal);
  try {
    await until(() => watches.length === 1);
    expect([names('ns'), names('ns', 'one'), names('ns', 'two')]).toEqual([['a', 'b', 'one'], ['a', 'b'], ['one']]);
    expect(caches.get(POD, 'other', 'a')).toEqual(items[3]);
    expect(caches.get(POD, 'other', 'a').spec).toBe(caches.get(POD, 'ns', 'a').spec);

    changed.clear();
    items = items.with(0, pod('ns', 'b', 'two', '2'));
    watches[0].socket.destroy();
    await until(() => watches.length === 2);
    expect([names('ns', 'one'), names('ns', 'two')]).toEqual([['a'], ['b', 'one']]);
    expect([...changed]).toEqual(['nsb']);
  } finally {
    stop.abort();
    await running;
    api.close();
  }
});
