import { expect, test } from '@jest/globals';
import { KubeClient, termUntil } from './client.js';
import { Informer } from './informer.js';
import { POD } from './kinds.js';
import { logger, scriptedApi, until } from './testing/scripted-api.js';

const pod = (name, version) => ({ metadata: { name, namespace: 'ns', uid: name, resourceVersion: String(version) } });
const line = (type, object) => `${JSON.stringify({ type, object })}\n`;

test.each([
  ['an expired watch', (response) => response.end(line('ERROR', { code: 410, message: 'too old' }))],
  ['a dropped connection', (response) => response.socket.destroy()],
  ['half an event', (response) => response.end('{"type":"ADD')],
])('after %s the cache catches up with what it missed', async (_what, interrupt) => {
  let pages = [[pod('a', 1)], [pod('b', 2)]];
  let version = 2;
  const watches = [];
  const api = await scriptedApi(({ query, reply, response }) => {
    if (query.has('watch')) return watches.push({ from: query.get('resourceVersion'), response });
    const page = Number(query.get('continue'));
    reply(200, {
      items: pages[page],
      metadata: { resourceVersion: String(version), continue: pages[page + 1] && '1' },
    });
  });
  const stop = new AbortController();
  const client = new KubeClient(api.config, termUntil(stop.signal));
  let changes = 0;
  const informer = new Informer(POD, { client, logger, scope: {}, keysOf: () => ['key'], onChange: () => changes++ });
  const names = () => informer.objectsOf('key').map(({ metadata }) => metadata.name);
  const running = informer.run(stop.signal);
  try {
    await until(() => watches.length === 1);
    expect(names()).toEqual(['a', 'b']);
    watches[0].response.write(line('DELETED', pod('a', 3)) + line('ADDED', pod('c', 4)));
    await until(() => changes === 4);
    expect(names()).toEqual(['b', 'c']);

    [pages, version] = [[[pod('c', 4), pod('d', 8)]], 9];
    interrupt(watches[0].response);
    await until(() => watches.length === 2);
    expect(names()).toEqual(['c', 'd']);
    expect(watches.map(({ from }) => from)).toEqual(['2', '9']);
  } finally {
    stop.abort();
    await running;
    api.close();
  }
});

test('a request that is never answered fails', async () => {
  const api = await scriptedApi(() => {});
  const client = new KubeClient(api.config, termUntil(new AbortController().signal), 50);
  await expect(client.list(POD, {}).finally(api.close)).rejects.toThrow('did not answer in time');
});
