import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { reservePorts } from '../../server/runtime/node/testing/ports.js';
import { eventually } from '../support/eventually.js';
import type { Contender } from './contenders.js';
import { ENVIRONMENT, Process } from './process.js';

const SERVERS = { single: 1, double: 3 };
export type Mode = keyof typeof SERVERS;

/** A database of one contender on loopback, with default settings. */
export class Deployment {
  readonly folder = mkdtempSync(join(tmpdir(), 'fdb-bench-'));
  readonly clusterFile = join(this.folder, 'fdb.cluster');
  readonly servers: Process[] = [];
  readonly addresses: string[] = [];
  db;
  private readonly agents: Process[] = [];

  private constructor(
    readonly contender: Contender,
    private readonly ports: Awaited<ReturnType<typeof reservePorts>>,
  ) {}

  /** The database lasts as long as `work`. */
  static async use<T>(contender: Contender, mode: Mode, work: (deployment: Deployment) => Promise<T>): Promise<T> {
    const deployment = new Deployment(contender, await reservePorts());
    try {
      await deployment.create(mode);
      return await work(deployment);
    } finally {
      await deployment.destroy();
    }
  }

  addServer(address = this.nextAddress()): void {
    const zone = `zone-${this.addresses.push(address)}`;
    const places = ['-p', address, '-C', this.clusterFile, '-d', join(this.folder, zone), '-L', this.folder];
    const flags = ['--locality_zoneid', zone, '--locality_machineid', zone, '--whitelist_binpath', '/bin/bash'];
    this.servers.push(new Process([...this.contender.program('fdbserver'), ...places, ...flags]));
  }

  addAgent(name: string, ...args: string[]): void {
    this.agents.push(new Process([...this.contender.program(name), ...args]));
  }

  async run(name: string, ...args: string[]): Promise<string> {
    const [file, ...first] = this.contender.program(name);
    return (await promisify(execFile)(file, [...first, ...args], { env: ENVIRONMENT, maxBuffer: 2 ** 28 })).stdout;
  }

  fdbcli(commands: string): Promise<string> {
    return this.run('fdbcli', '-C', this.clusterFile, '--exec', commands);
  }

  /** Until every server is a member, and no data is on the move. */
  async whenSettled(): Promise<void> {
    const settled = async () => {
      const { processes, data, recovery_state: recovery } = JSON.parse(await this.fdbcli('status json')).cluster;
      const complete = Object.keys(processes).length === this.servers.length;
      return complete && data.state.name === 'healthy' && recovery.name === 'fully_recovered';
    };
    await eventually('the database has settled', settled, 600_000);
  }

  /** Its files stay until `work` ends. */
  async stop(): Promise<void> {
    this.db?.close();
    this.db = undefined;
    await Promise.all([...this.agents, ...this.servers].map((each) => each.kill()));
  }

  private nextAddress(): string {
    return `127.0.0.1:${this.ports.next()}`;
  }

  private async create(mode: Mode): Promise<void> {
    const addresses = Array.from({ length: SERVERS[mode] }, () => this.nextAddress());
    writeFileSync(this.clusterFile, `bench:bench@${addresses.join(',')}\n`);
    for (const address of addresses) this.addServer(address);
    await this.fdbcli(`configure new ${mode} ssd`);
    this.db = this.contender.client.open(this.clusterFile);
  }

  private async destroy(): Promise<void> {
    await this.stop();
    this.ports.release();
    rmSync(this.folder, { recursive: true, force: true });
  }
}
