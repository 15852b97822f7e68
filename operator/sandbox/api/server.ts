import { createHash, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { STATUS_CODES, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer, type Server } from 'node:https';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Logger } from 'pino';
import { WebSocketServer } from 'ws';
import { messageOf } from '../../kube/client.js';
import { discoveryDocuments } from './discovery.js';
import { ApiError, noSuchPath } from './errors.js';
import { containerFor, EXEC_PROTOCOLS, serveExec, serveLog, type FindContainer } from './pod-streams.js';
import { serveRead } from './reads.js';
import type { Registry } from './registry.js';
import { parseTarget, sendJson, urlOf } from './request.js';
import { serveWrite } from './writes.js';

export const API_HOST = '127.0.0.1';

export interface ApiServerOptions {
  registry: Registry;
  credentials: { token: string; certificate: string; key: string };
  findContainer: FindContainer;
  logger: Logger;
}

const digest = (text: string) => createHash('sha256').update(text).digest();

/** The Kubernetes API over HTTPS. It runs commands, so it listens on loopback alone and every request needs the token. */
export class ApiServer {
  private readonly server: Server;
  private readonly documents: Map<string, object>;
  private readonly sockets = new WebSocketServer({
    noServer: true,
    handleProtocols: (offered) => EXEC_PROTOCOLS.find((protocol) => offered.has(protocol)) ?? false,
  });

  constructor(private readonly options: ApiServerOptions) {
    this.documents = discoveryDocuments(options.registry.kinds);
    const { certificate, key } = options.credentials;
    // Clients do not expect the server to close an idle connection just as they reuse it.
    // The arguments of an exec are in its URL, and Kubernetes takes a megabyte of headers.
    const settings = { cert: certificate, key, keepAliveTimeout: 0, maxHeaderSize: 2 ** 20 };
    this.server = createServer(settings, (request, response) => {
      this.answer(request, response).catch((error) => {
        const failure = this.asApiError(error);
        if (response.headersSent) response.destroy();
        else sendJson(response, failure.code, failure.toStatus());
      });
    });
    this.server.on('upgrade', (request, socket, head) => this.upgrade(request, socket, head));
  }

  /** Gives the port, which is any free one for 0. */
  async listen(port: number): Promise<number> {
    await once(this.server.listen(port, API_HOST), 'listening');
    return (this.server.address() as AddressInfo).port;
  }

  close(): void {
    this.server.close().closeAllConnections();
    for (const socket of this.sockets.clients) socket.terminate();
  }

  private async answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    this.authenticate(request);
    const { registry, findContainer } = this.options;
    const url = urlOf(request);
    const path = url.pathname.replace(/\/$/, '');
    const document = this.documents.get(path);
    if (document) return sendJson(response, 200, document);
    if (/^\/(healthz|livez|readyz)$/.test(path)) return void response.end('ok');
    // kubectl asks for this to check a `List` itself. An empty protobuf message leaves the checking to us.
    if (path === '/openapi/v2') return void response.setHeader('content-type', 'application/octet-stream').end();

    const target = parseTarget(registry.kinds, url);
    if (target.subresource === 'exec') throw new ApiError('BadRequest', 'Upgrade request required');
    if (target.subresource === 'log')
      return serveLog(containerFor(registry, findContainer, target), target.query, response);
    await (request.method === 'GET' ? serveRead : serveWrite)(registry, target, request, response);
  }

  private upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    socket.on('error', () => socket.destroy());
    try {
      this.authenticate(request);
      const { registry, findContainer } = this.options;
      const target = parseTarget(registry.kinds, urlOf(request));
      if (target.subresource !== 'exec') throw noSuchPath();
      if (!target.query.get('command')) throw new ApiError('BadRequest', 'you must specify at least 1 command');
      const start = containerFor(registry, findContainer, target).prepareExec();
      if (request.headers.upgrade?.toLowerCase() !== 'websocket') {
        throw new ApiError('BadRequest', 'the sandbox runs commands over WebSocket only, as kubectl does from 1.30 on');
      }
      this.sockets.handleUpgrade(request, socket, head, (opened) => void serveExec(start, target.query, opened));
    } catch (error) {
      const failure = this.asApiError(error);
      const body = JSON.stringify(failure.toStatus());
      const headers = `Content-Type: application/json\r\nContent-Length: ${Buffer.byteLength(body)}\r\nConnection: close`;
      socket.end(`HTTP/1.1 ${failure.code} ${STATUS_CODES[failure.code]}\r\n${headers}\r\n\r\n${body}`);
    }
  }

  private authenticate({ headers }: IncomingMessage): void {
    const expected = digest(`Bearer ${this.options.credentials.token}`);
    if (!timingSafeEqual(digest(headers.authorization ?? ''), expected))
      throw new ApiError('Unauthorized', 'Unauthorized');
  }

  private asApiError(error: unknown): ApiError {
    if (error instanceof ApiError) return error;
    this.options.logger.error({ err: error }, 'A request to the sandbox failed');
    return new ApiError('InternalError', messageOf(error));
  }
}
