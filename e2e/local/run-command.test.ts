import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { hostname } from 'node:os';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { eventually } from '../support/eventually.js';
import { operatorProgram, runProgram, Sandbox } from '../support/sandbox.js';

let sandbox: Sandbox;
beforeAll(async () => {
  sandbox = await Sandbox.start();
});
afterAll(() => sandbox?.destroy());

async function occupiedPort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { server, port: server.address().port };
}

function command(port: number) {
  const probes = ['--health-port', String(port), '--health-address', '127.0.0.1'];
  return [operatorProgram, 'run', '--kubeconfig', sandbox.kubeconfig, '-n', 'one,two', '--leader-elect', ...probes];
}

test('it takes the lease, answers probes, and releases the lease on SIGTERM', async () => {
  const { server, port } = await occupiedPort();
  await once(server.close(), 'close');
  const holder = () => sandbox.kubectl(['get', 'lease', 'fdb-operator', '-o', 'jsonpath={.spec.holderIdentity}']);
  const child = spawn(process.execPath, command(port), { stdio: 'ignore' });
  const exit = once(child, 'exit');
  try {
    await eventually('it is ready', async () => (await fetch(`http://127.0.0.1:${port}/readyz`)).ok);
    expect((await fetch(`http://127.0.0.1:${port}/healthz`)).status).toBe(200);
    expect(await holder()).toContain(`${hostname()}_`);
  } finally {
    child.kill('SIGTERM');
  }
  expect(await exit).toEqual([0, null]);
  expect(await holder()).toBe('');
});

test('a probe port in use gets one line', async () => {
  const { server, port } = await occupiedPort();
  const outcome = await runProgram(process.execPath, command(port)).finally(() => server.close());
  expect(outcome).toMatchObject({
    code: 1,
    stderr: `error: cannot serve health probes on port ${port}: it is in use\n`,
  });
});

test('outside a pod it never falls back to a default kubeconfig', async () => {
  const env = { KUBECONFIG: '', KUBERNETES_SERVICE_HOST: '', HOME: sandbox.dir };
  const outcome = await runProgram(process.execPath, [operatorProgram, 'run'], { env });
  expect(outcome).toMatchObject({ code: 1, stderr: expect.stringContaining('name a cluster with --kubeconfig') });
});
