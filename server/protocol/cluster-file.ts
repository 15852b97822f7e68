import { formatAddress, parseAddress } from './address.js';

/** `description:id@address,address,...` */
export interface ConnectionString {
  readonly description: string;
  readonly id: string;
  /** Each in the spelling of `formatAddress`. */
  readonly coordinators: readonly string[];
}

export class ConnectionStringError extends Error {}

export const DESCRIPTION_PATTERN = /^[A-Za-z0-9_]+$/;
const ID_PATTERN = /^[A-Za-z0-9]+$/;

/** Reads a connection string, or the whole text of a cluster file: comments and white space are dropped. */
export function parseConnectionString(text: string): ConnectionString {
  const bare = text.replace(/#.*/g, '').replace(/\s+/g, '');
  const match = /^([^:@]*):([^:@]*)@([^@]*)$/.exec(bare);
  if (!match) throw new ConnectionStringError('expected exactly one description:id@host:port,host:port,...');
  const [, description = '', id = '', list = ''] = match;
  if (!DESCRIPTION_PATTERN.test(description)) {
    throw new ConnectionStringError(`the description "${description}" may hold only letters, digits and _`);
  }
  if (!ID_PATTERN.test(id)) throw new ConnectionStringError(`the id "${id}" may hold only letters and digits`);
  const coordinators = new Set<string>();
  for (const entry of list.split(',')) {
    const address = parseAddress(entry);
    if (!address) throw new ConnectionStringError(`the coordinator "${entry}" is not host:port`);
    const spelling = formatAddress(address);
    if (coordinators.has(spelling)) throw new ConnectionStringError(`the coordinator ${spelling} is listed twice`);
    coordinators.add(spelling);
  }
  return { description, id, coordinators: [...coordinators] };
}

export function formatConnectionString(connection: ConnectionString): string {
  return `${clusterKey(connection)}@${connection.coordinators.join(',')}`;
}

/** Names one set of coordinators. Files with the same key may spell its members differently (DNS name or IP). */
export function clusterKey({ description, id }: ConnectionString): string {
  return `${description}:${id}`;
}

export function formatClusterFile(connection: ConnectionString): string {
  return `# Rewritten whenever the coordinators change; do not edit.\n${formatConnectionString(connection)}\n`;
}
