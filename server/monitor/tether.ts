import { type ChildProcess, spawn, type SpawnOptions } from 'node:child_process';

/** Reads a process id, then kills that process if its input ends without a second line. */
const WATCHER = `trap '' HUP INT TERM; read -r pid && { read -r ended || kill -KILL "$pid"; }`;

/**
 * Starts a program that cannot outlive this process, even after a SIGKILL. Node.js cannot ask the kernel for that, so
 * a shell waits on a pipe that only this process holds open.
 */
export function spawnTethered(program: string, args: readonly string[], options: SpawnOptions): ChildProcess {
  const watcher = spawn('/bin/sh', ['-c', WATCHER], { stdio: ['pipe', 'ignore', 'ignore'], detached: true, env: {} });
  // Without the watcher the child still runs, and still ends on every stop that this process lives to see.
  watcher.on('error', () => {}).stdin?.on('error', () => {});
  let child: ChildProcess | undefined;
  try {
    return (child = spawn(program, args, options));
  } finally {
    if (child?.pid === undefined) {
      watcher.stdin?.end();
    } else {
      watcher.stdin?.write(`${child.pid}\n`);
      child.once('exit', () => watcher.stdin?.end('\n'));
    }
  }
}
