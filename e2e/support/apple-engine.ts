import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { spawnTethered } from '../../server/monitor/tether.js';
import { reservePorts } from '../../server/runtime/node/testing/ports.js';
import { appleProgram } from './apple.js';
import { bareEnvironment, type Outcome, runBare, succeed } from './backup.js';

/** A database of one of Apple's fdbserver on loopback, without the operator. Call `destroy` at the end. */
export class AppleEngine {
  readonly folder = mkdtempSync(join(tmpdir(), 'fdb-apple-'));
  readonly clusterFile = join(this.folder, 'fdb.cluster');
  private readonly children = new Map<string, ChildProcess>();

  private constructor(
    private readonly address: string,
    private readonly release: () => void,
    private readonly args: string[],
  ) {
    writeFileSync(this.clusterFile, `test:apple@${address}\n`);
  }

  /** `args` are further flags for the server. */
  static async start(args: string[] = []): Promise<AppleEngine> {
    const ports = await reservePorts();
    const engine = new AppleEngine(`127.0.0.1:${ports.next()}`, ports.release, args);
    try {
      await engine.restart();
      await succeed(engine.run('fdbcli', ['-C', engine.clusterFile, '--exec', 'configure new single ssd']));
      return engine;
    } catch (error) {
      await engine.destroy();
      throw error;
    }
  }

  run(name: string, args: string[]): Promise<Outcome> {
    return runBare(appleProgram(name), args, {}, this.folder);
  }

  async restart(): Promise<void> {
    await this.kill('fdbserver');
    this.spawn('fdbserver', ['-p', this.address, '-d', join(this.folder, 'data'), '-L', this.folder, ...this.args]);
  }

  startAgent(): void {
    this.spawn('backup_agent', ['--log', '--logdir', this.folder]);
  }

  /** With `FDB_KEEP_TEST_FILES` set, the files stay for a look. */
  async destroy(): Promise<void> {
    await Promise.all([...this.children.keys()].map((name) => this.kill(name)));
    this.release();
    if (!process.env.FDB_KEEP_TEST_FILES) rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }

  private spawn(name: string, args: string[]): void {
    const options = { stdio: 'ignore', env: bareEnvironment() } as const;
    this.children.set(name, spawnTethered(appleProgram(name), ['-C', this.clusterFile, ...args], options));
  }

  private async kill(name: string): Promise<void> {
    const child = this.children.get(name);
    if (child?.kill('SIGKILL')) await once(child, 'exit');
  }
}
