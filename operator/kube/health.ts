import { once } from 'node:events';
import { createServer, type Server } from 'node:http';

export interface HealthOptions {
  readonly port: number;
  /** The default is every address. */
  readonly address?: string;
}

/** Serves `/healthz`, which passes while the process answers at all, and `/readyz`. */
export async function serveHealth({ port, address }: HealthOptions, isReady: () => boolean): Promise<Server> {
  const server = createServer((request, response) => {
    const path = request.url?.split('?')[0];
    if (path !== '/healthz' && path !== '/readyz') response.writeHead(404).end('not found\n');
    else if (path === '/healthz' || isReady()) response.end('ok\n');
    else response.writeHead(503).end('cannot read from the Kubernetes API yet; see the log\n');
  });
  await once(server.listen(port, address), 'listening').catch((error: NodeJS.ErrnoException) => {
    const cause = error.code === 'EADDRINUSE' ? 'it is in use' : error.message;
    throw new Error(`cannot serve health probes on port ${port}: ${cause}`);
  });
  return server;
}
