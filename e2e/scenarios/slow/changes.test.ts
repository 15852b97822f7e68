// Edits of one cluster under a write load. Each test leaves it Ready for the next.
import { afterEach, beforeAll, expect, test } from '@jest/globals';
import { onApple, quickened } from '../../support/apple.js';
import { Database } from '../../support/database.js';
import { eventually } from '../../support/eventually.js';
import { Ledger } from '../../support/ledger.js';
import { useTarget } from '../../support/target.js';

const target = useTarget();
const db = new Database(target, 'changes');
const ledger = new Ledger(target, db);

beforeAll(async () => {
  await db.create({ processCounts: { storage: 2, log: 3, stateless: -1 } });
  await ledger.start();
});
afterEach(() => ledger.audit());

test('of evictions in two zones at once, the budget refuses one', async () => {
  const pods = (await db.pods()).slice(0, 2);
  await eventually('the budget spares a pod', async () => {
    // Kubernetes goes by the status of a budget, which the sandbox has no need of.
    const { spec, status } = await target.kubectl.get('pdb', db.name);
    return spec.minAvailable === 4 && status?.disruptionsAllowed !== 0;
  });
  const outcomes = await Promise.all(pods.map(({ metadata }) => target.kubectl.evict(metadata.name)));
  expect(outcomes.map(({ stderr }) => stderr).sort()).toEqual(['', expect.stringContaining('disruption budget')]);
  await db.replaced(pods.filter((_, n) => outcomes[n].code === 0));
});

test('one class grows while another shrinks and gives up a coordinator', async () => {
  expect(await db.coordinators()).toContain('changes-log-3');
  await db.change({ processCounts: { storage: 3, log: 1 } });
  const remaining = ['log-1', 'storage-1', 'storage-2', 'storage-3'];
  await eventually('the volumes are gone and their groups included', async () => {
    expect(Object.keys(await db.uids('pvc'))).toEqual(remaining.map((group) => `${group}-data`));
    return (await db.status()).configuration.excluded_servers.length === 0;
  });
  expect(Object.keys(await db.uids('pods'))).toEqual(remaining);
  const { connectionString } = (await db.get()).status;
  expect((await db.coordinators()).sort()).toEqual(['changes-log-1', 'changes-storage-1', 'changes-storage-2']);
  expect((await target.kubectl.get('configmap', 'changes-config')).data['cluster-file']).toBe(connectionString);
});

test('C6: a knob takes one restart of the servers, and no pod', async () => {
  const pods = await db.uids('pods');
  const knob = onApple ? 'knob_dd_move_keys_parallelism' : 'knob_max_concurrent_moves';
  await db.change(quickened({ processes: { general: { customParameters: [`${knob}=31`, 'locality_note=a=b'] } } }));
  const processes = Object.values<{ command_line: string; locality: { note: string } }>((await db.status()).processes);
  expect(processes.map(({ command_line, locality }) => [/move\w+.(\d+)/.exec(command_line)[1], locality.note])).toEqual(
    Array(4).fill(['31', 'a=b']),
  );
  expect(await db.events('Restarted')).toHaveLength(1);
  expect(await db.uids('pods')).toEqual(pods);
});

test('a new pod template is rolled out on the same volumes, with one zone down at a time', async () => {
  const volumes = await db.uids('pvc');
  const containers = [{ name: 'foundationdb', env: [{ name: 'EDITION', value: 'second' }] }];
  await db.edit({ processes: { general: { podTemplate: { spec: { containers } } } } });
  let fewest = Infinity;
  await eventually('every pod has the new template', async () => {
    const running = (await db.pods()).filter(
      ({ metadata, status }) => status.phase === 'Running' && !metadata.deletionTimestamp,
    );
    fewest = Math.min(fewest, running.length);
    return running.filter(({ spec }) => JSON.stringify(spec).includes('second')).length === 4;
  });
  await db.ready();
  expect(fewest).toBeGreaterThanOrEqual(3);
  expect(await db.uids('pvc')).toEqual(volumes);
});

test('an image that cannot be pulled stops nothing, and one that can is switched to in place', async () => {
  const runs = async () =>
    (await target.kubectl.list('pods', `${db.selector},!foundationdb.org/image-trial`)).map(
      ({ metadata, spec, status }) => ({
        uid: metadata.uid,
        image: spec.containers[0].image,
        restarts: status.containerStatuses[0].restartCount,
      }),
    );
  const before = await runs();
  await db.edit({ mainContainer: { imageConfigs: [{ baseImage: 'localhost/absent:1' }] } });
  expect(await db.heldFor('ImageCannotRun')).toContain('localhost/absent:1');
  expect(await runs()).toEqual(before);

  // Apple's pods restart together only for another protocol, and APPLE_BIN has one.
  if (onApple)
    await target.kubectl.run(['annotate', 'pods', '-l', db.selector, '--overwrite', 'foundationdb.org/version=7.0.0']);
  // The same image under another name is an upgrade like any other to the operator and to the kubelet.
  const image = onApple
    ? `docker.io/${before[0].image}`
    : process.env.E2E_NEXT_IMAGE || `docker.io/library/${target.image}`;
  await db.change({ mainContainer: { imageConfigs: [{ baseImage: image }] } });
  await eventually('every container has restarted', async () => {
    expect(await runs()).toEqual(before.map(({ uid, restarts }) => ({ uid, image, restarts: restarts + 1 })));
    return true;
  });
  expect((await db.get()).status.image).toBe(image);
});
