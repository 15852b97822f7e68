import { once } from 'node:events';
import { get as httpGet, type IncomingMessage } from 'node:http';
import { get as httpsGet } from 'node:https';
import { connect } from 'node:net';
import type { V1ContainerPort, V1Probe } from '@kubernetes/client-node';
import { pause } from '../../kube/time.js';

export interface ProbeTarget {
  address: string;
  ports?: V1ContainerPort[];
  /** Gives the exit code. The command is killed when the signal fires. */
  run(command: string[], signal: AbortSignal): Promise<number>;
}

/** Yields true or false whenever the probe has passed or failed often enough in a row, until the signal fires. */
export async function* verdicts(probe: V1Probe, target: ProbeTarget, signal: AbortSignal): AsyncGenerator<boolean> {
  const { initialDelaySeconds = 0, periodSeconds = 10, successThreshold = 1, failureThreshold = 3 } = probe;
  let last: boolean | undefined;
  let streak = 0;
  await pause(initialDelaySeconds * 1000, signal);
  while (!signal.aborted) {
    const passed = await attempt(probe, target).catch(() => false);
    if (signal.aborted) return;
    streak = passed === last ? streak + 1 : 1;
    last = passed;
    if (streak === (passed ? successThreshold : failureThreshold)) yield passed;
    await pause(periodSeconds * 1000, signal);
  }
}

async function attempt(probe: V1Probe, { address, ports, run }: ProbeTarget): Promise<boolean> {
  const signal = AbortSignal.timeout((probe.timeoutSeconds || 1) * 1000);
  if (probe.exec) return (await run(probe.exec.command ?? [], signal)) === 0;

  const wanted = (probe.httpGet ?? probe.tcpSocket ?? probe.grpc)?.port;
  const port = Number(ports?.find(({ name }) => name === wanted)?.containerPort ?? wanted);
  if (probe.httpGet) {
    const { scheme, path, httpHeaders = [] } = probe.httpGet;
    const headers = Object.fromEntries(httpHeaders.map(({ name, value }) => [name, value]));
    // Like the kubelet, a probe does not check the pod's certificate.
    const options = { host: address, port, path, headers, signal, agent: false, rejectUnauthorized: false };
    const [response] = (await once((scheme === 'HTTPS' ? httpsGet : httpGet)(options), 'response')) as [
      IncomingMessage,
    ];
    response.destroy();
    return response.statusCode! < 400;
  }
  const socket = connect({ host: address, port, signal });
  await once(socket, 'connect');
  socket.destroy();
  return true;
}
