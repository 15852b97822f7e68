// What only the throwaway cluster lets a test do, because the test runs on its node.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe } from '@jest/globals';
import { eventually } from './eventually.js';
import { outputOf, type Kubectl } from './kubectl.js';
import { runProgram } from './sandbox.js';

const { E2E_NODE_FOLDER: folder = '', E2E_NODE_LOGS: logs = '' } = process.env;

/** `describe` for tests that use this module or reach beyond their namespace. They are skipped on a cluster of yours. */
export const describeOnThrowaway = folder ? describe : describe.skip;

/** Kills the API server, and waits until its successor is ready. */
export async function restartApiServer(kubectl: Kubectl): Promise<void> {
  await restart('kube-apiserver');
  await eventually('the API server is back', () => kubectl.run(['get', '--raw', '/readyz']));
  // Its EndpointSlice controller can otherwise take its cache for stale from then on, and new pods get no DNS name.
  await restart('kube-controller-manager');
}

async function restart(component: string): Promise<void> {
  const pid = () => Number(readFileSync(join(folder, `${component}.pid`), 'utf8'));
  const old = pid();
  process.kill(old, 'SIGKILL');
  await eventually(`${component} has been started again`, () => ![0, old].includes(pid()));
}

/** Runs `action` while the node refuses a pod's connections to the API server. */
export async function withoutApiAccess(podIP: string, action: () => Promise<void>): Promise<void> {
  const rule = ['INPUT', '-s', podIP, '-p', 'tcp', '--dport', '6443', '-j', 'REJECT', '--reject-with', 'tcp-reset'];
  const change = async (verb: string) => outputOf(['iptables'], await runProgram('iptables', ['-w', verb, ...rule]));
  await change('--insert');
  try {
    await action();
  } finally {
    await change('--delete');
  }
}

export interface ApiRequest {
  verb: string;
  /** Such as `pods` or `pods/exec`. */
  resource: string;
  name?: string;
  code: number;
}

/** Every request that a service account of this namespace has made, oldest first, from the API server's audit log. */
export function requestsFrom(namespace: string): ApiRequest[] {
  return readFileSync(join(logs, 'audit.log'), 'utf8')
    .split('\n')
    .filter((line) => line.includes(`"system:serviceaccount:${namespace}:`) && line.endsWith('}}'))
    .map((line) => JSON.parse(line))
    .filter(({ stage }) => stage === 'ResponseComplete')
    .map(({ verb, objectRef = {}, responseStatus }) => ({
      verb,
      resource: [objectRef.resource, objectRef.subresource].filter(Boolean).join('/'),
      name: objectRef.name,
      code: responseStatus.code,
    }));
}
