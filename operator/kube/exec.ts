import { Writable } from 'node:stream';
import type { KubeConfig, V1Status } from '@kubernetes/client-node';
import { Exec } from '@kubernetes/client-node/dist/exec.js';
import { messageOf, type Ref, type Term } from './client.js';

export interface ExecResult {
  readonly exitCode: number;
  readonly stdout: string;
  readonly stderr: string;
}

/** Runs an argument list in a container. Rejects if it could not be started, or did not end within the limit. */
export type PodExec = (pod: Ref, container: string, command: readonly string[], limitMs: number) => Promise<ExecResult>;

const MAX_OUTPUT_BYTES = 64 * 1024 * 1024;

export function podExec(config: KubeConfig, term: Term): PodExec {
  return async (pod, container, command, limitMs) => {
    term.check();
    const cleanUps: (() => void)[] = [];
    try {
      return await new Promise<ExecResult>((resolve, reject) => {
        const fail = (cause: unknown) => reject(new Error(`${command[0]} in pod ${pod.name}: ${messageOf(cause)}`));
        const [stdout, stderr] = [collector(fail), collector(fail)];
        const onStatus = (status: V1Status) => {
          const exitCode = exitCodeOf(status);
          if (exitCode === undefined) fail(status.message);
          else resolve({ exitCode, stdout: stdout.text(), stderr: stderr.text() });
        };
        const timer = setTimeout(fail, limitMs, `no answer within ${limitMs / 1000} s`);
        const onAbort = () => fail(term.signal.reason);
        term.signal.addEventListener('abort', onAbort);
        const connecting = new Exec(config)
          .exec(pod.namespace, pod.name, container, [...command], stdout.stream, stderr.stream, null, false, onStatus)
          .then((socket) => socket.on('close', () => fail('the connection closed before it ended')), fail);
        cleanUps.push(
          () => clearTimeout(timer),
          () => term.signal.removeEventListener('abort', onAbort),
          () => void connecting.then((socket) => socket?.terminate()),
        );
      });
    } finally {
      for (const cleanUp of cleanUps) cleanUp();
    }
  };
}

export function exitCodeOf(status: V1Status): number | undefined {
  if (status.status === 'Success') return 0;
  const cause = status.details?.causes?.find(({ reason }) => reason === 'ExitCode');
  return cause && Number(cause.message);
}

function collector(fail: (cause: unknown) => void) {
  const chunks: Buffer[] = [];
  let size = 0;
  const stream = new Writable({
    write(chunk: Buffer, _encoding, done) {
      size += chunk.length;
      if (size > MAX_OUTPUT_BYTES) fail('it printed more than 64 MiB');
      else chunks.push(chunk);
      done();
    },
  }).on('error', fail);
  return { stream, text: () => Buffer.concat(chunks).toString() };
}
