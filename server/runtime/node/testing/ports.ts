import { once } from 'node:events';
import { createServer } from 'node:net';

const BLOCK_SIZE = 32;
/** Below the ports that systems hand out for outgoing connections. */
const BLOCKS = { first: 20_000, count: 380 };

/** Ports on loopback that no parallel test will use: each block belongs to whoever listens on its first port. */
export async function reservePorts(): Promise<{ next(): number; release(): void }> {
  for (let tries = 0; tries < 100; tries++) {
    const first = BLOCKS.first + BLOCK_SIZE * Math.floor(Math.random() * BLOCKS.count);
    const claim = createServer().listen(first, '127.0.0.1').unref();
    if (!(await once(claim, 'listening').catch(() => undefined))) continue;
    let used = 0;
    return {
      next() {
        if (++used === BLOCK_SIZE) throw new Error('The block of ports is used up');
        return first + used;
      },
      release: () => void claim.close(),
    };
  }
  throw new Error('No block of ports is free');
}
