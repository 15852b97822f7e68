import { once } from 'node:events';
import { createServer, type Server, type ServerResponse } from 'node:http';
import { messageOf } from './client.js';

export interface Endpoint {
  readonly port: number;
  /** The default is every address. */
  readonly address?: string;
}

type Page = (response: ServerResponse) => unknown;

/** Serves pages by path. `what` names them in an error. */
export async function servePages(what: string, { port, address }: Endpoint, pages: Record<string, Page>) {
  const server = createServer((request, response) => {
    const path = request.url?.split('?')[0] ?? '';
    if (!Object.hasOwn(pages, path)) return void response.writeHead(404).end('not found\n');
    Promise.resolve(response)
      .then(pages[path])
      .catch((error) => response.writeHead(500).end(`${messageOf(error)}\n`));
  });
  await once(server.listen(port, address), 'listening').catch((error: NodeJS.ErrnoException) => {
    const cause = error.code === 'EADDRINUSE' ? 'it is in use' : error.message;
    throw new Error(`cannot serve ${what} on port ${port}: ${cause}`);
  });
  return server;
}

/** Serves `/healthz`, which passes while the process answers at all, and `/readyz`. */
export function serveHealth(endpoint: Endpoint, isReady: () => boolean): Promise<Server> {
  return servePages('health probes', endpoint, {
    '/healthz': (response) => response.end('ok\n'),
    '/readyz': (response) =>
      isReady()
        ? response.end('ok\n')
        : response.writeHead(503).end('cannot read from the Kubernetes API yet; see the log\n'),
  });
}
