import type { ServerResponse } from 'node:http';
import type { WebSocket } from 'ws';
import { messageOf } from '../../kube/client.js';
import type { ContainerLog, LogLine } from '../pods/log.js';
import type { ExecIo, RunningProcess } from '../pods/processes.js';
import { ApiError } from './errors.js';
import { containersOf, PODS, type Pod } from './pod-kind.js';
import type { Registry } from './registry.js';
import { flag, integer, type Target } from './request.js';

/** What the API needs of a container. Both throw an ApiError when it is in no state to give that. */
export interface ContainerAccess {
  log(previous: boolean): ContainerLog;
  /** Checks that the container runs, and gives a function that starts a command in it. */
  prepareExec(): (command: string[], io: ExecIo) => Promise<RunningProcess>;
}

export type FindContainer = (pod: Pod, name: string) => ContainerAccess | undefined;

export function containerFor(registry: Registry, find: FindContainer, { namespace, name = '', query }: Target) {
  const pod = registry.get(PODS, { namespace, name });
  const { containers } = pod.spec;
  const chosen = query.get('container') || (containers.length === 1 ? containers[0]?.name : undefined);
  if (!chosen) {
    const names = containers.map((it) => it.name).join(' ');
    throw new ApiError('BadRequest', `a container name must be specified for pod ${name}, choose one of: [${names}]`);
  }
  if (!containersOf(pod).some((it) => it.name === chosen)) {
    throw new ApiError('BadRequest', `container ${chosen} is not valid for pod ${name}`);
  }
  const container = find(pod, chosen);
  if (!container) throw new ApiError('BadRequest', `container "${chosen}" in pod "${name}" is not running`);
  return container;
}

export function serveLog(container: ContainerAccess, query: URLSearchParams, response: ServerResponse): void {
  const log = container.log(flag(query, 'previous'));
  const format = ({ time, text }: LogLine) =>
    flag(query, 'timestamps') ? `${new Date(time).toISOString()} ${text}` : text;
  const since =
    Date.parse(query.get('sinceTime') ?? '') || Date.now() - (integer(query, 'sinceSeconds') ?? Infinity) * 1000;
  const tail = integer(query, 'tailLines') ?? Infinity;
  const lines = log.lines.slice(Math.max(0, log.lines.length - tail)).filter(({ time }) => time >= since);
  const past = Buffer.from(lines.map(format).join('')).subarray(0, integer(query, 'limitBytes'));

  response.writeHead(200, { 'content-type': 'text/plain' }).flushHeaders();
  response.write(past);
  if (!flag(query, 'follow') || log.ended) return void response.end();
  const forward = (line: LogLine) => response.write(format(line));
  const end = () => response.end();
  log.on('line', forward).on('end', end);
  response.on('close', () => log.off('line', forward).off('end', end));
}

/** Newest first. The first byte of each message names one of the channels below. */
export const EXEC_PROTOCOLS = ['v5.channel.k8s.io', 'v4.channel.k8s.io'];
const Channel = { stdin: 0, stdout: 1, stderr: 2, status: 3, resize: 4, close: 255 };

export async function serveExec(
  start: ReturnType<ContainerAccess['prepareExec']>,
  query: URLSearchParams,
  socket: WebSocket,
) {
  const send = (channel: number, data: Buffer) =>
    new Promise<void>((sent) => socket.send(Buffer.concat([Buffer.of(channel), data]), () => sent()));
  const output = (name: 'stdout' | 'stderr') => (data: Buffer) =>
    flag(query, name) ? send(Channel[name], data) : undefined;

  let status: object;
  socket.on('error', () => socket.terminate()).pause();
  try {
    const io = { tty: flag(query, 'tty'), stdout: output('stdout'), stderr: output('stderr') };
    const child = await start(query.getAll('command'), io).finally(() => socket.resume());
    if (!flag(query, 'stdin')) child.endInput();
    socket.on('message', (message: Buffer) => deliver(child, message)).on('close', () => child.hangUp());
    status = exitStatus(await child.ended);
  } catch (error) {
    status = new ApiError('InternalError', `Internal error occurred: ${messageOf(error)}`).toStatus();
  }
  await send(Channel.status, Buffer.from(JSON.stringify(status)));
  socket.close(1000);
}

function deliver(child: RunningProcess, message: Buffer): void {
  const [channel] = message;
  const data = message.subarray(1);
  if (channel === Channel.stdin) child.write(data);
  if (channel === Channel.close && data[0] === Channel.stdin) child.endInput();
  if (channel === Channel.resize) {
    const size = (name: string) => Number(new RegExp(`"${name}":\\s*(\\d+)`, 'i').exec(data.toString())?.[1]);
    if (size('width') > 0 && size('height') > 0) child.resize?.(size('width'), size('height'));
  }
}

function exitStatus(code: number): object {
  if (code === 0) return { metadata: {}, status: 'Success' };
  return {
    metadata: {},
    status: 'Failure',
    reason: 'NonZeroExitCode',
    message: `command terminated with non-zero exit code: exit status ${code}`,
    details: { causes: [{ reason: 'ExitCode', message: String(code) }] },
  };
}
