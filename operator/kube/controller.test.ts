import { expect, test } from '@jest/globals';
import { KubeClient, termUntil } from './client.js';
import { Controller } from './controller.js';
import { CLUSTER, NODE, POD } from './kinds.js';
import { logger, scriptedApi } from './testing/scripted-api.js';

test("the hands of a pass reach into its resource's namespace, and nowhere else", async () => {
  let reached = 0;
  const api = await scriptedApi(({ reply }) => (reached++, reply(200, { metadata: {}, items: [] })));
  const resource = { metadata: { namespace: 'own', name: 'db', uid: '1' } };
  const options = {
    client: new KubeClient(api.config, termUntil(new AbortController().signal)),
    exec: async () => void reached++,
    caches: {
      follow: (_kind, wake) => queueMicrotask(() => wake(resource)),
      isSynced: () => true,
      get: () => resource,
    },
    logger,
  };
  let controller;
  const { client, exec } = await new Promise((resolve) => {
    controller = new (class extends Controller {
      newMemory() {}
      async reconcile(_resource, _memory, hands) {
        resolve(hands);
      }
    })(CLUSTER, 'cluster', {}, options);
  });
  const calls = (metadata) => [
    client.get(POD, metadata),
    client.list(POD, metadata),
    client.create(POD, { metadata }),
    client.replace(POD, { metadata }),
    client.patch(POD, metadata, {}),
    client.delete(POD, { metadata }),
    client.log(metadata, 'main'),
    exec(metadata, 'main', ['true'], 1000),
  ];
  try {
    const outside = [
      ...['other', 'own/../other', '', undefined].flatMap((namespace) => calls({ namespace, name: 'a' })),
      client.get(POD, { namespace: 'own', name: '..' }),
      client.get(NODE, { namespace: '', name: 'node' }),
    ];
    await Promise.all(outside.map((call) => expect(call).rejects.toThrow('may not reach')));
    expect(reached).toBe(0);
    await Promise.all(calls({ namespace: 'own', name: 'a' }));
    expect(reached).toBe(8);
  } finally {
    await controller.stop();
    api.close();
  }
});
