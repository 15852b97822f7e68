import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from '@jest/globals';
import { eventually } from '../support/eventually.js';
import { restrictedPod } from '../support/pods.js';
import { realImage } from '../support/real-cluster.js';
import { useRealNamespace } from '../support/target.js';
import { repositoryRoot } from '../support/tools.js';

const { bin } = JSON.parse(readFileSync(join(repositoryRoot, 'package.json'), 'utf8'));
const { kubectl } = useRealNamespace();

/** Starts fdbmonitor the way a database pod does, as PID 1, but with a uid that the image has never heard of. */
async function startMonitor(name, memory) {
  const script = `echo '[general]' >/scratch/conf && exec fdbmonitor --conffile /scratch/conf --lockfile /scratch/lock`;
  const container = {
    image: realImage,
    command: ['bash', '-c', script],
    resources: { limits: { memory }, requests: { memory: '64Mi' } },
    volumeMounts: [{ name: 'scratch', mountPath: '/scratch' }],
    readinessProbe: { exec: { command: ['test', '-s', '/scratch/lock'] }, periodSeconds: 1 },
  };
  const spec = { securityContext: { runAsUser: 1_000_730_000 }, volumes: [{ name: 'scratch', emptyDir: {} }] };
  await kubectl.apply(restrictedPod(name, container, spec));
  await kubectl.wait(`pod/${name}`, 'condition=Ready');
}

beforeAll(() => Promise.all([startMonitor('small', '200Mi'), startMonitor('large', '8Gi')]));

test.each(Object.keys(bin))('/usr/bin/%s runs under any uid on a read-only root', async (program) => {
  expect(await kubectl.exec('small', `/usr/bin/${program}`, '--help')).toContain(
    program.replace('kubectl-', 'kubectl '),
  );
});

describe("Node.js's heap", () => {
  /** The limit that a program of the image gets, in MiB. */
  async function heapLimit(pod, options = '') {
    const probe =
      "console.log(process.getBuiltinModule('v8').getHeapStatistics().heap_size_limit/2**20);process.exit()";
    const settings = `NODE_OPTIONS=${options} --import=data:text/javascript,${probe}`;
    return Number(await kubectl.exec(pod, 'env', settings, 'fdbcli'));
  }

  test("follows the container's limit", async () => {
    expect(await heapLimit('small')).toBeGreaterThanOrEqual(150);
    expect(await heapLimit('small')).toBeLessThan(200);
    expect(await heapLimit('large')).toBeGreaterThanOrEqual(6144);
    expect(await heapLimit('large')).toBeLessThan(8192);
  });

  test('is left to NODE_OPTIONS when that sets it', async () => {
    expect(await heapLimit('large', '--max-old-space-size=500')).toBeLessThan(1000);
  });
});

test('an orphan leaves no zombie', async () => {
  const orphan = (await kubectl.exec('small', 'sh', '-c', 'sleep 0.2 >/dev/null 2>&1 & echo $!')).trim();
  const processes = async () => (await kubectl.exec('small', 'ls', '/proc')).split('\n');
  await eventually('the orphan is reaped', async () => !(await processes()).includes(orphan), 30_000);
  expect(await processes()).toContain('1');
});

test('SIGTERM to PID 1 ends the container cleanly', async () => {
  await startMonitor('stopped', '200Mi');
  // The container may end before the shell has reported back.
  await kubectl.attempt(['exec', 'stopped', '--', 'sh', '-c', 'kill -TERM 1']);
  const state = async () => (await kubectl.get('pod', 'stopped')).status.containerStatuses[0].state.terminated;
  expect(await eventually('the container ends', state)).toMatchObject({ exitCode: 0 });
});
