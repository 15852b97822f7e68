import { once } from 'node:events';
import { createServer, type IncomingMessage, request, type Server, type ServerResponse } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import type { S3Server } from './s3.js';

/** A status to answer with, a connection dropped before the request is passed on, or one dropped during the reply. */
export type Mishap = number | 'drop' | 'cut';

export interface SeenRequest {
  readonly method: string;
  readonly url: string;
  readonly headers: IncomingMessage['headers'];
  readonly accessKey: string | undefined;
  mishap?: Mishap;
}

const CODES: Record<number, string> = { 403: 'InvalidAccessKeyId', 500: 'InternalError', 503: 'SlowDown' };

export async function listenOnLoopback(server: Server): Promise<number> {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return (server.address() as AddressInfo).port;
}

/** Stands before an S3 server, notes each request, and makes those fail that `choose` picks. */
export class S3Proxy {
  readonly seen: SeenRequest[] = [];
  choose: (request: SeenRequest) => Mishap | undefined = () => undefined;
  port = 0;
  private readonly server: Server;

  private constructor(
    private readonly s3: S3Server,
    tls?: { key: string; cert: string },
  ) {
    const handle = (incoming: IncomingMessage, reply: ServerResponse) =>
      this.handle(incoming, reply).catch(() => reply.destroy());
    this.server = tls ? createTlsServer(tls, handle) : createServer(handle);
  }

  static async start(s3: S3Server, tls?: { key: string; cert: string }): Promise<S3Proxy> {
    const proxy = new S3Proxy(s3, tls);
    proxy.port = await listenOnLoopback(proxy.server);
    return proxy;
  }

  stop(): void {
    this.server.close();
    this.server.closeAllConnections();
  }

  private async handle(incoming: IncomingMessage, reply: ServerResponse): Promise<void> {
    const { method = '', url = '', headers } = incoming;
    const seen: SeenRequest = {
      method,
      url,
      headers,
      accessKey: /Credential=([^/]+)/.exec(headers.authorization ?? '')?.[1],
    };
    this.seen.push(seen);
    const body = await buffer(incoming);
    const mishap = (seen.mishap = this.choose(seen));
    if (mishap === 'drop') return void reply.destroy();
    if (typeof mishap === 'number') {
      return void reply
        .writeHead(mishap)
        .end(`<Error><Code>${CODES[mishap]}</Code><Message>As planned</Message></Error>`);
    }
    // The server knows one key. Which keys are good is for `choose` to say.
    const authorization = headers.authorization?.replace(`=${seen.accessKey}/`, `=${this.s3.accessKey}/`);
    const outgoing = request({
      host: '127.0.0.1',
      port: this.s3.port,
      method,
      path: url,
      headers: { ...headers, authorization },
    });
    const [answer] = (await once(outgoing.end(body), 'response')) as [IncomingMessage];
    const data = await buffer(answer);
    if (mishap === 'cut' && data.length === 0) return void reply.destroy();
    reply.writeHead(answer.statusCode!, answer.headers);
    if (mishap === 'cut') reply.write(data.subarray(0, data.length / 2), () => reply.destroy());
    else reply.end(data);
  }
}
