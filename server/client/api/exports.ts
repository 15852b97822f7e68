import { DirectoryLayer } from '../directory/layer.js';
import { strInc } from './encoding.js';

export * as tuple from 'fdb-tuple';
export type { TupleItem } from 'fdb-tuple';
export { FdbError as FDBError } from '../../protocol/errors.js';
export { Directory } from '../directory/directory.js';
export { DirectoryError } from '../directory/error.js';
export * from '../options/codes.js';
export { setAPIVersion } from './api-version.js';
export { configNetwork, stopNetworkSync } from './connection.js';
export { Database, type WatchWithValue } from './database.js';
export { encoders, type NativeValue, type Transformer, type Version } from './encoding.js';
export { type KeySelector, keySelector } from './key-selector.js';
export * as locality from './locality.js';
export { createCluster, createClusterSync, open, openSync } from './open.js';
export type { DatabaseOptions, NetworkOptions, TransactionOptions } from './options.js';
export type { KVList, RangeOptions } from './ranges.js';
export { type GetSubspace, root, Subspace } from './subspace.js';
export { Transaction, type Watch, type WatchOptions } from './transaction.js';
export { DirectoryLayer };

/** The directories whose records are under \xfe, as in every FoundationDB binding. */
export const directory = new DirectoryLayer();
export const util = { strInc };
/** What `foundationdb` says of its native module. Programs may test for it. */
export const modType = 'napi';
