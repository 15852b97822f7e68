import type { Socket } from 'node:net';
import type { WebSocket } from 'ws';
import type { Connection } from '../runtime.js';
import { peerOf } from './names.js';

/** How long a closed connection may take to deliver what was sent. */
const LINGER = 10_000;

export class SocketConnection implements Connection {
  readonly remoteAddress: string;
  private open = true;
  private receiver: { frame(frame: Buffer): void; closed(): void } | undefined;
  /** What came before there was a receiver. Undefined stands for the end. */
  private readonly early: (Buffer | undefined)[] = [];

  constructor(
    private readonly webSocket: WebSocket,
    private readonly socket: Socket,
  ) {
    this.remoteAddress = peerOf(socket);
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
    if (this.open && this.webSocket.readyState === this.webSocket.OPEN) this.webSocket.send(frame);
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
