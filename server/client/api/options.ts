import { toBuffer, toText } from '../../runtime/bytes.js';
import type { Cluster } from '../cluster.js';
import { TransactionOptionCode } from '../options/codes.js';
import { DATABASE_OPTIONS, NETWORK_OPTIONS, TRANSACTION_OPTIONS } from '../options/names.js';
import { integerOption, type OptionValue, unsupportedOption, withOption } from '../options/settings.js';
import type { Txn } from '../txn.js';
import { type NativeValue, toBytes } from './encoding.js';

interface ValueTypes {
  flag: true;
  int: number;
  string: string;
  bytes: Buffer;
}
type Table = Readonly<Record<string, keyof ValueTypes>>;
type Options<T extends Table> = { -readonly [Name in keyof T]?: ValueTypes[T[Name]] | undefined };

export type TransactionOptions = Options<typeof TRANSACTION_OPTIONS>;
export type DatabaseOptions = Options<typeof DATABASE_OPTIONS>;
export type NetworkOptions = Options<typeof NETWORK_OPTIONS>;

const MAX_WATCHES_LIMIT = 1_000_000;

const pascalCase = (name: string) => name.replace(/(?:^|_)(.)/g, (_, letter: string) => letter.toUpperCase());

const TRANSACTION_CODES = new Map(
  Object.keys(TRANSACTION_OPTIONS).map((name) => [
    name,
    TransactionOptionCode[pascalCase(name) as keyof typeof TransactionOptionCode],
  ]),
);
const INTEGER_CODES = new Set(
  Object.entries(TRANSACTION_OPTIONS).flatMap(([name, kind]) => (kind === 'int' ? [TRANSACTION_CODES.get(name)] : [])),
);

/** The options that are set, in order. An unknown name gets a warning, as it does from `foundationdb`. */
function* given(table: Table, options: object): Generator<[name: string, value: OptionValue | undefined]> {
  for (const [name, value] of Object.entries(options) as [string, unknown][]) {
    const kind = Object.hasOwn(table, name) ? table[name] : undefined;
    if (kind === undefined) console.warn(`fdb-operator/client: ignoring the unknown option ${name}`);
    else if (kind === 'flag' ? !value : value == null) continue;
    else if (kind === 'flag') yield [name, undefined];
    else yield [name, kind === 'int' ? Number(value) : toBytes(value as NativeValue)];
  }
}

/** As in the C API, an integer may also come as eight little-endian bytes. @internal */
export function setOptionByCode(txn: Txn, code: TransactionOptionCode, value?: number | NativeValue | null): void {
  if (value == null || typeof value === 'number') txn.setOption(code, value ?? undefined);
  else if (INTEGER_CODES.has(code) && Buffer.isBuffer(value) && value.length === 8) {
    txn.setOption(code, Number(value.readBigInt64LE()));
  } else txn.setOption(code, toBytes(value));
}

/** @internal */
export function setTransactionOptions(txn: Txn, options: TransactionOptions): void {
  for (const [name, value] of given(TRANSACTION_OPTIONS, options)) txn.setOption(TRANSACTION_CODES.get(name)!, value);
  txn.keepOptions();
}

/** Most of them give a transaction option a default. The others that are accepted only tune Apple's client. @internal */
export function setDatabaseOptions(cluster: Cluster, options: DatabaseOptions): void {
  for (const [name, value] of given(DATABASE_OPTIONS, options)) {
    const code = TRANSACTION_CODES.get(name.replace(/^transaction_/, ''));
    if (code !== undefined) cluster.defaults = withOption(cluster.defaults, code, value);
    else if (name === 'max_watches') cluster.maxWatches = integerOption(name, value, 0, MAX_WATCHES_LIMIT);
    else if (name === 'use_config_database') throw unsupportedOption(name);
  }
}

const TLS_SETTINGS: Readonly<Record<string, keyof TlsOptions | undefined>> = {
  TLS_cert_path: 'certificate',
  TLS_cert_bytes: 'certificate',
  TLS_key_path: 'key',
  TLS_key_bytes: 'key',
  TLS_ca_path: 'ca',
  TLS_ca_bytes: 'ca',
  TLS_password: 'password',
  TLS_verify_peers: 'verifyPeers',
};

/** A string is a path, and a buffer holds PEM. */
type TlsOptions = Partial<
  Record<'certificate' | 'key' | 'ca', string | Buffer> & Record<'password' | 'verifyPeers', string>
>;

/** The TLS settings among the options. The others that are accepted only tune Apple's client. @internal */
export function readNetworkOptions(options: NetworkOptions): TlsOptions {
  const entries = [...given(NETWORK_OPTIONS, options)].flatMap(([name, value]) => {
    const [setting, bytes] = [TLS_SETTINGS[name], String(value)];
    return setting && bytes ? [[setting, name.endsWith('_bytes') ? toBuffer(bytes) : toText(bytes)]] : [];
  });
  return Object.fromEntries(entries) as TlsOptions;
}
