/** `host` is an IPv4 address, an IPv6 address without brackets, or a DNS name. */
export interface Address {
  readonly host: string;
  readonly port: number;
  readonly tls: boolean;
}

const ADDRESS = /^(?:\[([0-9a-f:.]+)\]|([a-z0-9_][a-z0-9_.-]*)):(\d{1,5})(:tls)?(?:\(fromhostname\))?$/;

/** Reads `HOST:PORT`, `[IPV6]:PORT`, and either with `:tls`. Returns undefined for anything else. */
export function parseAddress(text: string): Address | undefined {
  const match = ADDRESS.exec(text.toLowerCase());
  if (!match) return undefined;
  const host = canonicalHost(match[1] === undefined ? match[2]! : `[${match[1]}]`);
  const port = Number(match[3]);
  if (host === undefined || port < 1 || port > 65535) return undefined;
  return { host, port, tls: match[4] !== undefined };
}

/** Gives one spelling to each IP address or DNS name. IPv6 is taken with or without brackets. */
export function canonicalHost(text: string): string | undefined {
  if (text.includes(':')) {
    const url = `ws://[${text.replace(/^\[(.*)\]$/, '$1')}]`;
    return /^[[\]0-9a-f:.]+$/i.test(text) && URL.canParse(url) ? new URL(url).hostname.slice(1, -1) : undefined;
  }
  if (/^[\d.]+$/.test(text)) {
    const parts = text.split('.');
    const valid = parts.length === 4 && parts.every((part) => /^\d{1,3}$/.test(part) && Number(part) < 256);
    return valid ? parts.map(Number).join('.') : undefined;
  }
  return /^[a-z0-9_][a-z0-9_.-]*$/i.test(text) ? text.toLowerCase() : undefined;
}

export function formatAddress({ host, port, tls }: Address): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}${tls ? ':tls' : ''}`;
}

export function isIpAddress(host: string): boolean {
  return host.includes(':') || /^[\d.]+$/.test(host);
}

export const isTls = (address: string): boolean => address.endsWith(':tls');

export const withoutTls = (address: string): string => address.replace(/:tls$/, '');

/** A process with a listener of each kind goes by both addresses, as one text, wherever a process is named. */
export const joinListeners = (addresses: readonly string[]): string => addresses.join(',');

export const listenersOf = (process: string): string[] => process.split(',');

/** The process's address of the wanted kind, or else the one that it has. */
export function pickListener(process: string, tls: boolean): string {
  const addresses = listenersOf(process);
  return addresses.find((address) => isTls(address) === tls) ?? addresses[0]!;
}

/** Clients that know no TLS do not say this, and can read only one address for each process. */
export interface ListenerAware {
  readonly twoListeners?: true;
}

export function asSeenBy<T extends { readonly address: string }>({ twoListeners }: ListenerAware, process: T): T {
  return twoListeners ? process : { ...process, address: pickListener(process.address, false) };
}
