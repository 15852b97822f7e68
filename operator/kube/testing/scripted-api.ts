import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { KubeConfig } from '@kubernetes/client-node/dist/config.js';
import { pino } from 'pino';

export const logger = pino({ level: 'silent' });

/** A server on loopback that answers as a test tells it to, for the faults that a real API shows only rarely. */
export async function scriptedApi(handle) {
  const server = createServer(async (request, response) => {
    const body = await text(request);
    const reply = (code, content) => response.writeHead(code).end(JSON.stringify(content));
    const query = new URL(request.url, 'http://api').searchParams;
    handle({ method: request.method, query, body: body && JSON.parse(body), reply, response });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const config = new KubeConfig();
  const cluster = { name: 'test', server: `http://127.0.0.1:${server.address().port}`, skipTLSVerify: true };
  config.loadFromClusterAndUser(cluster, { name: 'test' });
  return { server, config, close: () => server.close().closeAllConnections() };
}

export async function until(holds) {
  while (!holds()) await sleep(10);
}
