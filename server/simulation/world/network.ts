import { isIpAddress, parseAddress } from '../../protocol/address.js';
import { NetworkFault } from '../../runtime/faults.js';
import type { Connection, Network } from '../../runtime/runtime.js';
import type { Machine } from './machine.js';
import type { SimProcess } from './process.js';
import { Socket } from './socket.js';
import type { World } from './world.js';

interface Listener {
  readonly process: SimProcess;
  readonly accept: (connection: Connection) => void;
}

/** Says whether packets from one machine to another are held up. */
export type Barrier = (from: Machine, to: Machine) => boolean;

const UNREACHABLE_AFTER = 3000;

/** The network between the machines. As with TCP, what a barrier holds up arrives once the barrier is lifted. */
export class Switchboard {
  /** The usual time that a packet takes. A few take far longer. */
  latency = 0.3;
  /** Those that their process has not closed. */
  readonly sockets = new Set<Socket>();
  private readonly byIp = new Map<string, Machine>();
  private readonly byName = new Map<string, Machine>();
  private readonly listeners = new Map<string, Listener>();
  private readonly barriers = new Set<Barrier>();
  private heldUp: (() => void)[] = [];

  constructor(private readonly world: World) {}

  assignIp(machine: Machine): string {
    const number = this.byIp.size;
    const ip = `10.0.${Math.floor(number / 250)}.${1 + (number % 250)}`;
    this.byIp.set(ip, machine);
    this.byName.set(machine.name, machine);
    return ip;
  }

  /** Returns the function that lifts the barrier. */
  block(barrier: Barrier): () => void {
    this.barriers.add(barrier);
    return () => {
      this.barriers.delete(barrier);
      for (const retry of this.heldUp.splice(0)) retry();
    };
  }

  /** Cuts the machines off from all others. */
  partition(side: readonly Machine[], direction: 'both' | 'outgoing' | 'incoming' = 'both'): () => void {
    const inside = new Set(side);
    return this.block(
      (from, to) => inside.has(from) !== inside.has(to) && direction !== (inside.has(from) ? 'incoming' : 'outgoing'),
    );
  }

  /** Sends one packet. Packets may overtake each other. */
  carry(from: Machine, to: Machine, arrive: () => void): void {
    const { dice, timeline } = this.world;
    const luck = dice.float();
    const usual = from === to ? 0.05 : this.latency;
    timeline.after(usual * (luck < 0.995 ? 0.5 + luck : dice.spread(2, 100)), () => {
      if (this.isBlocked(from, to)) this.heldUp.push(() => this.carry(from, to, arrive));
      else arrive();
    });
  }

  accessFor(process: SimProcess): Network {
    return {
      listen: (address, accept) => this.listen(address, { process, accept }),
      connect: (address) => this.connect(process, address),
    };
  }

  private isBlocked(from: Machine, to: Machine): boolean {
    if (from !== to) for (const barrier of this.barriers) if (barrier(from, to)) return true;
    return false;
  }

  private async listen(address: string, listener: Listener): Promise<{ close(): void }> {
    const { process } = listener;
    await new Promise<void>((resolve) => process.after(0.1, resolve));
    const parsed = parseAddress(address);
    if (!parsed || ![process.machine.ip, '0.0.0.0'].includes(parsed.host)) {
      throw new NetworkFault(`${address} is not an address of this machine`);
    }
    const key = `${process.machine.ip}:${parsed.port}`;
    if (this.listeners.has(key)) throw new NetworkFault(`${address} is in use`);
    const close = () => void (process.onDeath.delete(close) && this.listeners.delete(key));
    if (process.alive) {
      this.listeners.set(key, listener);
      process.onDeath.add(close);
    }
    return { close };
  }

  private connect(process: SimProcess, address: string): Promise<Connection> {
    return new Promise((resolve, reject) => {
      if (!process.alive) return;
      const fail = (delay: number, why: string) =>
        void process.after(delay, () => reject(new NetworkFault(`${address} ${why}`)));
      const { host = '', port } = parseAddress(address) ?? {};
      const ip = isIpAddress(host) ? host : this.byName.get(host)?.ip;
      if (ip === undefined) return fail(this.latency, 'has no IP address');
      const here = process.machine;
      const there = this.byIp.get(ip);
      const unanswered = () => this.world.dice.chance(0.5) && fail(UNREACHABLE_AFTER, 'is unreachable');
      if (!there) return void unanswered();
      this.carry(here, there, () => {
        if (!there.up || there.ip !== ip || !process.alive) return void unanswered();
        const listener = this.listeners.get(`${ip}:${port}`);
        if (!listener) return this.carry(there, here, () => fail(0, 'refused the connection'));
        const [calling, called] = Socket.pair(process, listener.process, `${ip}:${port}`);
        listener.process.after(0, () => listener.accept(called));
        this.carry(there, here, () => process.after(0, () => resolve(calling)));
      });
    });
  }
}
