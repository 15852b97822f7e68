import type { ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import { createInterface } from 'node:readline';
import { isDeepStrictEqual } from 'node:util';
import { describeSystemError } from '../runtime/node/system-error.js';
import { withoutPassword } from '../runtime/node/tls/settings.js';
import { Backoff } from './backoff.js';
import type { Log } from './log.js';
import type { Launch, Program } from './programs.js';
import { spawnTethered } from './tether.js';

/** How long a program has between SIGTERM and SIGKILL. */
const GRACE = 5000;
/** Keeps `restart_delay = 0` from spinning on a program that cannot start. */
const SHORTEST_CYCLE = 100;

interface Run {
  readonly child: ChildProcess;
  readonly launch: Launch;
  /** Set once we have asked it to end. */
  killTimer?: NodeJS.Timeout;
}

/** Keeps one section's program running. A new run never begins before the last has ended, since they share files. */
export class Supervised {
  private wanted = true;
  private run: Run | undefined;
  private restartTimer: NodeJS.Timeout | undefined;
  private backoff = new Backoff();

  constructor(
    private readonly name: string,
    private program: Program,
    private readonly log: Log,
  ) {
    this.start();
  }

  update(program: Program): void {
    const changed = !this.wanted || !isDeepStrictEqual(program, this.program);
    this.program = program;
    this.wanted = true;
    if (!changed) return;
    if (!this.run) {
      // The edit may be the cure for whatever made it fail.
      this.backoff = new Backoff();
      this.start();
    } else if (!isDeepStrictEqual(program.launch, this.run.launch)) {
      if (program.killOnChange) this.terminate('its configuration has changed');
      else this.lifecycle('Its new configuration takes effect when it next starts');
    }
  }

  /** Starts the program no more. Unless `kill` says otherwise, its own last setting decides whether it may go on. */
  retire(reason: string, kill = this.program.killOnChange): void {
    if (this.wanted && this.run && !kill) this.lifecycle(`Left running, but not to start again: ${reason}`);
    this.wanted = false;
    clearTimeout(this.restartTimer);
    if (kill) this.terminate(reason);
  }

  private start(): void {
    clearTimeout(this.restartTimer);
    const { launch } = this.program;
    const [program, ...args] = launch.command;
    const began = performance.now();
    const failed = (error: unknown) => this.ended(began, `Cannot start ${program}: ${describeSystemError(error)}`);
    const variables = Object.entries({ ...process.env, ...launch.environment });
    const env = Object.fromEntries(variables.map(([name, value]) => [name, value ?? undefined]));
    let child: ChildProcess;
    try {
      child = spawnTethered(program!, args, {
        env,
        uid: launch.uid,
        gid: launch.gid,
        stdio: ['ignore', 'pipe', 'pipe'],
      });
    } catch (error) {
      return failed(error);
    }
    this.run = { child, launch };
    if (child.pid === undefined) return void child.on('error', failed);
    this.lifecycle(`Started process ${child.pid}: ${withoutPassword(launch.command).join(' ')}`);
    child.on('error', (error) => this.log.warn(this.name, `Cannot signal it: ${describeSystemError(error)}`));
    child.on('exit', (code, signal) => {
      // Something that the program started may hold these open for ever.
      for (const pipe of [child.stdout, child.stderr] as Socket[]) pipe.unref();
      this.ended(began, `Process ${child.pid} ${signal ? `was ended by ${signal}` : `exited with ${code}`}`);
    });
    createInterface(child.stdout!).on('line', (line) => this.log.info(this.name, line));
    createInterface(child.stderr!).on('line', (line) => this.log.warn(this.name, line));
  }

  private terminate(reason: string): void {
    const { run } = this;
    if (run?.child.pid === undefined || run.killTimer) return;
    this.lifecycle(`Stopping process ${run.child.pid}: ${reason}`);
    run.child.kill('SIGTERM');
    run.killTimer = setTimeout(() => run.child.kill('SIGKILL'), GRACE);
  }

  private ended(began: number, how: string): void {
    const killTimer = this.run?.killTimer;
    clearTimeout(killTimer);
    this.run = undefined;
    if (!this.wanted) return this.lifecycle(how);
    if (killTimer) {
      this.backoff = new Backoff();
      return this.start();
    }
    const ranFor = performance.now() - began;
    // The jitter keeps processes that failed together from coming back together.
    const seconds = this.backoff.delay(this.program.restart, ranFor / 1000) * (0.9 + Math.random() / 5);
    this.log.warn(this.name, `${how}; restarting in ${seconds.toFixed(1)} seconds`);
    this.restartTimer = setTimeout(() => this.start(), Math.max(seconds * 1000, SHORTEST_CYCLE - ranFor));
  }

  private lifecycle(message: string): void {
    if (this.program.logLifecycle) this.log.info(this.name, message);
  }
}
