import { spawn } from 'node:child_process';
import type { System } from '../runtime.js';
import { describeSystemError } from './system-error.js';

const KEPT_OUTPUT = 500;
/** A child that the program leaves behind may keep its output open for ever. */
const OUTPUT_PATIENCE = 100;

export const runProgram: System['run'] = (program, args, ended) => {
  // In a group of its own, so that what it starts can be killed with it.
  const child = spawn(program, args, { detached: true, stdio: ['ignore', 'ignore', 'pipe'] });
  let output = '';
  let over = false;
  const end = (failure?: string) => {
    if (over) return;
    over = true;
    ended(failure);
  };
  child.stderr?.setEncoding('utf8').on('data', (text: string) => (output = (output + text).slice(-KEPT_OUTPUT)));
  child.on('error', (error) => end(describeSystemError(error)));
  child.on('exit', (code, signal) => {
    if (code === 0) return end();
    const how = signal ? `killed by ${signal}` : `exit status ${code}`;
    const report = () => end([how, output.trim().split('\n').at(-1)].filter(Boolean).join(': '));
    child.on('close', report);
    setTimeout(report, OUTPUT_PATIENCE);
  });
  return () => {
    const running = !over && child.exitCode === null && child.signalCode === null;
    over = true;
    if (running && child.pid !== undefined) process.kill(-child.pid, 'SIGKILL');
  };
};
