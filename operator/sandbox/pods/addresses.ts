import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type Server } from 'node:net';
import { networkInterfaces } from 'node:os';
import { codeOf, SandboxFailure } from '../failure.js';

/** Listening here on `.1` of a block claims the block, for as long as the process lives. */
const CLAIM_PORT = 4497;
const ATTEMPTS = 20;

const blockOf = (address: string) => address.replace(/\.\d+$/, '');

/** The loopback addresses `127.x.y.2` and up that this sandbox, and no other on the machine, gives to pods. */
export class AddressPool {
  private constructor(
    private readonly claim: Server,
    /** The longest unused comes first, so that a new pod gets a new address. */
    private readonly free: string[],
  ) {}

  /** Prefers the block of `earlier`, the addresses that pods had in the last run. */
  static async claim(earlier: string[]): Promise<AddressPool> {
    // Linux has all of 127.0.0.0/8. Other systems have only the aliases that were added to the loopback interface.
    const aliases = Object.values(networkInterfaces())
      .flatMap((addresses = []) => addresses.map(({ address }) => address))
      .filter((address) => /^127\.(?!0\.0\.)/.test(address));
    const random = Array.from({ length: ATTEMPTS }, () => `127.${randomInt(16, 255)}.${randomInt(256)}`);
    let failure: unknown;

    for (const block of new Set([...earlier.map(blockOf), ...aliases.map(blockOf), ...random])) {
      const claim = createServer((socket) => socket.destroy());
      try {
        await once(claim.listen(CLAIM_PORT, `${block}.1`), 'listening');
      } catch (error) {
        failure = error;
        continue;
      }
      const known = aliases.filter((address) => blockOf(address) === block && address !== `${block}.1`);
      const all = known.length > 0 ? known : Array.from({ length: 253 }, (_, i) => `${block}.${i + 2}`);
      const next = all.findLastIndex((address) => earlier.includes(address)) + 1;
      return new AddressPool(claim, [...all.slice(next), ...all.slice(0, next)]);
    }
    throw new SandboxFailure(
      codeOf(failure) === 'EADDRINUSE'
        ? `Port ${CLAIM_PORT} is in use on every address, and the sandbox needs it to reserve addresses for its pods.`
        : 'Each pod needs a loopback address, and this machine has none to spare. On macOS, add some with: ' +
            `for i in $(seq 1 64); do sudo ifconfig lo0 alias ${random[0]}.$i up; done`,
    );
  }

  /** Takes `wanted` if it is free, and otherwise the next address, if any is left. */
  take(wanted = ''): string | undefined {
    return this.free.splice(Math.max(0, this.free.indexOf(wanted)), 1)[0];
  }

  release(address: string): void {
    this.free.push(address);
  }

  close(): void {
    this.claim.close();
  }
}
