import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import type { Readable } from 'node:stream';
import { codeOf } from '../failure.js';

export interface Program {
  command: string[];
  env: Record<string, string>;
  cwd: string;
}

/** The program's output waits while a returned promise is pending. */
type Sink = (data: Buffer) => Promise<void> | void;

export interface ExecIo {
  tty?: boolean;
  stdout: Sink;
  stderr: Sink;
}

export interface RunningProcess {
  pid: number;
  /** Gives the exit code, which is 128 + N after signal N. */
  exited: Promise<number>;
  /** The same, once all output has been delivered. */
  ended: Promise<number>;
  write(data: Buffer): void;
  endInput(): void;
  /** Says that nobody is at the other end any more. */
  hangUp(): void;
  resize?(columns: number, rows: number): void;
}

/** Signals a process, or a group when `target` is negative. Says whether it exists. */
export function signal(target: number, name: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(target, name);
  } catch {
    return false;
  }
}

/**
 * A shell outside our session that is told which process groups we have. When its input ends, which the kernel
 * sees to however we die, it kills them.
 */
export class Reaper {
  private readonly groups = new Set<number>();
  private readonly shell = spawn(
    '/bin/sh',
    [
      '-c',
      'trap "" HUP INT TERM; while read -r line; do all=$line; done; for it in $all; do kill -s KILL -- -$it; done',
    ],
    { detached: true, stdio: ['pipe', 'ignore', 'ignore'] },
  );
  private readonly exited = once(this.shell, 'exit');

  constructor() {
    // If somebody kills the shell, an orderly stop still ends every process.
    this.shell.stdin.on('error', () => {});
  }

  track(group: number, alive: boolean): void {
    if (alive) this.groups.add(group);
    else this.groups.delete(group);
    this.shell.stdin.write(`${[...this.groups].join(' ')}\n`);
  }

  async close(): Promise<void> {
    this.shell.stdin.end();
    await this.exited;
  }
}

/** The processes of one run of a container: its program, commands run in it, and all that those start. */
export class ProcessScope {
  private readonly groups = new Set<number>();
  private closed = false;

  constructor(private readonly reaper: Reaper) {}

  async start(program: Program, io: ExecIo): Promise<RunningProcess> {
    const child = await (io.tty ? startInTerminal : startWithPipes)(program, io);
    this.groups.add(child.pid);
    this.reaper.track(child.pid, true);
    if (this.closed) this.close();

    // A group outlives its leader while a background job is left. Once empty, its number may be anybody's.
    const forgetWhenEmpty = () => {
      if (this.groups.has(child.pid) && signal(-child.pid, 0)) setTimeout(forgetWhenEmpty, 1000).unref();
      else this.forget(child.pid);
    };
    void child.exited.then(forgetWhenEmpty);
    return child;
  }

  close(): void {
    this.closed = true;
    for (const group of this.groups) {
      signal(-group, 'SIGKILL');
      this.forget(group);
    }
  }

  private forget(group: number): void {
    if (this.groups.delete(group)) this.reaper.track(group, false);
  }
}

async function startWithPipes(
  { command: [file = '', ...args], env, cwd }: Program,
  io: ExecIo,
): Promise<RunningProcess> {
  const child = spawn(file, args, { env, cwd, detached: true });
  if (child.pid === undefined) {
    const [error] = (await once(child, 'error')) as [Error];
    throw codeOf(error) === 'ENOENT' ? new Error(`exec: "${file}": executable file not found in $PATH`) : error;
  }
  const exited = new Promise<number>((resolve) =>
    child.on('exit', (code, name) => resolve(code ?? 128 + constants.signals[name!])),
  );
  const drain = async (stream: Readable, sink: Sink) => {
    for await (const chunk of stream as AsyncIterable<Buffer>) await sink(chunk);
  };
  // A program need not read its input.
  child.stdin.on('error', () => {});
  const endInput = () => void child.stdin.end();
  return {
    pid: child.pid,
    exited,
    ended: Promise.allSettled([drain(child.stdout, io.stdout), drain(child.stderr, io.stderr)]).then(() => exited),
    write: (data) => void child.stdin.write(data),
    endInput,
    hangUp: endInput,
  };
}

async function startInTerminal(
  { command: [file = '', ...args], env, cwd }: Program,
  io: ExecIo,
): Promise<RunningProcess> {
  // This native module is loaded only when somebody asks for a terminal.
  const pty = await import('@lydell/node-pty');
  const terminal = pty.spawn(file, args, { name: 'xterm', env, cwd });
  terminal.onData((text) => void io.stdout(Buffer.from(text)));
  let running = true;
  const exited = new Promise<number>((resolve) =>
    terminal.onExit(({ exitCode, signal: number }) => {
      running = false;
      resolve(number ? 128 + number : exitCode);
    }),
  );
  return {
    pid: terminal.pid,
    exited,
    ended: exited,
    write: (data) => running && terminal.write(data as unknown as string),
    // A terminal's input has no end of its own.
    endInput: () => {},
    hangUp: () => running && terminal.kill('SIGHUP'),
    resize(columns, rows) {
      try {
        terminal.resize(columns, rows);
      } catch {
        // The terminal closes just before the exit is reported.
      }
    },
  };
}
