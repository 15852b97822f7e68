import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { spawnTethered } from '../../server/monitor/tether.js';

export const ENVIRONMENT = { PATH: process.env.PATH, AWS_EC2_METADATA_DISABLED: 'true' };

/** The unit of the times in /proc. */
const TICKS_PER_SECOND = 100;

/** A program in the background. Its figures come from Linux. */
export class Process {
  private child: ChildProcess;

  constructor(private readonly commandLine: string[]) {
    this.start();
  }

  /** All that is resident, with the program's own code and other mapped files. */
  get megabytes(): number {
    const status = readFileSync(`/proc/${this.child.pid}/status`, 'utf8');
    return (Number(/^VmRSS:\s*(\d+)/m.exec(status)[1]) * 1024) / 1e6;
  }

  get cpuSeconds(): number {
    const fields = readFileSync(`/proc/${this.child.pid}/stat`, 'utf8').split(') ')[1].split(' ');
    return (Number(fields[11]) + Number(fields[12])) / TICKS_PER_SECOND;
  }

  start(): void {
    const [file, ...args] = this.commandLine;
    this.child = spawnTethered(file, args, { stdio: 'ignore', env: ENVIRONMENT });
  }

  async kill(): Promise<void> {
    if (this.child.kill('SIGKILL')) await once(this.child, 'exit');
  }
}
