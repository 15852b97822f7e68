import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Engine } from '../support/engine.js';
import { repositoryRoot } from '../support/tools.js';

export const readRecording = (name: string) =>
  readFileSync(join(repositoryRoot, '..', 'shared', 'apple-7.1', name), 'utf8');

/** What a transcript shows of one command. */
export function recordedReply(output: string, exit: string) {
  const lines = output.split(/(?<=\n)/);
  const stderr = lines.filter((line) => line.startsWith('stderr: ')).map((line) => line.slice('stderr: '.length));
  const stdout = lines.filter((line) => !line.startsWith('stderr: '));
  return { stdout: stdout.join(''), stderr: stderr.join(''), exit: Number(exit) };
}

export const FIRST_RECORDED_PORT = 4511;

/** The cluster on which fdbcli-cluster.txt and status/ were recorded, before `configure new`. */
export function startSixProcesses(): Promise<Engine> {
  const classes = ['storage', 'storage', 'storage', 'storage', 'log', 'log'];
  const servers = classes.map((name, i) => ({ class: name, args: ['--locality_instance_id', `process-${i}`] }));
  return Engine.start({ servers, configuration: false });
}
