import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Cluster } from '../../server/client/cluster.js';
import { configure } from '../../server/client/management/configure.js';
import { getClusterStatus } from '../../server/client/management/status.js';
import { spawnTethered } from '../../server/monitor/tether.js';
import { parseConnectionString } from '../../server/protocol/cluster-file.js';
import type { Configuration } from '../../server/protocol/configuration.js';
import { DEFAULT_KNOBS } from '../../server/protocol/knobs.js';
import { Locator } from '../../server/protocol/locator.js';
import { Transport } from '../../server/protocol/rpc/transport.js';
import { createNodeRuntime } from '../../server/runtime/node/index.js';
import { reservePorts } from '../../server/runtime/node/testing/ports.js';
import { randomText } from '../../server/runtime/random.js';
import { Scope } from '../../server/runtime/scope.js';
import { eventually } from './eventually.js';
import { programPath } from './tools.js';

export const serverProgram = programPath('fdbserver');

const PATIENCE = 90_000;

export interface ServerOptions {
  class?: string;
  /** Each server has a zone of its own unless given. */
  zone?: string;
  args?: string[];
}

export interface EngineOptions {
  /** A number of servers, or the options of each. One unless given. */
  servers?: number | ServerOptions[];
  /** How many of the first servers coordinate: three if there are that many, otherwise one. */
  coordinators?: number;
  /** For `configure new`, over `single ssd`. With false, no database is created. */
  configuration?: Partial<Configuration> | false;
  /** Flags for every server. */
  args?: string[];
}

/** One built fdbserver, with a folder and a cluster file of its own. It cannot outlive the test's process. */
export class Server {
  readonly dataFolder: string;
  readonly traceFolder: string;
  readonly clusterFile: string;
  /** All that it has printed, on both streams, since it last started. */
  output = '';
  private child: ChildProcess | undefined;
  private closed: Promise<unknown> | undefined;

  constructor(
    folder: string,
    readonly address: string,
    connectionString: string,
    private readonly args: string[],
  ) {
    this.dataFolder = join(folder, 'data');
    this.traceFolder = join(folder, 'trace');
    this.clusterFile = join(folder, 'fdb.cluster');
    mkdirSync(this.traceFolder, { recursive: true });
    writeFileSync(this.clusterFile, `${connectionString}\n`);
  }

  get running(): boolean {
    return this.child?.exitCode === null && this.child.signalCode === null;
  }

  /** Resolves once it listens. `overrides` are further flags for this run. */
  async start(overrides: string[] = []): Promise<void> {
    const places = ['-p', this.address, '-C', this.clusterFile, '-d', this.dataFolder, '-L', this.traceFolder];
    const args = [serverProgram, ...places, '--trace_format', 'json', ...this.args, ...overrides];
    const child = (this.child = spawnTethered(process.execPath, args, { stdio: ['ignore', 'pipe', 'pipe'] }));
    this.closed = once(child, 'close');
    this.output = '';
    await new Promise<void>((resolve, reject) => {
      for (const stream of [child.stdout!, child.stderr!]) {
        stream.setEncoding('utf8').on('data', (text) => /^Listening on/m.test((this.output += text)) && resolve());
      }
      this.closed!.then(() => reject(new Error(`fdbserver ${this.address} ended:\n${this.output}`)), reject);
    });
  }

  /** Resolves once it has gone. */
  async kill(signal: NodeJS.Signals = 'SIGKILL'): Promise<void> {
    this.child?.kill(signal);
    await this.closed;
  }

  async restart(): Promise<void> {
    await this.kill();
    await this.start();
  }

  /** For SIGSTOP and SIGCONT. */
  signal(signal: NodeJS.Signals): void {
    this.child?.kill(signal);
  }

  /** The trace events of all its runs, oldest first. */
  events(): Record<string, string>[] {
    const texts = readdirSync(this.traceFolder).map((name) => readFileSync(join(this.traceFolder, name), 'utf8'));
    const events = texts.flatMap((text) => text.split('\n').slice(0, -1)).map((line) => JSON.parse(line));
    return events.sort((a, b) => a.Time - b.Time);
  }
}

/** A database of real fdbserver processes on loopback. Build first, and call `destroy` at the end. */
export class Engine {
  readonly folder = mkdtempSync(join(tmpdir(), 'fdb-engine-'));
  /** For clients. It follows changes of coordinators. */
  readonly clusterFile = join(this.folder, 'fdb.cluster');
  readonly servers: Server[] = [];
  readonly scope = new Scope(createNodeRuntime({ background: true }));
  /** The engine's own client, in the test's process: `engine.client.run(engine.scope, async (txn) => ...)`. */
  readonly client: Cluster;
  private readonly locator: Locator;

  private constructor(
    private readonly ports: Awaited<ReturnType<typeof reservePorts>>,
    coordinators: string[],
    private readonly args: string[],
  ) {
    const { runtime } = this.scope;
    const connectionString = `test:${randomText(runtime.random, 12)}@${coordinators.join(',')}`;
    writeFileSync(this.clusterFile, `${connectionString}\n`);
    const transport = new Transport(this.scope, DEFAULT_KNOBS.failureTimeoutMs);
    const host = { runtime, transport, knobs: DEFAULT_KNOBS };
    this.locator = new Locator(this.scope, host, parseConnectionString(connectionString), this.clusterFile);
    this.client = Cluster.connect(this.scope, host, this.locator);
  }

  /** Resolves once the database takes commits, or with `configuration: false` once every server listens. */
  static async start({
    servers = 1,
    coordinators,
    configuration = {},
    args = [],
  }: EngineOptions = {}): Promise<Engine> {
    const options = typeof servers === 'number' ? Array.from({ length: servers }, () => ({})) : servers;
    const ports = await reservePorts();
    const addresses = options.map(() => `127.0.0.1:${ports.next()}`);
    const engine = new Engine(ports, addresses.slice(0, coordinators ?? (options.length < 3 ? 1 : 3)), args);
    try {
      await Promise.all(options.map((server, i) => engine.add(server, addresses[i])));
      if (configuration) await engine.create(configuration);
      return engine;
    } catch (error) {
      await engine.destroy();
      throw error;
    }
  }

  /** Starts a further server. */
  async add(options: ServerOptions = {}, address = `127.0.0.1:${this.ports.next()}`): Promise<Server> {
    const number = this.servers.length;
    const zone = options.zone ?? `zone-${number}`;
    const args = ['--class', options.class ?? 'unset', '--locality_zoneid', zone, '--locality_machineid', zone];
    args.push(...this.args, ...(options.args ?? []));
    const server = new Server(join(this.folder, `${number}`), address, readFileSync(this.clusterFile, 'utf8'), args);
    this.servers.push(server);
    await server.start();
    return server;
  }

  /** The `cluster` part of `status json`. */
  status() {
    return this.scope.within(PATIENCE, (scope) => getClusterStatus(scope, this.access));
  }

  /** Waits until every running server is a member, and all data has its copies. */
  async whenHealthy(): Promise<void> {
    const probe = async () => {
      const { database_available: available, processes, data, recovery_state: recovery } = await this.status();
      const members = Object.keys(processes ?? {}).length;
      const complete = members === this.servers.filter((server) => server.running).length;
      if (available && complete && data?.state?.healthy && recovery?.name === 'fully_recovered') return true;
      throw new Error(JSON.stringify({ available, members, recovery, data }));
    };
    await eventually('the database is healthy', probe, PATIENCE);
  }

  /** What the servers have traced at error level, which only a bug causes. */
  errors(): Record<string, string>[] {
    return this.servers.flatMap((server) => server.events()).filter((event) => event.Severity === '40');
  }

  /** Ends every server and removes every file. With `FDB_KEEP_TEST_FILES` set, the files stay for a look. */
  async destroy(): Promise<void> {
    this.scope.close();
    await Promise.all(this.servers.map((server) => server.kill()));
    this.ports.release();
    if (!process.env.FDB_KEEP_TEST_FILES) rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }

  private get access() {
    return { host: this.client.host, locator: this.locator };
  }

  private create(configuration: Partial<Configuration>): Promise<void> {
    const change = { redundancyMode: 'single', storageEngine: 'ssd', ...configuration } as const;
    return this.scope.within(PATIENCE, async (scope) => {
      const outcome = await configure(scope, this.access, change, { create: true });
      if (outcome !== 'created') throw new Error(`configure new answered ${outcome}`);
      // A write conflict alone makes a real commit, and leaves the database empty.
      await this.client.run(scope, async (txn) => txn.addWriteConflict({ begin: '', end: '\0' }));
    });
  }
}
