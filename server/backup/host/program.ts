// What the programs for backup and DR share: common flags, the way to the database and the stores, and exits.
import { mkdirSync } from 'node:fs';
import { hostname } from 'node:os';
import { Command, Option } from 'commander';
import { Cluster } from '../../client/cluster.js';
import { findClusterFile } from '../../client/find-cluster-file.js';
import type { ConnectionString } from '../../protocol/cluster-file.js';
import { type Knobs, readKnobs } from '../../protocol/knobs.js';
import { Locator, readClusterFile } from '../../protocol/locator.js';
import { COMPATIBLE_VERSION, PACKAGE_VERSION, PROTOCOL_NAME } from '../../protocol/release.js';
import { Transport } from '../../protocol/rpc/transport.js';
import { Fault } from '../../runtime/faults.js';
import { createNodeRuntime } from '../../runtime/node/index.js';
import { connectionNotice } from '../../runtime/node/refusals.js';
import type { Sockets } from '../../runtime/node/sockets.js';
import { diskFault } from '../../runtime/node/system-error.js';
import { checkTls } from '../../runtime/node/tls/credentials.js';
import { takeTlsFlags, TLS_HELP, type TlsSettings, withDefaults } from '../../runtime/node/tls/settings.js';
import { TraceFiles } from '../../runtime/node/trace-files.js';
import type { Trace, TraceDetails } from '../../runtime/runtime.js';
import { Scope } from '../../runtime/scope.js';
import { NotRunning } from '../capture/control.js';
import type { OpenStore } from '../container/blob-store.js';
import { Container } from '../container/container.js';
import { UnsafeExpiry } from '../container/expiry.js';
import { InvalidRestoreVersion } from '../container/restore-plan.js';
import { InvalidUrl, withoutSecrets } from '../container/url.js';
import { command, type Operator } from '../jobs.js';
import { DestinationNotEmpty } from '../restore/control.js';
import { repeated } from './arguments.js';
import { storeOpener } from './stores.js';

const PROGRESS_INTERVAL = 5000;
const INVALID_URL_EXIT = 10;
const TRACE_FILE_BYTES = 10 * 2 ** 20;
/** FoundationDB's flags that take a value and change nothing here. */
const WITHOUT_EFFECT = ['memory', 'parentpid'];

export const print = (...lines: string[]): void => void process.stdout.write(`${lines.join('\n')}\n`);
export const warn = (line: string): void => void process.stderr.write(`${line}\n`);

class NoSuchBackup extends Fault {
  constructor() {
    super('Backup does not exist');
  }
}

/** FoundationDB's last line for each failure, which scripts match on. */
const VERDICTS: [new (...args: never[]) => Fault, string | undefined][] = [
  [NotRunning, 'Backup unneeded request'],
  [UnsafeExpiry, 'Cannot expire requested data from backup without violating minimum restorability'],
  [InvalidRestoreVersion, 'Invalid restore version'],
  [DestinationNotEmpty, undefined],
  [NoSuchBackup, undefined],
];

interface CommonFlags {
  readonly blobCredentials?: readonly string[];
  readonly log?: boolean;
  readonly logdir?: string;
  readonly loggroup?: string;
  readonly traceFormat?: 'xml' | 'json';
}

/** One run of a command. */
export class Session {
  readonly openStore: OpenStore;
  private lastProgress: number;

  constructor(
    readonly scope: Scope,
    readonly knobs: Knobs,
    flags: CommonFlags,
    private readonly tls: TlsSettings,
    readonly sockets: Sockets,
  ) {
    const { env } = process;
    const { ca, certificate, verifyPeers } = withDefaults(tls);
    this.openStore = storeOpener({
      env,
      credentialFiles: [...(flags.blobCredentials ?? []), ...(env.FDB_BLOB_CREDENTIALS ?? '').split(':')].filter(
        Boolean,
      ),
      caFile: ca as string | undefined,
      withPublicRoots: certificate !== undefined,
      verifyPeers,
    });
    this.lastProgress = scope.runtime.clock.now();
  }

  /** Also fails if the TLS settings will not do for that cluster. */
  async readClusterFile(path: string): Promise<ConnectionString> {
    const connection = await readClusterFile(this.scope.runtime.disk, path);
    checkTls(this.tls, connection.coordinators);
    return connection;
  }

  /** Does not wait for the database, which may be gone. */
  async open(path: string): Promise<Operator> {
    const { scope, knobs, openStore } = this;
    const connection = await this.readClusterFile(path);
    const host = { runtime: scope.runtime, knobs, transport: new Transport(scope, knobs.failureTimeoutMs) };
    return { scope, openStore, cluster: Cluster.connect(scope, host, new Locator(scope, host, connection, path)) };
  }

  /** Waits until the database answers. */
  async connect(clusterFile: string | undefined): Promise<Operator> {
    const path = findClusterFile(clusterFile);
    const operator = await this.open(path);
    const stop = this.scope.runtime.clock.setTimer(PROGRESS_INTERVAL, () =>
      warn(`Waiting for the database of ${path}...`),
    );
    await command(operator, (txn) => txn.getReadVersion()).finally(stop);
    return operator;
  }

  async existingContainer(url: string): Promise<Container> {
    const container = await Container.open(this.scope, this.openStore, url);
    if (!(await container.exists())) throw new NoSuchBackup();
    return container;
  }

  /** Prints the line if the command has been silent for a while. Stdout stays as scripts expect it. */
  progress(line: string): void {
    const now = this.scope.runtime.clock.now();
    if (now - this.lastProgress < PROGRESS_INTERVAL) return;
    this.lastProgress = now;
    warn(line);
  }
}

/** Problems go to stderr, where a pod's log shows them, and with `--log` all events go to trace files. */
function traceFor({ log, logdir = '.', loggroup = 'default', traceFormat = 'xml' }: CommonFlags): Trace {
  let files: TraceFiles | undefined;
  if (log) {
    try {
      mkdirSync(logdir, { recursive: true });
    } catch (error) {
      throw diskFault('create', logdir, error);
    }
    const sizes = { rollBytes: TRACE_FILE_BYTES, keepBytes: 10 * TRACE_FILE_BYTES };
    files = new TraceFiles(
      { folder: logdir, format: traceFormat, logGroup: loggroup, ...sizes },
      `${hostname()}:${process.pid}`,
      warn,
    );
    process.on('exit', () => files!.close());
  }
  const show = (event: string, details?: TraceDetails) =>
    warn(`${new Date().toISOString()} ${event} ${JSON.stringify(details ?? {})}`);
  return {
    info: (event, details) => files?.info(event, details),
    warn(event, details) {
      files?.warn(event, details);
      const notice = connectionNotice(event, details);
      if (notice) warn(`WARNING: ${notice}`);
      if (event.endsWith('Failed') && details?.tag) show(event, details);
    },
    error: (event, details) => (files ? files.error(event, details) : show(event, details)),
  };
}

/** Takes `_` and `-` alike in a flag's name, takes the knobs and TLS flags out, and drops the localities. */
function normalize(args: readonly string[]) {
  const { tls, rest: left } = takeTlsFlags(args);
  const [words, knobs] = [[] as string[], new Map<string, string>()];
  for (let word; (word = left.shift()) !== undefined;) {
    const [, family, name, attached] = /^--(knob|locality)[_-]([^=]+)(?:=(.*))?$/s.exec(word) ?? [];
    const value = family && (attached ?? left.shift() ?? '');
    if (family === 'knob') knobs.set(name!.replaceAll('-', '_').toLowerCase(), value!);
    if (!family) words.push(word.replace(/^--[\w-]+/, (flag) => flag.replaceAll('_', '-')));
  }
  return { words, knobs, tls };
}

export class Program {
  readonly root: Command;
  private args!: ReturnType<typeof normalize>;

  /** `failure` is the last line of an error that has no verdict of its own. */
  constructor(
    name: string,
    summary: string,
    private readonly failure: string,
  ) {
    const version = `FoundationDB ${COMPATIBLE_VERSION.replace(/\.\d+$/, '')} (v${COMPATIBLE_VERSION})\nsource version fdb-operator ${PACKAGE_VERSION}\nprotocol ${PROTOCOL_NAME}`;
    this.root = new Command(name)
      .description(summary)
      .enablePositionalOptions()
      .version(version, '-v, --version')
      .showHelpAfterError(`Try \`${name} --help' for more information.`)
      .configureOutput({
        outputError: (text, write) => write(text.replace(/^error/, 'ERROR').replace(/blobstore:\S+/g, withoutSecrets)),
      });
  }

  /** Gives a command the common flags and its action. */
  define<Flags>(command: Command, action: (session: Session, flags: Flags) => Promise<unknown>): void {
    command
      .option(
        '--blob-credentials <FILE>',
        'a JSON file of keys; repeatable, and before $FDB_BLOB_CREDENTIALS',
        repeated,
      )
      .addHelpText('after', `\n${TLS_HELP}`)
      .option('--log', 'write trace files')
      .option('--logdir <FOLDER>', 'where they go (default .)')
      .option('--loggroup <NAME>', 'the LogGroup of every event')
      .addOption(new Option('--trace-format <FORMAT>', 'default xml').choices(['xml', 'json']))
      .addOption(new Option('-q, --quiet').hideHelp())
      .addOption(new Option('--crash').hideHelp());
    for (const name of WITHOUT_EFFECT) command.addOption(new Option(`--${name} <VALUE>`).hideHelp());
    command.action((flags: Flags & CommonFlags) => {
      const knobs = readKnobs(this.args.knobs, Fault);
      const { tls } = this.args;
      const runtime = createNodeRuntime({ trace: traceFor(flags), knobs, tls });
      return new Scope(runtime).run(async (scope) => {
        await action(new Session(scope, knobs, flags, tls, runtime.sockets), flags);
      });
    });
  }

  async run(): Promise<never> {
    // The reader has gone, as after `| head`.
    process.stdout.on('error', () => process.exit(1));
    const code = await this.parse().then(
      () => 0,
      (error: unknown) => this.report(error),
    );
    // Pipes take their text in the background.
    for (const stream of [process.stdout, process.stderr]) await new Promise((resolve) => stream.write('', resolve));
    process.exit(code);
  }

  private async parse(): Promise<void> {
    this.args = normalize(process.argv.slice(2));
    await this.root.parseAsync(this.args.words, { from: 'user' });
  }

  private report(error: unknown): number {
    if (!(error instanceof Fault)) throw error;
    warn(`ERROR: ${error.message}`);
    if (error instanceof InvalidUrl) {
      warn(`Try \`${this.root.name()} --help' for more information.`);
      return INVALID_URL_EXIT;
    }
    const [, verdict = error.message] = VERDICTS.find(([kind]) => error instanceof kind) ?? [Fault, this.failure];
    if (error instanceof InvalidRestoreVersion) warn(`ERROR: ${verdict}`);
    warn(`Fatal Error: ${verdict}`);
    return 1;
  }
}

export const CLUSTER_FILE_FLAG = [
  '-C, --cluster-file <FILE>',
  'else $FDB_CLUSTER_FILE, ./fdb.cluster, the system-wide file',
] as const;
