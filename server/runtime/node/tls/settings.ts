// The TLS flags and variables, which are the same in every program.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { TlsFault } from '../../faults.js';

/** The path of a PEM file, or its contents. */
export type PemSource = string | Buffer;

export interface TlsSettings {
  readonly certificate?: PemSource;
  readonly key?: PemSource;
  readonly ca?: PemSource;
  readonly password?: string;
  /** Alternatives, with `|` between them. */
  readonly verifyPeers?: string;
}

/** The flag is `--tls_<name>` and the variable `FDB_TLS_<NAME>`. */
const FLAGS = [
  { setting: 'certificate', name: 'certificate_file', value: 'FILE', help: 'its certificate, then the chain, as PEM' },
  { setting: 'key', name: 'key_file', value: 'FILE', help: 'its private key (default: in the certificate file)' },
  { setting: 'ca', name: 'ca_file', value: 'FILE', help: 'the authorities to trust' },
  { setting: 'password', name: 'password', value: 'TEXT', help: 'opens an encrypted key' },
  { setting: 'verifyPeers', name: 'verify_peers', value: 'RULE', help: "what a peer's certificate needs; repeatable" },
] as const;

const FLAG = /^--tls[_-]([\w-]+)(?:=(.*))?$/is;
const DEFAULT_FILES = ['fdb.pem', `${process.platform === 'darwin' ? '/usr/local' : ''}/etc/foundationdb/fdb.pem`];

const variableOf = (name: string) => `FDB_TLS_${name.toUpperCase()}`;

export const TLS_HELP = [
  "This program's TLS. Each flag also has a variable, such as FDB_TLS_CA_FILE:",
  ...FLAGS.map(({ name, value, help }) => `  ${`--tls_${name} ${value}`.padEnd(28)} ${help}`),
].join('\n');

const addAlternative = (rules: string | undefined, rule: string): string => (rules ? `${rules}|${rule}` : rule);

/** Takes the TLS flags out, so that no other parser can quote the password. An empty value stands for none. */
export function takeTlsFlags(args: readonly string[]): { tls: TlsSettings; rest: string[] } {
  const tls: Partial<Record<keyof TlsSettings, string>> = {};
  const [rest, left] = [[] as string[], [...args]];
  for (let word; (word = left.shift()) !== undefined;) {
    const [, typed, attached] = FLAG.exec(word) ?? [];
    if (!typed) {
      rest.push(word);
      continue;
    }
    const name = typed.replaceAll('-', '_').toLowerCase();
    const setting = FLAGS.find((flag) => flag.name === name)?.setting;
    // FoundationDB still takes a plugin, and ignores it too.
    if (!setting && name !== 'plugin') throw new TlsFault(`There is no flag --tls_${name}`);
    const value = attached ?? (setting !== 'password' && left[0]?.startsWith('--') ? undefined : left.shift());
    if (value === undefined) throw new TlsFault(`--tls_${name} needs a value`);
    if (setting && value) tls[setting] = setting === 'verifyPeers' ? addAlternative(tls[setting], value) : value;
  }
  return { tls, rest };
}

/** The arguments as they may be shown. */
export function withoutPassword(args: readonly string[]): string[] {
  const isPassword = (word = '') => FLAG.exec(word)?.[1]?.toLowerCase() === 'password';
  return args.map((word, i) => {
    if (isPassword(args[i - 1]) && !args[i - 1]!.includes('=')) return '***';
    return isPassword(word) ? word.replace(/=.*/s, '=***') : word;
  });
}

/** Fills in from the variables and the usual files. Paths become absolute, since they are read again later. */
export function withDefaults(given: TlsSettings, env = process.env): TlsSettings {
  const found: TlsSettings = Object.fromEntries(
    FLAGS.map(({ setting, name }) => [setting, given[setting] ?? (env[variableOf(name)] || undefined)]),
  );
  const absolute = (source: PemSource | undefined) => (typeof source === 'string' ? resolve(source) : source);
  const certificate = absolute(found.certificate ?? DEFAULT_FILES.find((path) => existsSync(path)));
  return { ...found, certificate, key: absolute(found.key) ?? certificate, ca: absolute(found.ca) };
}

/** The variables that hand the settings on to another program. */
export function toVariables(settings: TlsSettings): Record<string, string> {
  return Object.fromEntries(
    FLAGS.flatMap(({ setting, name }) => {
      const value = settings[setting];
      return typeof value === 'string' ? [[variableOf(name), value]] : [];
    }),
  );
}
