import { pack, type TupleItem, unpack } from 'fdb-tuple';
import { type Bytes, fromBuffer, type KeyRange, toBuffer } from '../../runtime/bytes.js';

export const tupleKey = (prefix: Bytes, ...items: TupleItem[]): Bytes => prefix + fromBuffer(pack(items));

/** The tuples that go on from `prefix`. */
export const tuplesUnder = (prefix: Bytes): KeyRange => ({ begin: prefix + '\0', end: prefix + '\xff' });

export const firstItem = (prefix: Bytes, key: Bytes): TupleItem => unpack(toBuffer(key.slice(prefix.length)))[0]!;
