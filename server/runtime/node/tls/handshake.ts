// Both ends finish the handshake whatever the certificate, and judge it before a byte of the peer's is read. That way a
// refusal can carry its cause, which a TLS alert from Node.js cannot.
import { once } from 'node:events';
import type { Socket } from 'node:net';
import type { Server, TLSSocket } from 'node:tls';
import { describeError } from '../../faults.js';
import { Refusal, TLS_TO_PLAIN } from '../refusals.js';
import { codeOf } from '../system-error.js';
import { type Credentials, nodeTls } from './credentials.js';
import { judgePeer, type Side } from './verify.js';

/** The first byte that a TLS client sends. */
export const TLS_RECORD = 0x16;

/** The same for a socket and for the TLS socket around it. */
export const endsOf = (socket: Socket): string =>
  `${socket.remoteAddress} ${socket.remotePort} ${socket.localAddress} ${socket.localPort}`;

/** Turns OpenSSL's own failures into refusals. Those of the link are none. */
export function refusalOf(error: unknown): Refusal | undefined {
  const code = codeOf(error);
  const { reason = describeError(error) } = error as { reason?: string };
  return code?.startsWith('ERR_SSL_') ? new Refusal('the TLS handshake failed', reason) : undefined;
}

function judge(socket: TLSSocket, side: Side, credentials: Credentials): Refusal | undefined {
  socket.disableRenegotiation();
  try {
    return judgePeer(socket, side, credentials);
  } catch (error) {
    return new Refusal('the certificate cannot be read', describeError(error));
  }
}

/** A server that listens nowhere, and shakes hands on the sockets that it is given as `connection` events. */
export function createAcceptor(
  credentials: Credentials,
  judged: (socket: TLSSocket, refusal: Refusal | undefined) => void,
): Server {
  const options = { ...credentials.options, requestCert: true, rejectUnauthorized: false };
  return nodeTls().createServer(options, (socket) => judged(socket, judge(socket, 'client', credentials)));
}

/** FoundationDB checks no host name: the peer rules take its place. */
export async function shakeHands(plain: Socket, credentials: Credentials): Promise<[TLSSocket, Refusal | undefined]> {
  const socket = nodeTls().connect({
    socket: plain,
    secureContext: credentials.context,
    rejectUnauthorized: false,
    checkServerIdentity: () => undefined,
  });
  try {
    await once(socket, 'secureConnect');
  } catch (error) {
    socket.destroy();
    const answeredInText = /^ERR_SSL_(WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG)$/.test(codeOf(error) ?? '');
    throw answeredInText ? new Refusal(TLS_TO_PLAIN, undefined, true) : (refusalOf(error) ?? error);
  }
  return [socket, judge(socket, 'server', credentials)];
}
