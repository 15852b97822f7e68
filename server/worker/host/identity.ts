// What a server finds out about itself where the command line is silent.
import { createHash } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { hostname } from 'node:os';
import { type Address, formatAddress } from '../../protocol/address.js';
import { describeError, NetworkFault } from '../../runtime/faults.js';
import { resolveHost, splitAddress } from '../../runtime/node/names.js';

export function defaultMachineId(): string {
  return createHash('sha256').update(hostname()).digest('hex').slice(0, 32);
}

/** Turns `auto:PORT` into the address from which this machine would reach the coordinators. */
export async function resolvePublicAddress(address: Address, coordinators: readonly string[]): Promise<string> {
  if (address.host !== 'auto') return formatAddress(address);
  let failure: unknown;
  for (const coordinator of coordinators) {
    try {
      return formatAddress({ ...address, host: await sourceAddressFor(coordinator) });
    } catch (error) {
      failure = error;
    }
  }
  throw new NetworkFault(`auto:${address.port} finds no route to a coordinator: ${describeError(failure)}`);
}

/** Connecting a UDP socket picks a route and sends nothing. */
async function sourceAddressFor(coordinator: string): Promise<string> {
  const { host, port } = splitAddress(coordinator);
  const [ip] = await resolveHost(host);
  const socket = createSocket(ip!.family === 6 ? 'udp6' : 'udp4');
  try {
    socket.connect(port, ip!.address);
    await once(socket, 'connect');
    return socket.address().address;
  } finally {
    socket.close();
  }
}
