import { type ChildProcess, execFile } from 'node:child_process';
import { once } from 'node:events';
import { spawnTethered } from '../../server/monitor/tether.js';
import type { Row } from '../../server/runtime/bytes.js';
import type { Engine } from './engine.js';
import { eventually } from './eventually.js';
import { programPath } from './tools.js';

/** Nothing is inherited, so no keys or cluster file of the machine's user come into a test. */
export const bareEnvironment = (env: NodeJS.ProcessEnv = {}) => ({
  PATH: process.env.PATH,
  AWS_EC2_METADATA_DISABLED: 'true',
  ...env,
});

export const rowsOf = (prefix: string, count: number, size = 100): Row[] =>
  Array.from({ length: count }, (_, i) => [
    prefix + String(i).padStart(4, '0'),
    `${i}\xff\0`.repeat(size).slice(0, size),
  ]);

export interface Outcome {
  code: number;
  stdout: string;
  stderr: string;
}

export function runTool(name: string, args: string[], env: NodeJS.ProcessEnv = {}, cwd?: string): Promise<Outcome> {
  return runBare(process.execPath, [programPath(name), ...args], env, cwd);
}

export function runBare(program: string, args: string[], env: NodeJS.ProcessEnv, cwd?: string): Promise<Outcome> {
  return new Promise((resolve) => {
    const options = { env: bareEnvironment(env), cwd, timeout: 280_000 };
    execFile(program, args, options, (error, stdout, stderr) =>
      resolve({ code: error ? Number(error.code ?? -1) : 0, stdout, stderr }),
    );
  });
}

/** Gives the output, and throws unless the tool succeeds. */
export async function succeed(running: Promise<Outcome>): Promise<string> {
  const { code, stdout, stderr } = await running;
  if (code !== 0) throw new Error(`Exit ${code}:\n${stdout}${stderr}`);
  return stdout;
}

export class Agent {
  output = '';
  readonly child: ChildProcess;

  constructor(
    engine: Engine,
    args: string[] = [],
    env: NodeJS.ProcessEnv = {},
    [name, ...flags] = ['backup_agent', '-C'],
  ) {
    const quick = ['--knob_backup_log_interval_ms=300', '--knob_backup_lease_ms=3000'];
    const words = [programPath(name), ...flags, engine.clusterFile, ...quick, ...args];
    this.child = spawnTethered(process.execPath, words, {
      stdio: ['ignore', 'pipe', 'pipe'],
      env: bareEnvironment(env),
    });
    for (const stream of [this.child.stdout!, this.child.stderr!]) stream.on('data', (text) => (this.output += text));
    engine.scope.onClose(() => this.child.kill('SIGKILL'));
  }

  async kill(): Promise<void> {
    if (this.child.kill('SIGKILL')) await once(this.child, 'exit');
  }
}

/** The backup tools, aimed at one database, and the reads and writes that their tests need. */
export class Tools {
  constructor(
    readonly engine: Engine,
    readonly env: NodeJS.ProcessEnv = {},
  ) {}

  backup(command: string, ...args: string[]): Promise<Outcome> {
    return runTool('fdbbackup', [command, '-C', this.engine.clusterFile, ...args], this.env);
  }

  restore(command: string, ...args: string[]): Promise<Outcome> {
    return runTool('fdbrestore', [command, '--dest-cluster-file', this.engine.clusterFile, ...args], this.env);
  }

  async status(tag: string) {
    return JSON.parse(await succeed(this.backup('status', '-t', tag, '--json')));
  }

  /** Waits until the backup has every commit so far, and gives the version after them. */
  async whenCaughtUp(tag: string): Promise<number> {
    const version = await this.engine.client.run(this.engine.scope, (txn) => txn.getReadVersion());
    const caughtUp = async () => {
      const status = (await this.engine.status()).layers.backup?.tags[tag] as { last_restorable_version?: number };
      return status.last_restorable_version! >= version;
    };
    await eventually(`the backup ${tag} reaches version ${version}`, caughtUp, 90_000);
    return version;
  }

  rows(begin = '', end = '\xff'): Promise<Row[]> {
    return this.engine.client.run(this.engine.scope, (txn) => txn.getAll({ begin, end }));
  }

  write(rows: readonly Row[]): Promise<void> {
    return this.engine.client.run(this.engine.scope, async (txn) => rows.forEach((row) => txn.set(...row)));
  }

  clear(begin = '', end = '\xff'): Promise<void> {
    return this.engine.client.run(this.engine.scope, async (txn) => txn.clearRange({ begin, end }));
  }
}
