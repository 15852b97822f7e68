import { type ConnectionString, formatClusterFile } from '../../protocol/cluster-file.js';
import type { Knobs } from '../../protocol/knobs.js';
import { parseClusterFile, readClusterFile } from '../../protocol/locator.js';
import { COMPATIBLE_VERSION } from '../../protocol/release.js';
import { startWorker } from '../../worker/worker.js';
import type { Machine } from '../world/machine.js';
import type { SimProcess } from '../world/process.js';
import type { StoredFile } from '../world/volume.js';
import type { MachineSpec } from './topology.js';

export const FIRST_PORT = 4500;
export const DATA_ROOT = '/data';
export const SNAPSHOT_PROGRAM = '/bin/snapshot';
const CLUSTER_FILE = '/etc/fdb.cluster';
const MEMORY_BYTES = 2 ** 30;

/** A machine with server processes, each started again when it dies, as fdbmonitor would. */
export class ServerMachine {
  /** Counts the disks that it has had. */
  private disks = 1;
  private outages = 0;

  constructor(
    readonly machine: Machine,
    readonly spec: MachineSpec,
    private readonly knobs: Knobs,
  ) {}

  /** In the locality of its processes, to tell what they stored on this disk from what was on an earlier one. */
  get diskId(): string {
    return `${this.machine.name}.${this.disks}`;
  }

  get connection(): ConnectionString {
    return parseClusterFile(CLUSTER_FILE, (this.machine.volume.entries.get(CLUSTER_FILE) as StoredFile).data);
  }

  addressOf(index: number): string {
    return `${this.machine.ip}:${FIRST_PORT + index}`;
  }

  install(connection: ConnectionString): void {
    this.machine.volume.write(CLUSTER_FILE, Buffer.from(formatClusterFile(connection)));
    this.startProcesses();
  }

  /** Outages may overlap: the machine is off until each has ended with `powerOn`. */
  powerOff(): void {
    if (this.outages++ === 0) this.machine.powerOff();
  }

  powerOn({ newIp = false } = {}): void {
    if (--this.outages > 0) return;
    this.machine.powerOn({ newIp });
    this.startProcesses();
  }

  /** For a machine that is off. */
  replaceDisk(): void {
    this.machine.volume.erase(DATA_ROOT);
    this.disks++;
  }

  private startProcesses(): void {
    this.spec.classes.forEach((_, index) => this.startSoon(index));
  }

  private startSoon(index: number): void {
    const { machine } = this;
    const { dice, timeline } = machine.world;
    const name = `${machine.name}:${FIRST_PORT + index}`;
    timeline.after(dice.spread(1, 2000), () => {
      if (!machine.up || [...machine.processes].some((process) => process.name === name)) return;
      const process = machine.start(name);
      process.onDeath.add(() => this.startSoon(index));
      process.scope.onClose(() => process.kill());
      process.scope.spawn('start', () => this.serve(process, index));
    });
  }

  private async serve(process: SimProcess, index: number): Promise<void> {
    const { spec, machine } = this;
    await startWorker(process.scope, {
      connection: await readClusterFile(process.disk, CLUSTER_FILE),
      clusterFile: CLUSTER_FILE,
      publicAddress: this.addressOf(index),
      listenAddress: this.addressOf(index),
      dataFolder: `${DATA_ROOT}/${index}`,
      processClass: spec.classes[index]!,
      locality: {
        machineid: machine.name,
        zoneid: spec.zone,
        disk: this.diskId,
        ...(spec.hall && { data_hall: spec.hall, dcid: spec.hall }),
      },
      knobs: this.knobs,
      storageMemoryBytes: MEMORY_BYTES,
      snapshotPrograms: [SNAPSHOT_PROGRAM],
      memoryLimitBytes: MEMORY_BYTES,
      version: COMPATIBLE_VERSION,
      commandLine: 'fdbserver',
    });
  }
}
