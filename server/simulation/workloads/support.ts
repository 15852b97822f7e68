import type { Cluster } from '../../client/cluster.js';
import type { Txn } from '../../client/txn.js';
import { type Bytes, prefixRange, type Row } from '../../runtime/bytes.js';
import type { Stage } from '../stage.js';

/** Sorts as the number does. */
export const numbered = (prefix: Bytes, number: number): Bytes => prefix + String(number).padStart(5, '0');

export const anyClient = ({ cluster, dice }: Stage): Cluster => dice.one(cluster.clients).cluster;

/** Runs the retry loop on one of the clients. */
export function transact<T>(stage: Stage, body: (txn: Txn) => Promise<T> | T): Promise<T> {
  return anyClient(stage).run(stage.scope, async (txn) => body(txn));
}

export function readPrefix(stage: Stage, prefix: Bytes): Promise<Row[]> {
  return transact(stage, (txn) => txn.getAll(prefixRange(prefix)));
}

/** Has `count` actors take steps side by side until the tempo stops. */
export function act({ scope, tempo }: Stage, count: number, step: () => Promise<unknown>): Promise<unknown> {
  return Promise.all(Array.from({ length: count }, () => tempo.repeat(scope, step)));
}
