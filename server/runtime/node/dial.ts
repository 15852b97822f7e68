import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { NetworkFault, TlsFault } from '../faults.js';
import { resolveHost, splitAddress } from './names.js';
import { Refusal } from './refusals.js';
import { ignore, type Sockets, TCP } from './sockets.js';
import { isKeptAlive } from './system.js';
import { describeSystemError } from './system-error.js';
import { shakeHands } from './tls/handshake.js';

const IDLE_DIAL_LIMIT = 1000;
/** How long the peer has to read why it was refused. */
const FAREWELL_LIMIT = 1000;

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

/** Connects, with TLS if the address asks for it, and runs the rest of the handshake, all within one time limit. */
export async function dial<T>(sockets: Sockets, address: string, finish: (socket: Socket) => Promise<T>): Promise<T> {
  const { host, port, tls } = splitAddress(address);
  let timer;
  try {
    if (!tls && sockets.tlsOnly) throw new Refusal('this process listens only with TLS, and speaks no plain text');
    const credentials = tls && sockets.keyring.current;
    const ips = await resolveHost(host);
    const plain = connect({
      ...TCP,
      host,
      port,
      autoSelectFamily: true,
      lookup: (_host, _options, callback) => process.nextTick(callback, null, ips),
    }).on('error', ignore);
    if (sockets.background) dialInBackground(plain);
    timer = setTimeout(() => plain.destroy(new Error('no answer')), sockets.knobs.handshakeTimeoutMs).unref();
    await once(plain, 'connect');
    if (!credentials) return await finish(plain);
    const [socket, refusal] = await shakeHands(plain, credentials);
    socket.on('error', ignore);
    if (!refusal) return await finish(socket);
    socket.resume().unref().end(refusal.asRequest());
    setTimeout(() => socket.destroy(), FAREWELL_LIMIT).unref();
    throw refusal;
  } catch (error) {
    const cause = error instanceof TlsFault ? new Refusal(error.message) : error;
    if (cause instanceof Refusal) sockets.refusals.record(address, cause);
    else if (cause instanceof NetworkFault) throw cause;
    throw new NetworkFault(`Cannot connect to ${address}: ${describeSystemError(cause)}`, { cause });
  } finally {
    clearTimeout(timer);
  }
}
