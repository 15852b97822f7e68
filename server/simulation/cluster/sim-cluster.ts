import { Cluster } from '../../client/cluster.js';
import type { Admin } from '../../client/management/admin.js';
import { configure } from '../../client/management/configure.js';
import { waitForInfo } from '../../client/management/controller.js';
import { parseAddress } from '../../protocol/address.js';
import type { ConnectionString } from '../../protocol/cluster-file.js';
import type { ClusterInfo } from '../../protocol/cluster-info.js';
import type { Configuration } from '../../protocol/configuration.js';
import type { Knobs } from '../../protocol/knobs.js';
import { Locator } from '../../protocol/locator.js';
import { REDUNDANCY_MODES, type RedundancyMode, selectTeam } from '../../protocol/replication.js';
import { Transport } from '../../protocol/rpc/transport.js';
import type { Scope } from '../../runtime/scope.js';
import { Serial } from '../../runtime/serial.js';
import { expectEqual } from '../checks/expect.js';
import type { Machine } from '../world/machine.js';
import type { World } from '../world/world.js';
import { FIRST_PORT, ServerMachine } from './server-machine.js';
import type { MachineSpec, Topology } from './topology.js';

export interface Client extends Admin {
  readonly machine: Machine;
}

/** One database's machines and clients. A world may hold several. */
export class SimCluster {
  /** Those that have not been destroyed. */
  readonly servers: ServerMachine[] = [];
  readonly clients: Client[] = [];
  readonly admin: Client;
  /** Every connection string that it has had, oldest first. */
  readonly connections: ConnectionString[];
  /** What it was last told to be. */
  configuration: Configuration;
  /** The latest that the administrator has heard. */
  info: ClusterInfo = { workers: [] };
  /** Whatever changes how much the cluster can lose, or uses that up, takes its turn here. */
  readonly turns = new Serial();
  /** So does whatever locks the database. */
  readonly locks = new Serial();
  private machinesMade = 0;

  constructor(
    readonly world: World,
    readonly name: string,
    readonly topology: Topology,
    readonly knobs: Knobs,
    /** Fills the disks before anything starts, and says where the coordinators are. */
    restore?: (servers: readonly ServerMachine[]) => ConnectionString,
  ) {
    this.configuration = topology.configuration;
    for (const spec of topology.machines) this.addMachine(spec);
    const connection = restore?.(this.servers) ?? {
      description: name,
      id: 'first',
      coordinators: this.pickCoordinators(this.servers),
    };
    this.connections = [connection];
    for (const server of this.servers) server.install(connection);
    this.admin = this.addClient();
    this.admin.cluster.scope.spawn('info', (scope) =>
      waitForInfo(scope, this.admin, (info) => void (this.info = info)),
    );
  }

  get connection(): ConnectionString {
    return this.connections.at(-1)!;
  }

  async createDatabase(scope: Scope): Promise<void> {
    const outcome = await configure(scope, this.admin, this.configuration, { create: true, force: true });
    expectEqual(outcome, 'created', 'the outcome of configure new');
  }

  /** A process on a machine of its own, which is never killed but shares the network's troubles. */
  addClient(): Client {
    const machine = this.world.addMachine(`${this.name}-client${this.clients.length}`);
    const runtime = machine.start();
    const { scope } = runtime;
    scope.onClose(() => this.world.fail(scope.failure));
    const host = { runtime, knobs: this.knobs, transport: new Transport(scope, this.knobs.failureTimeoutMs) };
    const locator = new Locator(scope, host, this.connection);
    const client = { machine, host, locator, cluster: Cluster.connect(scope, host, locator) };
    this.clients.push(client);
    return client;
  }

  addServer(spec: MachineSpec): void {
    this.addMachine(spec).install(this.connection);
  }

  destroy(server: ServerMachine): void {
    server.powerOff();
    this.servers.splice(this.servers.indexOf(server), 1);
  }

  /** The machine that an IP or DNS address leads to now. */
  serverAt(address: string): ServerMachine | undefined {
    const host = parseAddress(address)?.host;
    return this.servers.find(({ machine }) => machine.ip === host || machine.name === host);
  }

  isCoordinator(server: ServerMachine): boolean {
    return this.connections.some(({ coordinators }) => coordinators.some((each) => this.serverAt(each) === server));
  }

  pickCoordinators(candidates: readonly ServerMachine[]): string[] {
    const { dice } = this.world;
    const stateful = candidates.filter(({ spec }) => spec.stateful);
    const count = Math.min(dice.one([1, 3, 3, 3, 5]), stateful.length);
    return dice
      .some(stateful, count % 2 === 1 || dice.chance(0.2) ? count : count - 1)
      .map((server) => (this.topology.dnsNames ? `${server.machine.name}:${FIRST_PORT}` : server.addressOf(0)));
  }

  canSatisfy(mode: RedundancyMode, servers: readonly ServerMachine[] = this.servers): boolean {
    const candidates = servers
      .filter(({ spec }) => spec.stateful)
      .map(({ spec: { zone, hall } }) => ({
        locality: { processid: '', machineid: '', zoneid: zone, data_hall: hall, dcid: hall },
      }));
    return Object.values(REDUNDANCY_MODES[mode]).every((policy) => selectTeam(policy, candidates));
  }

  private addMachine(spec: MachineSpec): ServerMachine {
    const machine = this.world.addMachine(`${this.name}${this.machinesMade++}`);
    machine.volume.latency = this.world.dice.spread(0.3, 10);
    const server = new ServerMachine(machine, spec, this.knobs);
    this.servers.push(server);
    return server;
  }
}
