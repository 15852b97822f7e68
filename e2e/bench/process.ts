import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { spawnTethered } from '../../server/monitor/tether.js';

export const ENVIRONMENT = { PATH: process.env.PATH, AWS_EC2_METADATA_DISABLED: 'true' };

/** A program in the background. */
export class Process {
  private child: ChildProcess;

  constructor(private readonly commandLine: string[]) {
    this.start();
  }

  get pid(): number {
    return this.child.pid;
  }

  start(): void {
    const [file, ...args] = this.commandLine;
    this.child = spawnTethered(file, args, { stdio: 'ignore', env: ENVIRONMENT });
  }

  async kill(): Promise<void> {
    if (this.child.kill('SIGKILL')) await once(this.child, 'exit');
  }
}
