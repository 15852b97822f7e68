import { mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { KubeConfig } from '@kubernetes/client-node/dist/config.js';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { Exec } from '@kubernetes/client-node/dist/exec.js';
import { bashPod, claim, Sandbox } from '../support/sandbox.js';

const scratch = mkdtempSync(join(tmpdir(), 'fdb-sandbox-'));
let sandbox: Sandbox;

const kubectl = (line: string, ...more: string[]) => sandbox.kubectl([...line.split(' '), ...more]);
const apply = (...items: object[]) =>
  sandbox.kubectl(['apply', '-f', '-'], JSON.stringify({ apiVersion: 'v1', kind: 'List', items }));
const wait = (pod: string, condition = 'condition=Ready') =>
  kubectl(`wait pod/${pod} --timeout=100s`, `--for=${condition}`);
const bash = (pod: string, script: string) => kubectl(`exec ${pod} -- bash -c`, script);

beforeAll(async () => {
  writeFileSync(join(scratch, 'greet'), '#!/bin/sh\necho hello from a folder\n', { mode: 0o755 });
  // The space must not reach the pods' scripts.
  sandbox = await Sandbox.start({ dir: join(scratch, 'with space'), args: ['--image', `greeter=${scratch}`] });
  await apply(bashPod('idle', 'echo one; echo two; exec sleep 600'));
  await wait('idle');
});
afterAll(async () => {
  await sandbox?.stop();
  rmSync(scratch, { recursive: true });
});

test('kubectl shows a pod and its log', async () => {
  expect(await kubectl('get pod idle -o wide')).toMatch(/idle +1\/1 +Running +0 +\S+ +127\.\d+\.\d+\.\d+ +node-idle/);
  expect(await kubectl('describe pod idle')).toMatch(/State: +Running/);
  expect(await kubectl('logs idle --tail 1')).toBe('two\n');
});

test('exec passes input, both outputs and the exit code', async () => {
  const large = 'x'.repeat(3_000_000);
  const outcome = await sandbox.tryKubectl(
    ['exec', '-i', 'idle', '--', 'bash', '-c', 'cat; echo oops >&2; exit 7'],
    large,
  );
  expect({ ...outcome, stdout: outcome.stdout === large }).toEqual({
    code: 7,
    stdout: true,
    stderr: expect.stringMatching(/^oops\n/),
  });
  expect((await sandbox.tryKubectl(['exec', 'idle', '--', 'no-such-program'])).stderr).toContain(
    'executable file not found',
  );
});

test('the Kubernetes client gets a terminal when it asks for one', async () => {
  const config = new KubeConfig();
  config.loadFromFile(sandbox.kubeconfig);
  const [input, output] = [new PassThrough(), new PassThrough()];
  const command = ['bash', '-c', 'test -t 0 && read -r word && echo "got $word"'];
  await new Exec(config).exec('default', 'idle', 'main', command, output, null, input, true);
  input.write('typed\r');
  expect(await text(output)).toContain('got typed\r\n');
});

test('a pod has its volumes and variables, sees edits, and finds its data again on a new address', async () => {
  const settings = (data: object) => ({ apiVersion: 'v1', kind: 'ConfigMap', metadata: { name: 'settings' }, data });
  const pod = bashPod(
    'keeper',
    'trap "echo stopped >> /var/data/runs; exit" TERM; echo "$(IP)" >> /var/data/runs; touch /tmp/up; sleep 600 & wait',
    {
      env: [{ name: 'IP', valueFrom: { fieldRef: { fieldPath: 'status.podIP' } } }],
      readinessProbe: { exec: { command: ['test', '-e', '/tmp/up'] }, periodSeconds: 1 },
    },
    {
      '/var/data': { persistentVolumeClaim: { claimName: 'kept' } },
      '/etc/settings': { configMap: { name: 'settings' } },
      '/etc/keys': { secret: { secretName: 'keys', items: [{ key: 'key', path: 'deep/key' }] } },
      '/tmp': { emptyDir: {} },
    },
  );
  const secret = { apiVersion: 'v1', kind: 'Secret', metadata: { name: 'keys' }, stringData: { key: 'hush' } };
  await apply(pod, claim('kept'), settings({ a: 'first ', gone: 'soon' }), secret);
  await wait('keeper');
  expect(await bash('keeper', 'cat /etc/settings/a /etc/keys/deep/key')).toBe('first hush');
  await apply(settings({ a: 'second' }));
  expect(await bash('keeper', 'while [ -e /etc/settings/gone ]; do sleep 0.1; done; cat /etc/settings/*')).toBe(
    'second',
  );

  const address = () => kubectl('get pod keeper -o jsonpath={.status.podIP}');
  const first = await address();
  await kubectl('delete pod keeper');
  await apply(pod);
  await wait('keeper');
  const second = await address();
  expect(second).not.toBe(first);

  await kubectl('delete pvc kept --wait=false');
  expect(await bash('keeper', 'cat /var/data/runs')).toBe(`${first}\nstopped\n${second}\n`);
  await kubectl('delete pod keeper');
  await kubectl('wait pvc/kept --for=delete --timeout=100s');
  expect(readdirSync(join(sandbox.dir, 'volumes'))).toEqual([]);
});

test('a container is restarted as its policy says', async () => {
  const pod = bashPod('flaky', 'test -e done && { echo second; exit; }; touch done; echo first; exit 3');
  await apply({ ...pod, spec: { ...pod.spec, restartPolicy: 'OnFailure' } });
  await wait('flaky', 'jsonpath={.status.phase}=Succeeded');
  expect(await kubectl('get pod flaky')).toMatch(/0\/1 +Completed +1 /);
  expect(await kubectl('logs flaky --previous')).toBe('first\n');
});

test('a followed log ends with its container, and one that ignores SIGTERM is killed after the grace period', async () => {
  await apply(bashPod('stubborn', 'trap "echo ignored" TERM; touch up; while :; do sleep 0.1; done'));
  await wait('stubborn');
  await bash('stubborn', 'until [ -e up ]; do sleep 0.1; done');
  await kubectl('delete pod stubborn --grace-period 600 --wait=false');
  const follower = sandbox.spawnKubectl(['logs', '-f', 'stubborn']);
  let followed = '';
  for await (const chunk of follower.stdout) {
    followed += chunk;
    await kubectl('delete pod stubborn --grace-period 1 --ignore-not-found');
  }
  expect(followed).toMatch(/^ignored\n/);
});

test('an image is a folder given with --image, a stand-in, or an error that says what to do', async () => {
  await apply(
    bashPod('given', '/usr/bin/greet', { image: 'greeter:1.0' }),
    bashPod('apple', 'echo $FDB_REPORTED_VERSION', { image: 'foundationdb/foundationdb:7.3.69' }),
    bashPod('unknown', 'true', { image: 'busybox' }),
  );
  for (const pod of ['given', 'apple'])
    await wait(pod, 'jsonpath={.status.containerStatuses[0].lastState.terminated.reason}=Completed');
  expect(await kubectl('logs given --previous')).toBe('hello from a folder\n');
  expect(await kubectl('logs apple --previous')).toBe('7.3.69\n');
  expect(await kubectl('get events')).toMatch(/Warning +ImageStandIn +pod\/apple/);
  expect(await kubectl('get pod unknown')).toContain('ErrImagePull');
  await sandbox.waitForOutput(/--image busybox=FOLDER/);
});
