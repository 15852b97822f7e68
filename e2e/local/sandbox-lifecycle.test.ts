import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test } from '@jest/globals';
import { bashPod, claim, operatorProgram, runProgram, Sandbox } from '../support/sandbox.js';

let dir: string;
let started: Sandbox[];
beforeEach(() => {
  dir = mkdtempSync(join(tmpdir(), 'fdb-sandbox-'));
  started = [];
});
afterEach(async () => {
  for (const sandbox of started) await sandbox.stop();
  rmSync(dir, { recursive: true, maxRetries: 5 });
});

async function start(...args: string[]) {
  const sandbox = await Sandbox.start({ dir, args });
  started.push(sandbox);
  return sandbox;
}

async function refusal(...args: string[]) {
  const { code, stderr } = await runProgram(process.execPath, [operatorProgram, 'sandbox', '--dir', dir, ...args]);
  expect(code).toBe(1);
  return stderr;
}

function manifest(...documents: object[]) {
  const path = join(dir, 'manifest.yaml');
  writeFileSync(path, documents.map((it) => JSON.stringify(it)).join('\n---\n'));
  return path;
}

/** A grandchild of the sandbox that ignores SIGTERM and holds connections, which end only when it dies. */
const HOLDER = `process.on('SIGTERM', () => {});
  require('net').createServer().listen(7000, process.env.IP)`;

test('no process outlives Ctrl-C or SIGKILL, and the next start finds objects, addresses and data', async () => {
  const pod = bashPod(
    'holder',
    'echo "$IP" >> /data/runs; node -e "$HOLDER" & wait',
    {
      env: [
        { name: 'HOLDER', value: HOLDER },
        { name: 'IP', valueFrom: { fieldRef: { fieldPath: 'status.podIP' } } },
      ],
      readinessProbe: { tcpSocket: { port: 7000 }, periodSeconds: 1 },
    },
    { '/data': { persistentVolumeClaim: { claimName: 'data' } } },
  );
  const runs: string[] = [];
  for (const signal of ['SIGKILL', 'SIGINT'] as const) {
    const sandbox = await start(...(runs.length === 0 ? ['-f', manifest(pod, claim('data'))] : []));
    await sandbox.kubectl(['wait', 'pod/holder', '--for=condition=Ready', '--timeout=100s']);
    runs.push(await sandbox.kubectl(['exec', 'holder', '--', 'cat', '/data/runs']));
    const connection = connect(7000, runs[0].trim());
    await once(connection, 'connect');
    const closed = new Promise((resolve) =>
      connection
        .on('error', () => {})
        .on('close', resolve)
        .resume(),
    );
    expect(await sandbox.stop(signal)).toBe(signal === 'SIGINT' ? 0 : null);
    await closed;
  }
  expect(runs[1]).toBe(runs[0].repeat(2));
  expect(existsSync(join(dir, 'kubeconfig'))).toBe(false);
});

test('a second sandbox on the same folder is refused, and the first carries on', async () => {
  const first = await start();
  expect(await refusal()).toBe(`Another sandbox is running in ${dir}. Stop it, or give this one another --dir.\n`);
  expect(await first.kubectl(['get', 'namespaces', '-o', 'name'])).toBe('namespace/default\n');
});

test('a port in use or a bad manifest is refused, and nothing is saved', async () => {
  const good = { apiVersion: 'v1', kind: 'ConfigMap', metadata: { name: 'good' } };
  const other = createServer().listen(0, '127.0.0.1');
  await once(other, 'listening');
  const { port } = other.address() as { port: number };
  const busy = await refusal('-f', manifest(good), '--port', String(port)).finally(() => other.close());
  expect(busy).toBe(`Cannot listen on 127.0.0.1:${port}: the port is in use. Choose another --port.\n`);

  const file = manifest(good, { ...good, dta: {} });
  expect(await refusal('-f', file)).toBe(`${file}:3: dta: unknown field; did you mean "data"?\n`);
  expect(existsSync(join(dir, 'state.json'))).toBe(false);
});

test('a damaged state file is reported and left alone', async () => {
  const path = join(dir, 'state.json');
  writeFileSync(path, '{"formatVersion":1,"obj');
  expect(await refusal()).toBe(`Cannot read ${path}: it is not valid JSON. It was left as it is.\n`);
  expect(readFileSync(path, 'utf8')).toBe('{"formatVersion":1,"obj');
});
