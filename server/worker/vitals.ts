import type { Host } from '../protocol/host.js';
import { Meter } from '../protocol/meters.js';
import type { ProcessReport } from '../protocol/reports.js';
import type { WorkerOptions } from './options.js';

/** Returns the function that measures the process and its machine. */
export function vitalsOf({ runtime, transport }: Host, options: WorkerOptions) {
  const { clock, system, disk } = runtime;
  const startTime = clock.now();
  const atStart = system.usage();
  const rate = () => {
    const meter = new Meter(clock);
    return (total: number) => {
      meter.total = total;
      return meter.read();
    };
  };
  const [cpu, machineBusy, machineTotal, sent, received] = [rate(), rate(), rate(), rate(), rate()];

  return async (): Promise<Omit<ProcessReport, 'roles' | 'messages'>> => {
    const usage = system.usage();
    const { traffic } = transport;
    const busy = machineBusy(usage.machineBusySeconds - atStart.machineBusySeconds).hz;
    const total = machineTotal(usage.machineTotalSeconds - atStart.machineTotalSeconds).hz;
    return {
      version: options.version,
      commandLine: options.commandLine,
      uptimeSeconds: (clock.now() - startTime) / 1000,
      cpuCores: cpu(usage.cpuSeconds - atStart.cpuSeconds).hz,
      residentBytes: usage.residentBytes,
      memoryLimitBytes: options.memoryLimitBytes,
      machine: {
        cpuUtilization: total > 0 ? busy / total : 0,
        totalBytes: usage.machineTotalBytes,
        freeBytes: usage.machineFreeBytes,
      },
      network: {
        connections: traffic.connections,
        bytesSent: sent(traffic.bytesSent),
        bytesReceived: received(traffic.bytesReceived),
      },
      disk: await disk.space(options.dataFolder).catch(() => undefined),
    };
  };
}
