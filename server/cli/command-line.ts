import { parseArgs } from 'node:util';
import { COMPATIBLE_VERSION, PACKAGE_VERSION, PROTOCOL_NAME } from '../protocol/release.js';
import { describeError, Fault } from '../runtime/faults.js';
import { takeTlsFlags, TLS_HELP, type TlsSettings } from '../runtime/node/tls/settings.js';
import { parseAmount } from './command.js';

export interface CommandLine {
  readonly clusterFile?: string;
  readonly exec?: string;
  /** In milliseconds. */
  readonly timeout?: number;
  readonly initialStatus: boolean;
  readonly tls: TlsSettings;
  /** Text to print instead of connecting. */
  readonly reply?: string;
}

const USAGE = `Usage: fdbcli [OPTIONS]

Administers a FoundationDB cluster, and reads and writes its keys. Type \`help' at its prompt for the commands.

  -C, --cluster-file FILE   the cluster file; otherwise $FDB_CLUSTER_FILE, ./fdb.cluster, then the system's
      --exec COMMANDS       run these, separated by ';', and exit: with 1 at the first that fails
      --timeout SECONDS     exit with 1 after this long
      --no-status           do not check the database at start-up
  -v, --version             print the version
  -h, --help                print this text

${TLS_HELP}`;

const FLAGS = {
  'cluster-file': { type: 'string', short: 'C' },
  exec: { type: 'string', multiple: true },
  timeout: { type: 'string' },
  'no-status': { type: 'boolean' },
  version: { type: 'boolean', short: 'v' },
  help: { type: 'boolean', short: 'h' },
  // Apple's client-side tracing and hints, which scripts often pass.
  log: { type: 'boolean' },
  'log-dir': { type: 'string' },
  'log-group': { type: 'string' },
  'trace-format': { type: 'string' },
  'no-hints': { type: 'boolean' },
} as const;

function describeVersion(version: string): string {
  return [
    `FoundationDB CLI ${version.split('.').slice(0, 2).join('.')} (v${version})`,
    `source version fdb-operator-${PACKAGE_VERSION}`,
    `protocol ${PROTOCOL_NAME}`,
  ].join('\n');
}

function readFlags(args: readonly string[]) {
  const dashed = args.map((arg) => arg.replace(/^--[\w-]+/, (flag) => flag.replaceAll('_', '-')));
  try {
    return parseArgs({ args: dashed, options: FLAGS }).values;
  } catch (error) {
    throw new Fault(`ERROR: ${describeError(error).split('\n')[0]}\nTry \`fdbcli --help' for the options.`);
  }
}

export function parseCommandLine(args: readonly string[], env: NodeJS.ProcessEnv): CommandLine {
  const { tls, rest } = takeTlsFlags(args);
  const flags = readFlags(rest);
  const seconds = parseAmount(flags.timeout ?? '0');
  if (seconds === undefined) throw new Fault(`ERROR: --timeout takes a number of seconds, not \`${flags.timeout}'`);
  // An empty name, as from a variable that is not set, must not lead to the default cluster.
  if (flags['cluster-file'] === '') throw new Fault('ERROR: the name of the cluster file is empty');
  const version = flags.version ? describeVersion(env.FDB_REPORTED_VERSION || COMPATIBLE_VERSION) : undefined;
  return {
    clusterFile: flags['cluster-file'],
    exec: flags.exec?.join(';'),
    timeout: seconds * 1000 || undefined,
    initialStatus: !flags['no-status'],
    tls,
    reply: flags.help ? USAGE : version,
  };
}
