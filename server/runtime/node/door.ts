// A listening port. It hands an HTTP server the sockets that may speak: all of them, or those whose certificate passes.
import { once } from 'node:events';
import { createServer as createHttpServer, type RequestListener } from 'node:http';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import type { Server as TlsServer } from 'node:tls';
import { NetworkFault } from '../faults.js';
import { peerOf, resolveHost, splitAddress } from './names.js';
import { PLAIN_TO_TLS, Refusal, TLS_TO_PLAIN } from './refusals.js';
import { ignore, type Sockets, TCP } from './sockets.js';
import { describeSystemError } from './system-error.js';
import { type Credentials, needsCertificate } from './tls/credentials.js';
import { createAcceptor, endsOf, refusalOf, TLS_RECORD } from './tls/handshake.js';

interface Arrival {
  readonly peer: string;
  readonly socket: Socket;
  readonly timer: NodeJS.Timeout;
  refused?: boolean;
}

export class Door {
  readonly http;
  private readonly server = createServer({ ...TCP, allowHalfOpen: true });
  private readonly all = new Set<Socket>();
  /** The sockets that have not been admitted yet, oldest first. */
  private readonly arrivals = new Map<string, Arrival>();
  private readonly acceptors = new WeakMap<Credentials, TlsServer>();

  constructor(
    private readonly sockets: Sockets,
    serve: RequestListener,
  ) {
    // The only time limit is that until `admit`.
    this.http = createHttpServer({ requestTimeout: 0, headersTimeout: 0 }, (request, response) => {
      const refusal = Refusal.from(request);
      if (!refusal) return serve(request, response);
      this.log(endsOf(request.socket), refusal);
      request.socket.destroy();
    });
    this.http.on('clientError', (error: Error & { rawPacket?: Buffer }, socket: Socket) => {
      if (!error.rawPacket) return void socket.destroy();
      const reason = error.rawPacket[0] === TLS_RECORD ? TLS_TO_PLAIN : 'what was sent is not HTTP';
      this.refuse(socket, new Refusal(reason), '400 Bad Request');
    });
  }

  /** Resolves with the port, which the system chooses if the address has 0. */
  async open(address: string): Promise<number> {
    const { host, port, tls } = splitAddress(address);
    const [ip] = await resolveHost(host);
    if (tls && !this.sockets.keyring.current.certificate) throw new NetworkFault(needsCertificate(address));
    this.server.on('connection', (socket) => this.greet(socket, tls));
    if (this.sockets.background) this.server.unref();
    try {
      await once(this.server.listen({ host: ip!.address, port, backlog: 4096 }), 'listening');
    } catch (error) {
      throw new NetworkFault(`Cannot listen on ${address}: ${describeSystemError(error)}`);
    }
    // A failed accept, as when no file descriptor is left, costs only that connection.
    this.server.on('error', ignore);
    return (this.server.address() as AddressInfo).port;
  }

  /** Ends the handshake, and its time limit. */
  admit(socket: Socket): void {
    this.forget(endsOf(socket));
  }

  /** Hanging up is left to the peer or the time limit, since a reset could overtake the cause. */
  refuse(socket: Socket, refusal: Refusal, status?: string): void {
    const ends = endsOf(socket);
    if (!this.arrivals.has(ends)) return void socket.destroy();
    this.log(ends, refusal);
    if (socket.writable) socket.on('error', ignore).resume().end(refusal.asResponse(status));
  }

  /** What has been admitted stays connected. */
  close(): void {
    this.server.close();
    for (const { socket } of this.arrivals.values()) socket.destroy();
  }

  closeAll(): void {
    this.close();
    for (const socket of this.all) socket.destroy();
  }

  private greet(socket: Socket, tls: boolean): void {
    const { knobs, background } = this.sockets;
    const ends = endsOf(socket);
    // The oldest makes way, so that sockets which say nothing cannot keep out a peer that does.
    if (this.arrivals.size >= knobs.maxConnections) {
      this.drop(this.arrivals.keys().next().value!, 'too many handshakes are under way');
    }
    const timer = setTimeout(() => this.drop(ends, 'the handshake took too long'), knobs.handshakeTimeoutMs).unref();
    this.forget(ends)?.socket.destroy();
    this.arrivals.set(ends, { peer: peerOf(socket), socket, timer });
    this.all.add(socket);
    socket.on('error', ignore).once('close', () => {
      this.all.delete(socket);
      if (this.arrivals.get(ends)?.socket === socket) this.forget(ends);
    });
    if (background) socket.unref();
    if (tls) socket.once('readable', () => this.secure(socket));
    else this.http.emit('connection', socket);
  }

  private secure(socket: Socket): void {
    const start = socket.read() as Buffer | null;
    if (!start) return void socket.destroy();
    if (start[0] !== TLS_RECORD) return this.refuse(socket, new Refusal(PLAIN_TO_TLS));
    socket.unshift(start);
    // The TLS socket takes this over, and would otherwise outlast a peer that leaves during the handshake.
    socket.allowHalfOpen = false;
    const credentials = this.sockets.keyring.current;
    const acceptor =
      this.acceptors.get(credentials) ??
      createAcceptor(credentials, (secured, refusal) => {
        if (refusal) this.refuse(secured, refusal);
        else this.http.emit('connection', secured);
      }).prependListener('tlsClientError', (error, secured) => {
        const refusal = refusalOf(error);
        if (refusal) this.log(endsOf(secured), refusal);
        secured.destroy();
      });
    this.acceptors.set(credentials, acceptor);
    acceptor.emit('connection', socket);
  }

  private drop(ends: string, reason: string): void {
    this.log(ends, new Refusal(reason));
    this.forget(ends)?.socket.destroy();
  }

  private forget(ends: string): Arrival | undefined {
    const arrival = this.arrivals.get(ends);
    this.arrivals.delete(ends);
    clearTimeout(arrival?.timer);
    return arrival;
  }

  private log(ends: string, refusal: Refusal): void {
    const arrival = this.arrivals.get(ends);
    if (!arrival || arrival.refused) return;
    arrival.refused = true;
    this.sockets.refusals.record(arrival.peer, refusal, arrival.peer.replace(/:\d+$/, ''));
  }
}
