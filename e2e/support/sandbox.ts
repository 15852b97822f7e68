import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { appleImageArguments, onApple } from './apple.js';
import { kubectlPath, programPath } from './tools.js';

export const operatorProgram = programPath('fdb-operator');

export interface Outcome {
  code: number | null;
  stdout: string;
  stderr: string;
}

export interface RunOptions {
  input?: string | Buffer;
  env?: NodeJS.ProcessEnv;
  cwd?: string;
}

/** Runs a program to its end, whatever its exit code. */
export async function runProgram(program: string, args: string[], options: RunOptions = {}): Promise<Outcome> {
  const child = spawn(program, args, { cwd: options.cwd, env: { ...process.env, ...options.env } });
  const outcome = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (outcome.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (outcome.stderr += text));
  // A program may exit without reading its input.
  child.stdin.on('error', () => {}).end(options.input);
  const [code] = await once(child, 'close');
  return { code, ...outcome };
}

export interface SandboxOptions {
  /** A new temporary folder unless given. */
  dir?: string;
  /** Further arguments of `fdb-operator sandbox`. */
  args?: string[];
  /** The command line to run in place of this repository's `fdb-operator sandbox --dir DIR`. */
  command?: string[];
  cwd?: string;
}

/** The built `fdb-operator sandbox`, as a child process. */
export class Sandbox {
  readonly kubeconfig: string;
  /** All that it has printed, on both streams. */
  output = '';
  private readonly closed: Promise<unknown[]>;

  private constructor(
    readonly dir: string,
    readonly process: ChildProcess,
  ) {
    this.kubeconfig = join(dir, 'kubeconfig');
    this.closed = once(process, 'close');
    for (const stream of [process.stdout!, process.stderr!]) {
      stream.setEncoding('utf8').on('data', (text) => (this.output += text));
    }
  }

  /** Resolves once the API is up. */
  static async start(options: SandboxOptions = {}): Promise<Sandbox> {
    const dir = options.dir ?? mkdtempSync(join(tmpdir(), 'fdb-sandbox-'));
    const [program, ...args] = options.command ?? [process.execPath, operatorProgram, 'sandbox', '--dir', dir];
    const images = onApple ? appleImageArguments(mkdtempSync(join(dir, 'apple-'))) : [];
    const child = spawn(program, [...args, ...images, ...(options.args ?? [])], { cwd: options.cwd, stdio: 'pipe' });
    const sandbox = new Sandbox(dir, child);
    await sandbox.waitForOutput(/The sandbox is running/).catch(async (error) => {
      await sandbox.stop();
      throw error;
    });
    return sandbox;
  }

  async waitForOutput(pattern: RegExp, timeoutMs = 110_000): Promise<RegExpExecArray> {
    for (const deadline = Date.now() + timeoutMs; ; await sleep(50)) {
      const match = pattern.exec(this.output);
      if (match) return match;
      if (this.process.stdout!.closed || Date.now() > deadline) {
        throw new Error(`The sandbox never printed ${pattern}. It printed:\n${this.output}`);
      }
    }
  }

  /** Waits for the commands that it prints for a ready cluster, and runs the one under a heading as a user would. */
  async paste(heading: string): Promise<Outcome> {
    const [, command] = await this.waitForOutput(new RegExp(`^# ${heading}.*\\n([^]*?)\\n\\n`, 'm'));
    return runProgram('sh', ['-c', command], { cwd: tmpdir(), env: { KUBECACHEDIR: this.kubectlEnv.KUBECACHEDIR } });
  }

  /** Runs kubectl, whatever its exit code. */
  tryKubectl(args: string[], input?: string | Buffer): Promise<Outcome> {
    return runProgram(kubectlPath(), args, { input, env: this.kubectlEnv });
  }

  spawnKubectl(args: string[]) {
    return spawn(kubectlPath(), args, { env: { ...process.env, ...this.kubectlEnv } });
  }

  private get kubectlEnv() {
    return { KUBECONFIG: this.kubeconfig, KUBECACHEDIR: join(this.dir, 'kubectl-cache'), KUBERC: 'off' };
  }

  /** Runs kubectl and gives its standard output. Throws when it fails. */
  async kubectl(args: string[], input?: string | Buffer): Promise<string> {
    const { code, stdout, stderr } = await this.tryKubectl(args, input);
    if (code !== 0) throw new Error(`kubectl ${args.join(' ')} exited with ${code}:\n${stderr}${stdout}`);
    return stdout;
  }

  async restartOperator(): Promise<void> {
    const before = this.output.split('The operator has restarted').length;
    this.process.kill('SIGUSR2');
    await this.waitForOutput(new RegExp(`(The operator has restarted[^]*?){${before}}`));
  }

  /** Ends the sandbox and keeps its folder, for another start. Gives the exit code. */
  async stop(signal: NodeJS.Signals = 'SIGINT'): Promise<unknown> {
    this.process.kill(signal);
    return (await this.closed)[0];
  }

  /** Ends the sandbox and removes its folder. */
  async destroy(): Promise<void> {
    await this.stop();
    rmSync(this.dir, { recursive: true, force: true, maxRetries: 5 });
  }
}

/** A pod that runs a bash script. `mounts` gives the source of each volume by its mount path. */
export function bashPod(name: string, script: string, container = {}, mounts: Record<string, object> = {}) {
  const volumeMounts = Object.keys(mounts).map((mountPath, i) => ({ name: `v${i}`, mountPath }));
  const volumes = Object.values(mounts).map((source, i) => ({ name: `v${i}`, ...source }));
  const main = { name: 'main', image: 'fdb-operator', command: ['bash', '-c', script], volumeMounts, ...container };
  return { apiVersion: 'v1', kind: 'Pod', metadata: { name }, spec: { containers: [main], volumes } };
}

export function claim(name: string) {
  const spec = { accessModes: ['ReadWriteOnce'], resources: { requests: { storage: '1Gi' } } };
  return { apiVersion: 'v1', kind: 'PersistentVolumeClaim', metadata: { name }, spec };
}
