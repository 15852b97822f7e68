// Turns fdbserver's arguments into what they ask for. Touches nothing.
import { type Address, formatAddress, isTls, parseAddress } from '../../protocol/address.js';
import { isKnob, type Knobs, readKnobs } from '../../protocol/knobs.js';
import { parseProcessClass, PROCESS_CLASSES, type ProcessClass } from '../../protocol/process.js';
import { takeTlsFlags, type TlsSettings } from '../../runtime/node/tls/settings.js';
import { type FlagName, type Flags, readFlags, UsageError } from './flags.js';
import type { TraceSettings } from '../../runtime/node/trace-files.js';

export type Command =
  | { readonly kind: 'help' | 'version' }
  | { readonly kind: 'simulation'; readonly seed: number | undefined; readonly verbose: boolean }
  | ServeCommand;

export interface Listener {
  /** The host may be `auto`. */
  readonly publicAddress: Address;
  /** Undefined for the public one. */
  readonly listenAddress: string | undefined;
}

export interface ServeCommand {
  readonly kind: 'serve';
  /** One, or one with TLS and one without. */
  readonly listeners: readonly Listener[];
  readonly tls: TlsSettings;
  readonly clusterFile: string | undefined;
  readonly seedClusterFile: string | undefined;
  readonly seedConnectionString: string | undefined;
  readonly dataFolder: string;
  readonly trace: TraceSettings;
  readonly processClass: ProcessClass;
  readonly locality: Readonly<Record<string, string>>;
  readonly knobs: Knobs;
  readonly memoryLimitBytes: number;
  readonly storageMemoryBytes: number;
  readonly snapshotPrograms: readonly string[];
  /** Flags and knobs of Apple's engine that were given, and mean nothing to this one. */
  readonly withoutEffect: readonly string[];
}

const UNITS = { B: 1, KB: 1e3, KiB: 2 ** 10, MB: 1e6, MiB: 2 ** 20, GB: 1e9, GiB: 2 ** 30, TB: 1e12, TiB: 2 ** 40 };

export function parseCommandLine(args: readonly string[]): Command {
  const { tls, rest } = takeTlsFlags(args);
  const flags = readFlags(rest);
  if (flags.named.has('help')) return { kind: 'help' };
  if (flags.named.has('version')) return { kind: 'version' };
  const role = text(flags, 'role') ?? 'fdbd';
  if (role === 'simulation') {
    return { kind: 'simulation', seed: wholeNumber(flags, 'seed'), verbose: flags.named.has('verbose') };
  }
  if (role !== 'fdbd') throw new UsageError(`--role is fdbd or simulation, not "${role}"`);
  return serveCommand(flags, tls);
}

function serveCommand(flags: Flags, tls: TlsSettings): ServeCommand {
  const listeners = readListeners(flags);
  if (text(flags, 'seed_cluster_file') && text(flags, 'seed_connection_string')) {
    throw new UsageError('Give --seed_cluster_file or --seed_connection_string, not both');
  }
  const unknownKnobs = [...flags.families.knob.keys()].filter((name) => !isKnob(name));
  return {
    kind: 'serve',
    listeners,
    tls,
    clusterFile: path(flags, 'cluster_file'),
    seedClusterFile: text(flags, 'seed_cluster_file'),
    seedConnectionString: text(flags, 'seed_connection_string'),
    dataFolder: path(flags, 'datadir') ?? `fdb/${listeners[0]!.publicAddress.port}`,
    trace: readTraceSettings(flags),
    processClass: readClass(flags),
    locality: readLocality(flags),
    knobs: readKnobs(flags.families.knob, UsageError),
    memoryLimitBytes: size(flags, 'memory', 'MiB') ?? 8 * UNITS.GiB,
    storageMemoryBytes: size(flags, 'storage_memory', 'MB') ?? UNITS.GiB,
    snapshotPrograms: readSnapshotPrograms(flags),
    withoutEffect: [...flags.withoutEffect, ...unknownKnobs.map((name) => `--knob_${name}`)],
  };
}

/** The last value wins. An empty one, as from `class =` in a conf file, stands for the default. */
function text(flags: Flags, name: FlagName): string | undefined {
  return flags.named.get(name)?.at(-1)?.trim() || undefined;
}

/** An empty path is more likely an unset variable than a wish for another cluster's file or a new, empty folder. */
function path(flags: Flags, name: FlagName): string | undefined {
  const value = flags.named.get(name)?.at(-1);
  if (value === '') throw new UsageError(`--${name} is empty`);
  return value;
}

function wholeNumber(flags: Flags, name: FlagName): number | undefined {
  const value = text(flags, name);
  if (value === undefined) return undefined;
  if (!/^\d{1,15}$/.test(value)) throw new UsageError(`--${name} must be a whole number, not "${value}"`);
  return Number(value);
}

function size(flags: Flags, name: FlagName, bareUnit: keyof typeof UNITS): number | undefined {
  const value = text(flags, name);
  if (value === undefined) return undefined;
  const [, number, unit] = /^(\d+(?:\.\d+)?)\s*([a-z]*)$/i.exec(value) ?? [];
  const factor = Object.entries(UNITS).find(([known]) => known.toLowerCase() === (unit || bareUnit).toLowerCase())?.[1];
  if (!number || !factor) {
    throw new UsageError(`--${name} must be a number with one of ${Object.keys(UNITS).join(', ')}, not "${value}"`);
  }
  return Math.floor(Number(number) * factor);
}

function addresses(flags: Flags, name: FlagName): string[] {
  const values = flags.named.get(name)?.flatMap((value) => value.split(',').map((part) => part.trim())) ?? [];
  return [...new Set(values)].filter(Boolean);
}

function readListeners(flags: Flags): Listener[] {
  const [given, bound] = [addresses(flags, 'public_address'), addresses(flags, 'listen_address')];
  const publics = given.map(readPublicAddress);
  if (publics.length === 0) throw new UsageError('--public_address is needed, such as -p auto:4500');
  if (new Set(publics.map(({ tls }) => tls)).size < publics.length) {
    throw new UsageError(
      `--public_address takes one address, or one with :tls and one without, not ${given.join(' and ')}`,
    );
  }
  const binds = bound.map(readListenAddress);
  if (binds.some(Boolean) && binds.length !== publics.length) {
    throw new UsageError(`--listen_address takes one address for each public one, not ${bound.join(' and ')}`);
  }
  return publics.map((publicAddress, i) => {
    const listenAddress = binds[i];
    if (listenAddress && isTls(listenAddress) !== publicAddress.tls) {
      throw new UsageError(`--listen_address ${bound[i]} and --public_address ${given[i]} must agree on :tls`);
    }
    return { publicAddress, listenAddress };
  });
}

function readPublicAddress(value: string): Address {
  const address = parseAddress(value);
  if (!address) throw new UsageError(`--public_address must be IP:PORT, [IPV6]:PORT or auto:PORT, not "${value}"`);
  if (address.host === '0.0.0.0' || address.host === '::') {
    throw new UsageError(`Others cannot reach --public_address ${value}; give that as --listen_address`);
  }
  return address;
}

function readListenAddress(value: string): string | undefined {
  if (value.toLowerCase() === 'public') return undefined;
  const address = parseAddress(value);
  if (!address) throw new UsageError(`--listen_address must be IP:PORT, [IPV6]:PORT or public, not "${value}"`);
  return formatAddress(address);
}

function readTraceSettings(flags: Flags): TraceSettings {
  const format = text(flags, 'trace_format')?.toLowerCase() ?? 'xml';
  if (format !== 'xml' && format !== 'json') throw new UsageError(`--trace_format is xml or json, not "${format}"`);
  const rollBytes = size(flags, 'logsize', 'B') ?? 10 * UNITS.MiB;
  const files = wholeNumber(flags, 'maxlogs');
  return {
    folder: text(flags, 'logdir') ?? '.',
    format,
    rollBytes,
    keepBytes: size(flags, 'maxlogssize', 'B') ?? (files === undefined ? 100 * UNITS.MiB : files * rollBytes),
    logGroup: text(flags, 'loggroup') ?? 'default',
  };
}

function readClass(flags: Flags): ProcessClass {
  const name = text(flags, 'class') ?? 'unset';
  const processClass = parseProcessClass(name.toLowerCase());
  if (!processClass) throw new UsageError(`--class is one of ${PROCESS_CLASSES.join(', ')}, not "${name}"`);
  return processClass;
}

function readLocality(flags: Flags): Record<string, string> {
  const shortForms = { machineid: text(flags, 'machine_id'), dcid: text(flags, 'datacenter_id') };
  const entries = [...Object.entries(shortForms), ...flags.families.locality];
  return Object.fromEntries(entries.filter((entry): entry is [string, string] => Boolean(entry[1])));
}

/** FoundationDB's manual puts the list in quotes, which a conf file passes on. */
function readSnapshotPrograms(flags: Flags): string[] {
  const paths = (flags.named.get('whitelist_binpath') ?? []).flatMap((list) => list.split(','));
  return paths.map((each) => each.trim().replace(/^"|"$/g, '')).filter(Boolean);
}
