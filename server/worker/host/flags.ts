import { Fault } from '../../runtime/faults.js';
import { TLS_HELP } from '../../runtime/node/tls/settings.js';

/** What the user typed is wrong. */
export class UsageError extends Fault {}

interface Flag {
  readonly aliases?: readonly string[];
  /** Names the value, if the flag takes one. */
  readonly value?: string;
  /** A flag without help is one of Apple's that has no effect here. */
  readonly help?: string;
}

const FLAGS = {
  public_address: {
    aliases: ['-p'],
    value: 'ADDRESS',
    help: 'IP:PORT at which others reach this process, or auto:PORT; either may end in :tls',
  },
  listen_address: { aliases: ['-l'], value: 'ADDRESS', help: 'IP:PORT to bind, or public (the default)' },
  cluster_file: { aliases: ['-C'], value: 'FILE', help: 'else $FDB_CLUSTER_FILE, ./fdb.cluster, the system-wide file' },
  seed_cluster_file: { value: 'FILE', help: 'copied to the cluster file if that does not exist' },
  seed_connection_string: { value: 'STRING', help: 'written to the cluster file if that does not exist' },
  datadir: { aliases: ['-d'], value: 'FOLDER', help: 'where the data lives (default fdb/PORT)' },
  logdir: { aliases: ['-L'], value: 'FOLDER', help: 'where trace files go (default .)' },
  logsize: { aliases: ['-Rs'], value: 'SIZE', help: 'begin a new trace file at this size (default 10MiB)' },
  maxlogssize: { value: 'SIZE', help: 'remove the oldest trace files beyond this; 0B keeps all (default 100MiB)' },
  maxlogs: { value: 'COUNT', help: 'the same, as a number of files' },
  loggroup: { value: 'NAME', help: 'the LogGroup of every trace event' },
  trace_format: { value: 'FORMAT', help: 'xml (the default) or json' },
  class: { aliases: ['-c'], value: 'CLASS', help: 'the roles that this process prefers: storage, log, stateless, ...' },
  memory: { aliases: ['-m'], value: 'SIZE', help: 'exit when using more; 0 for no limit (default 8GiB)' },
  storage_memory: { aliases: ['-M'], value: 'SIZE', help: 'the most that the memory engine may hold (default 1GiB)' },
  machine_id: { aliases: ['-i'], value: 'ID', help: 'short for --locality_machineid' },
  datacenter_id: { aliases: ['-a'], value: 'ID', help: 'short for --locality_dcid' },
  whitelist_binpath: { value: 'PATHS', help: 'the programs that a snapshot may run, with commas between them' },
  role: { aliases: ['-r'], value: 'ROLE', help: 'fdbd (the default) or simulation' },
  seed: { aliases: ['-s'], value: 'SEED', help: 'the simulation to run (default: a random one)' },
  verbose: { help: "print a simulation's trace events" },
  version: { aliases: ['-v'], help: 'print the version' },
  help: { aliases: ['-h', '-?', '--dev_help'], help: 'print this text' },
  blob_credential_file: { value: 'FILE' },
  buggify: { aliases: ['-b'], value: 'ON' },
  cache_memory: { value: 'SIZE' },
  config_path: { value: 'PATH' },
  crash: {},
  data_filesystem: { value: 'PATH' },
  io_trust_seconds: { value: 'SECONDS' },
  io_trust_warn_only: {},
  memory_vsize: { value: 'SIZE' },
  metrics_cluster: { value: 'FILE' },
  metrics_prefix: { value: 'PREFIX' },
  no_config_db: {},
  parentpid: { value: 'PID' },
  traceclock: { value: 'CLOCK' },
  tracer: { value: 'TRACER' },
} satisfies Record<string, Flag>;

export type FlagName = keyof typeof FLAGS;

/** Flags whose names go on after these words. Each takes a value. */
const FAMILIES = ['knob', 'locality', 'profiler'] as const;

const ENTRIES = Object.entries(FLAGS) as [FlagName, Flag][];

export interface Flags {
  /** Every value given for each flag, in order. */
  readonly named: ReadonlyMap<FlagName, readonly string[]>;
  readonly families: Readonly<Record<(typeof FAMILIES)[number], ReadonlyMap<string, string>>>;
  readonly withoutEffect: readonly string[];
}

/** Takes `-` and `_` alike, and a value after `=` or as the next word. */
export function readFlags(args: readonly string[]): Flags {
  const named = new Map<FlagName, string[]>();
  const families = { knob: new Map(), locality: new Map(), profiler: new Map() };
  const withoutEffect: string[] = [];
  const words = [...args];
  for (let word; (word = words.shift()) !== undefined;) {
    const [, typed, attached] = /^(-[^=]+)(?:=(.*))?$/s.exec(word) ?? [];
    if (!typed) throw new UsageError(`"${word}" is not a flag, and follows none that takes a value`);
    const spelling = typed.startsWith('--') ? `--${typed.slice(2).replaceAll('-', '_').toLowerCase()}` : typed;
    const takeValue = () => {
      const value = attached ?? (words[0]?.startsWith('--') ? undefined : words.shift());
      if (value === undefined) throw new UsageError(`${typed} needs a value`);
      return value;
    };
    const family = FAMILIES.find((name) => new RegExp(`^--${name}_.`).test(spelling));
    if (family) {
      families[family].set(spelling.slice(family.length + 3), takeValue());
      if (family === 'profiler') withoutEffect.push(spelling);
      continue;
    }
    const [name, flag] = ENTRIES.find(([n, f]) => spelling === `--${n}` || f.aliases?.includes(spelling)) ?? [];
    if (!name || !flag) throw new UsageError(`There is no flag ${typed}`);
    named.set(name, [...(named.get(name) ?? []), flag.value ? takeValue() : '']);
    if (!flag.help) withoutEffect.push(`--${name}`);
  }
  return { named, families, withoutEffect };
}

export function helpText(): string {
  const line = (usage: string, help: string) => `  ${usage.padEnd(35)} ${help}`;
  return [
    'Usage: fdbserver -p ADDRESS [FLAGS]',
    '       fdbserver -r simulation [-s SEED]',
    '',
    ...ENTRIES.flatMap(([name, { aliases, value, help }]) =>
      help ? line(`${aliases ? `${aliases[0]}, ` : ''}--${name} ${value ?? ''}`, help) : [],
    ),
    line('--locality_KEY VALUE', 'where this process stands: zoneid, machineid, dcid, data_hall, ...'),
    line('--knob_NAME NUMBER', 'tunes the engine'),
    '',
    TLS_HELP,
    '',
    'Give -p and -l twice to listen both with and without TLS.',
    'In a name, - and _ are alike. A SIZE is a number with B, KB, KiB, MB, MiB, GB, GiB, TB or TiB.',
  ].join('\n');
}
