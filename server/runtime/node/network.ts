import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { WebSocket, WebSocketServer } from 'ws';
import type { NetworkFault } from '../faults.js';
import type { Connection, Network } from '../runtime.js';
import { SocketConnection } from './connection.js';
import { dial } from './dial.js';
import { Door } from './door.js';
import { peerOf } from './names.js';
import { Refusal } from './refusals.js';
import type { Sockets } from './sockets.js';

const FRAMING = { perMessageDeflate: false, maxPayload: 256 * 2 ** 20 };
/** Servers say so, and are counted apart: no number of clients can keep a cluster from recovering. */
const SERVER_HEADER = 'fdb-server';
/** A refusal stands for this long, since callers try again at once and a TLS handshake is dear to both ends. */
const REFUSAL_LIFE = 1000;

export class NodeNetwork implements Network {
  private isServer = false;
  private readonly refused = new Map<string, NetworkFault>();

  constructor(private readonly sockets: Sockets) {}

  async listen(address: string, accept: (connection: Connection) => void): Promise<{ close(): void }> {
    const upgrader = new WebSocketServer({ ...FRAMING, noServer: true, clientTracking: false });
    const counts = { clients: 0, servers: 0 };
    const door = new Door(this.sockets, (_request, response) => {
      response.writeHead(426, { connection: 'close', upgrade: 'websocket' }).end('This port serves a database.\n');
    });
    upgrader.on('wsClientError', ({ message }, socket: Socket) => {
      door.refuse(socket, new Refusal('the WebSocket upgrade is not valid', message), '400 Bad Request');
    });
    door.http.on('upgrade', (request: IncomingMessage, socket: Socket, head: Buffer) => {
      const { headers } = request;
      // Only browsers name an origin, and no web page may reach a database through its visitor's machine.
      if (headers.origin !== undefined || headers['sec-websocket-origin'] !== undefined) {
        return door.refuse(socket, new Refusal('a web page may not connect'));
      }
      const kind = headers[SERVER_HEADER] ? 'servers' : 'clients';
      if (counts[kind] >= this.sockets.knobs.maxConnections) {
        const refusal = new Refusal(`too many ${kind} are connected`, `--knob_max_connections is ${counts[kind]}`);
        return door.refuse(socket, refusal, '503 Service Unavailable');
      }
      upgrader.handleUpgrade(request, socket, head, (webSocket) => {
        door.admit(socket);
        counts[kind]++;
        socket.once('close', () => counts[kind]--);
        accept(this.connectionOf(webSocket, socket));
      });
    });
    await door.open(address);
    this.isServer = true;
    return door;
  }

  async connect(address: string): Promise<Connection> {
    const standing = this.refused.get(address);
    if (standing) throw standing;
    return dial(this.sockets, address, (socket) => this.upgrade(socket)).catch((error: NetworkFault) => {
      if (error.cause instanceof Refusal) {
        this.refused.set(address, error);
        setTimeout(() => this.refused.delete(address), REFUSAL_LIFE).unref();
      }
      throw error;
    });
  }

  private upgrade(socket: Socket): Promise<Connection> {
    return new Promise((resolve, reject) => {
      const webSocket = new WebSocket(`ws://${peerOf(socket).replace(/%.*]/, ']')}/`, {
        ...FRAMING,
        createConnection: () => socket,
        headers: this.isServer ? { [SERVER_HEADER]: '1' } : {},
        // Masks guard web caches from browsers. With a mask of zeros, both ends skip the work.
        generateMask: (mask) => mask.fill(0),
      });
      webSocket.on('error', reject);
      webSocket.on('unexpected-response', (_request, response) => {
        reject(Refusal.from(response) ?? new Error(`it answers with HTTP status ${response.statusCode}`));
        socket.destroy();
      });
      webSocket.on('open', () => resolve(this.connectionOf(webSocket, socket)));
    });
  }

  private connectionOf(webSocket: WebSocket, socket: Socket): Connection {
    const connection = new SocketConnection(webSocket, socket);
    webSocket.once('error', ({ message }) => {
      this.sockets.refusals.record(connection.remoteAddress, new Refusal(message), 'frames', 'FrameRefused');
    });
    return connection;
  }
}
