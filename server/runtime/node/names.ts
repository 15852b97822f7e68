import type { LookupAddress } from 'node:dns';
import { lookup } from 'node:dns/promises';
import { readFile } from 'node:fs/promises';
import { isIP, type Socket } from 'node:net';
import { describeError, NetworkFault } from '../faults.js';

const LOOKUP_TIME_LIMIT = 3000;

/**
 * A look-up holds a thread of the pool that fsync needs, and cannot be stopped. libuv gives look-ups at most half of
 * the pool; sharing those under way keeps callers that retry from queueing ever more of them.
 */
const underWay = new Map<string, Promise<LookupAddress[]>>();

/** Splits `HOST:PORT` or `[IPV6]:PORT`, and either with `:tls`. */
export function splitAddress(address: string): { host: string; port: number; tls: boolean } {
  const match = /^(?:\[(.+)\]|([^:]+)):(\d+)(:tls)?$/.exec(address);
  if (!match || Number(match[3]) > 65535) throw new NetworkFault(`${address} is not HOST:PORT`);
  return { host: match[1] ?? match[2]!, port: Number(match[3]), tls: match[4] !== undefined };
}

export function peerOf(socket: Socket): string {
  return joinAddress(socket.remoteAddress?.replace(/^::ffff:/, '') ?? '', socket.remotePort ?? 0);
}

function joinAddress(host: string, port: number): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

/** The IP addresses of a host, at least one, with IPv4 first. If `FDB_HOSTS_FILE` is set, names come from it alone. */
export async function resolveHost(host: string): Promise<LookupAddress[]> {
  if (isIP(host)) return [{ address: host, family: isIP(host) }];
  const hostsFile = process.env.FDB_HOSTS_FILE;
  try {
    const found = hostsFile ? findInHostsFile(await readFile(hostsFile, 'utf8'), host) : await askSystem(host);
    if (found.length === 0) throw new Error(`it is not in ${hostsFile}`);
    return found.toSorted((a, b) => a.family - b.family);
  } catch (error) {
    throw new NetworkFault(`The name ${host} does not resolve: ${describeError(error)}`);
  }
}

function findInHostsFile(text: string, host: string): LookupAddress[] {
  const wanted = host.toLowerCase().replace(/\.$/, '');
  return text.split('\n').flatMap((line) => {
    const [address = '', ...names] = line.replace(/#.*/, '').trim().toLowerCase().split(/\s+/);
    return names.includes(wanted) && isIP(address) ? [{ address, family: isIP(address) }] : [];
  });
}

function askSystem(host: string): Promise<LookupAddress[]> {
  const answer = underWay.get(host) ?? lookup(host, { all: true }).finally(() => underWay.delete(host));
  underWay.set(host, answer);
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error('the name server does not answer')), LOOKUP_TIME_LIMIT).unref();
    answer.finally(() => clearTimeout(timer)).then(resolve, reject);
  });
}
