import type { Connection } from '../../runtime/runtime.js';
import type { Machine } from './machine.js';
import type { SimProcess } from './process.js';

const END = Symbol('end of the stream');
type Packet = Buffer | typeof END;

const addSize = (sum: number, packet: Packet) => sum + (packet === END ? 0 : packet.length);

/** One end of a connection. What the other end receives is always a prefix of what this one sent. */
export class Socket implements Connection {
  private peer!: Socket;
  private open = true;
  private muted = false;
  private paused = false;
  private readonly onSent: (() => void)[] = [];
  private readonly ip: string;
  private readonly inFlight: Packet[] = [];
  private readonly arrived: Packet[] = [];
  private reader: { frame(frame: Buffer): void; closed(): void } | undefined;

  static pair(caller: SimProcess, called: SimProcess, address: string): [calling: Socket, called: Socket] {
    const calling = new Socket(caller, address);
    const answering = new Socket(called, `${caller.machine.ip}:${caller.world.dice.int(32768, 60999)}`);
    calling.peer = answering;
    answering.peer = calling;
    return [calling, answering];
  }

  private constructor(
    readonly process: SimProcess,
    readonly remoteAddress: string,
  ) {
    this.ip = process.machine.ip;
    process.onDeath.add(this.die);
    process.world.network.sockets.add(this);
  }

  get remoteMachine(): Machine {
    return this.peer.process.machine;
  }

  receive(frame: (frame: Buffer) => void, closed: () => void): void {
    this.reader = { frame, closed };
    this.readArrived();
  }

  send(frame: Buffer): void {
    if (!this.open) return;
    this.process.world.digest.addData(frame);
    this.transmit(frame);
  }

  /** There are no kernel buffers here: a frame is queued until the other end has read it. */
  get queuedBytes(): number {
    return this.inFlight.reduce(addSize, 0) + this.peer.arrived.reduce(addSize, 0);
  }

  whenSent(callback: () => void): void {
    this.onSent.push(callback);
  }

  pause(): void {
    this.paused = true;
  }

  resume(): void {
    this.paused = false;
    this.readArrived();
  }

  close(): void {
    if (!this.open) return;
    this.release();
    this.transmit(END);
  }

  /** Breaks the connection under both ends, as a firewall that forgets it does. */
  reset(): void {
    for (const end of [this, this.peer]) {
      end.loseSomeInFlight();
      end.transmit(END);
    }
  }

  /** Breaks the connection under this end alone. The other hears nothing more, and must find out by the silence. */
  sever(): void {
    this.inFlight.length = 0;
    this.muted = true;
    this.peer.transmit(END);
  }

  private readonly die = (): void => {
    this.release();
    this.loseSomeInFlight();
    if (this.process.machine.up) this.transmit(END);
  };

  private release(): void {
    this.open = false;
    this.process.onDeath.delete(this.die);
    this.process.world.network.sockets.delete(this);
  }

  private loseSomeInFlight(): void {
    this.inFlight.length = this.process.world.dice.int(0, this.inFlight.length);
  }

  private transmit(packet: Packet): void {
    if (this.muted) return;
    this.inFlight.push(packet);
    this.process.world.network.carry(this.process.machine, this.remoteMachine, this.landOne);
  }

  /** Whichever packet has made its way, it is the oldest that is handed over. */
  private readonly landOne = (): void => {
    const packet = this.inFlight.shift();
    if (packet) this.peer.take(packet);
  };

  private take(packet: Packet): void {
    const { process } = this;
    if (this.open) {
      this.arrived.push(packet);
      if (!this.reader) return;
      if (process.backlog) process.after(0, this.readOne);
      else this.readOne();
    } else if (packet !== END && process.machine.up && process.machine.ip === this.ip) {
      // The kernel answers for a socket that is gone, even after a reboot.
      this.transmit(END);
    }
  }

  private readArrived(): void {
    this.arrived.forEach(() => this.process.after(0, this.readOne));
  }

  private noteRead(): void {
    if (this.onSent.length === 0 || this.queuedBytes > 0) return;
    for (const callback of this.onSent.splice(0)) this.process.after(0, () => this.open && callback());
  }

  private readonly readOne = (): void => {
    const packet = this.paused ? undefined : this.arrived.shift();
    if (!packet || !this.open) return;
    this.peer.noteRead();
    if (packet !== END) return this.reader!.frame(packet);
    this.release();
    this.reader!.closed();
  };
}
