import { once } from 'node:events';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { connect as connectSocket, type Socket } from 'node:net';
import type * as ws from 'ws';
import { NetworkFault } from '../faults.js';
import type { Connection, Network } from '../runtime.js';
import { joinAddress, resolveHost, splitAddress } from './names.js';
import { isKeptAlive } from './system.js';
import { describeSystemError } from './system-error.js';

// An import takes more than twice as long, which every start of fdbcli would pay.
const { WebSocket, WebSocketServer } = createRequire(import.meta.url)('ws') as typeof ws;

const FRAMING = { perMessageDeflate: false, maxPayload: 256 * 2 ** 20 };
const TCP = { noDelay: true, keepAlive: true, keepAliveInitialDelay: 15_000 };
const HANDSHAKE_TIME_LIMIT = 20_000;
const IDLE_DIAL_LIMIT = 1000;
/** How long a closed connection may take to deliver what was sent. */
const LINGER = 10_000;

export function createNetwork(background: boolean): Network {
  return {
    listen: (address, accept) => listen(address, accept, background),
    connect: (address) => connect(address, background),
  };
}

async function listen(address: string, accept: (connection: Connection) => void, background: boolean) {
  const { host, port } = splitAddress(address);
  const [ip] = await resolveHost(host);
  const upgrader = new WebSocketServer({ ...FRAMING, noServer: true, clientTracking: false });
  const server = createServer({ ...TCP, headersTimeout: HANDSHAKE_TIME_LIMIT }, (_request, response) => {
    response.writeHead(426, { connection: 'close', upgrade: 'websocket' }).end('This port serves a database.\n');
  });
  server.on('upgrade', (request, socket: Socket, head) => {
    // Only browsers name an origin, and no web page may reach a database through its visitor's machine.
    if (request.headers.origin !== undefined || request.headers['sec-websocket-origin'] !== undefined) {
      socket.on('error', ignore);
      socket.end('HTTP/1.1 403 Forbidden\r\nConnection: close\r\n\r\n', () => socket.destroy());
    } else {
      upgrader.handleUpgrade(request, socket, head, (webSocket) => accept(new SocketConnection(webSocket, socket)));
    }
  });
  if (background) server.unref().on('connection', (socket) => socket.unref());
  try {
    await once(server.listen({ host: ip!.address, port, backlog: 4096 }), 'listening');
  } catch (error) {
    throw new NetworkFault(`Cannot listen on ${address}: ${describeSystemError(error)}`);
  }
  // A failed accept, as when no file descriptor is left, costs only that connection.
  server.on('error', ignore);
  return { close: () => void server.close() };
}

const dialling = new Set<Socket>();

/**
 * A socket keeps the process alive while it connects, `unref` or not. So while no call waits, connections that get no
 * answer are given up, all at the same moment, which lets the process end before the next tries.
 */
function dialInBackground(socket: Socket): void {
  const giveUpIfIdle = () => {
    if (!socket.connecting || isKeptAlive()) return;
    for (const other of dialling) other.destroy(new Error('no answer'));
  };
  // After the next poll, since an answer may have come while this process was busy.
  const timer = setInterval(() => setImmediate(giveUpIfIdle), IDLE_DIAL_LIMIT).unref();
  const done = () => (clearInterval(timer), dialling.delete(socket));
  dialling.add(socket.unref().once('connect', done).once('close', done));
}

async function connect(address: string, background: boolean): Promise<Connection> {
  const { host, port } = splitAddress(address);
  const ips = await resolveHost(host);
  const socket = connectSocket({
    ...TCP,
    host,
    port,
    autoSelectFamily: true,
    lookup: (_host, _options, callback) => process.nextTick(callback, null, ips),
  });
  if (background) dialInBackground(socket);
  return new Promise((resolve, reject) => {
    const webSocket = new WebSocket(`ws://${joinAddress(ips[0]!.address, port)}/`, {
      ...FRAMING,
      createConnection: () => socket,
      // Masks guard web caches from browsers. With a mask of zeros, both ends skip the work.
      generateMask: (mask) => mask.fill(0),
    });
    const timer = setTimeout(() => socket.destroy(new Error('no answer')), HANDSHAKE_TIME_LIMIT).unref();
    webSocket.on('error', (error) => {
      clearTimeout(timer);
      reject(new NetworkFault(`Cannot connect to ${address}: ${describeSystemError(error)}`));
    });
    webSocket.on('open', () => {
      clearTimeout(timer);
      resolve(new SocketConnection(webSocket, socket));
    });
  });
}

class SocketConnection implements Connection {
  readonly remoteAddress: string;
  private open = true;
  private receiver: { frame(frame: Buffer): void; closed(): void } | undefined;
  /** What came before there was a receiver. Undefined stands for the end. */
  private readonly early: (Buffer | undefined)[] = [];

  constructor(
    private readonly webSocket: ws.WebSocket,
    private readonly socket: Socket,
  ) {
    this.remoteAddress = joinAddress(socket.remoteAddress?.replace(/^::ffff:/, '') ?? '', socket.remotePort ?? 0);
    webSocket.on('message', (frame: Buffer) => this.deliver(frame));
    webSocket.on('close', () => this.deliver(undefined));
    webSocket.on('error', () => webSocket.terminate());
  }

  receive(frame: (frame: Buffer) => void, closed: () => void): void {
    queueMicrotask(() => {
      this.receiver = { frame, closed };
      for (const event of this.early.splice(0)) this.deliver(event);
    });
  }

  send(frame: Buffer): void {
    if (this.open && this.webSocket.readyState === WebSocket.OPEN) this.webSocket.send(frame);
  }

  get queuedBytes(): number {
    return this.webSocket.bufferedAmount;
  }

  whenSent(callback: () => void): void {
    if (!this.open || !this.socket.writable) return;
    // An empty write is done when all before it are.
    this.socket.write('', (error) => {
      if (error || !this.open) return;
      if (this.queuedBytes > 0) this.whenSent(callback);
      else callback();
    });
  }

  pause(): void {
    this.webSocket.pause();
  }

  resume(): void {
    this.webSocket.resume();
  }

  /** Ends the TCP stream: WebSocket's own farewell would keep the process alive while a dead peer does not answer. */
  close(): void {
    if (!this.open) return;
    this.open = false;
    if (this.socket.destroyed) return;
    const timer = setTimeout(() => this.socket.destroy(), LINGER).unref();
    this.socket.once('close', () => clearTimeout(timer));
    this.socket.unref().end();
  }

  private deliver(frame: Buffer | undefined): void {
    if (!this.open) return;
    if (!this.receiver) {
      this.early.push(frame);
    } else if (frame) {
      this.receiver.frame(frame);
    } else {
      this.open = false;
      this.receiver.closed();
    }
  }
}

function ignore(): void {}
