// Clusters on a few nodes with labels, and on storage classes.
import { afterEach, beforeAll, describe, expect, test } from '@jest/globals';
import { Database } from '../support/database.js';
import { eventually } from '../support/eventually.js';
import { Ledger } from '../support/ledger.js';
import { useTarget } from '../support/target.js';

const ZONE = 'topology.kubernetes.io/zone';

const target = useTarget();
const kubectl = (...args: string[]) => target.kubectl.run(args);
const addNodes = (...names: string[]) =>
  target.kubectl.apply(
    ...names.map((name) => ({
      apiVersion: 'v1',
      kind: 'Node',
      metadata: { name, labels: { [ZONE]: `zone-${name}` } },
    })),
  );
const cordon = (unschedulable: boolean, ...nodes: string[]) => kubectl(unschedulable ? 'cordon' : 'uncordon', ...nodes);
const OFF_THE_NODES = { nodeName: 'elsewhere' };

describe('with a zone for each node', () => {
  const db = new Database(target, 'db');
  const ledger = new Ledger(target, db, OFF_THE_NODES);
  const claim = (spec) => ({ processes: { storage: { volumeClaimTemplate: { spec } } } });
  const size = (storage) => ({ resources: { requests: { storage } } });
  const podsOn = async (node) =>
    (await db.pods()).filter(({ spec }) => spec.nodeName === node).map(({ metadata }) => metadata.name);
  /** The emptied node comes first: its pods would take whichever opened first, and leave only two zones. */
  async function uncordonFrom(emptied) {
    await cordon(false, emptied);
    await eventually('its pods are back on it', async () => (await podsOn(emptied)).length >= 2);
    await cordon(false, 'a', 'b', 'c');
  }

  beforeAll(async () => {
    await addNodes('a', 'b', 'c');
    const growing = { metadata: { name: 'growing' }, provisioner: 'sandbox', allowVolumeExpansion: true };
    await target.kubectl.apply({ apiVersion: 'storage.k8s.io/v1', kind: 'StorageClass', ...growing });
    await db.create({ faultDomain: { key: ZONE }, ...claim({ storageClassName: 'growing', ...size('1Gi') }) });
    await ledger.start();
  });
  afterEach(() => ledger.audit());

  test('C13: of evictions in two zones at once one is refused, and a node with two pods drains', async () => {
    const evict = (name) => target.kubectl.evict(name);
    const [onA, onB] = [await podsOn('a'), await podsOn('b')];
    expect(onA.map((name) => name.split('-')[1])).toEqual(['log', 'storage']);
    await kubectl('wait', 'pdb/db', '--for=jsonpath={.spec.minAvailable}=5', '--timeout=120s');
    await cordon(true, 'a', 'b', 'c');
    const outcomes = await Promise.all([evict(onA[0]), evict(onB[0])]);
    expect(outcomes.filter(({ stderr }) => stderr.includes('disruption budget'))).toHaveLength(1);

    const [node, others] = outcomes[0].code === 0 ? ['a', onB] : ['b', onA];
    await kubectl('drain', node, '--delete-emptydir-data', '--timeout=120s');
    expect(await podsOn(node)).toEqual([]);
    expect((await evict(others[1])).stderr).toContain('disruption budget');
    await ledger.audit();
    await uncordonFrom(node);
    await db.ready();
  });

  test('C3: with no room for new pods, a new template takes down one zone and no more', async () => {
    const before = await db.pods();
    await cordon(true, 'a', 'b', 'c');
    await db.edit({ processes: { general: { podTemplate: { metadata: { annotations: { edition: 'second' } } } } } });
    await db.heldFor('PodCannotStart');
    await ledger.audit();
    const left = Object.values(await db.uids('pods'));
    const emptied = new Set(
      before.filter(({ metadata }) => !left.includes(metadata.uid)).map(({ spec }) => spec.nodeName),
    );
    expect(emptied.size).toBe(1);
    await db.edit({ processes: { general: null } });
    await uncordonFrom([...emptied][0]);
    await db.ready();
  });

  test('C11: groups of a storage class that does not exist go when it is corrected, and volumes grow in place', async () => {
    const volumes = await db.uids('pvc');
    await db.edit(claim({ storageClassName: 'misspelled' }));
    expect(await db.heldFor('PodCannotStart')).toContain('unbound');
    expect(await db.events('Excluded')).toEqual([]);
    await db.change(claim({ storageClassName: 'growing', ...size('2Gi') }));
    await eventually(
      'the first volumes are left',
      async () => JSON.stringify(await db.uids('pvc')) === JSON.stringify(volumes),
    );
    expect((await target.kubectl.get('pvc', 'db-storage-1-data')).status.capacity.storage).toBe('2Gi');
  });

  test('volumes that cannot grow are replaced, and so is a group that has failed', async () => {
    await kubectl('patch', 'storageclass', 'growing', '--type=merge', '-p', '{"allowVolumeExpansion": false}');
    await db.change(claim(size('3Gi')));
    const storage = async () => Object.keys(await db.uids('pvc')).filter((name) => name.startsWith('storage'));
    await eventually(
      'there are only new volumes',
      async () => (await storage()).join() === 'storage-4-data,storage-5-data,storage-6-data',
    );

    await db.signal('db-storage-6', 'STOP');
    await db.edit({ automationOptions: { replacements: { enabled: true, failureDetectionTimeSeconds: 10 } } });
    await eventually('it is found to have failed', async () =>
      (await db.get()).status.processGroups.some(({ removalReason }) => removalReason === 'Failed'),
    );
    await eventually(
      'another has its place',
      async () => (await storage()).join() === 'storage-1-data,storage-4-data,storage-5-data',
    );
    await db.change({ automationOptions: null });
  });
});

describe('with a zone for each pod', () => {
  async function alone(name: string, spec: object) {
    await kubectl('delete', 'fdb,pods,nodes', '--all', '--grace-period=1');
    await addNodes('a', 'b');
    const db = new Database(target, name);
    await db.create(spec);
    const ledger = new Ledger(target, db, OFF_THE_NODES);
    await ledger.start();
    return { db, ledger };
  }

  test('C2: a pod with a frozen server is kept until both its servers are drained', async () => {
    const { db, ledger } = await alone('pairs', {
      storageServersPerPod: 2,
      processCounts: { storage: 2, log: 1, stateless: -1 },
    });
    const volumes = await db.uids('pvc');
    await db.signal('pairs-storage-2', 'STOP', 2);
    await cordon(true, 'a', 'b');
    await db.edit({ processGroupsToRemove: ['storage-2'] });
    await db.heldFor('PodCannotStart');
    await ledger.audit();
    expect(await db.uids('pvc')).toMatchObject(volumes);

    await cordon(false, 'a', 'b');
    await eventually('its volume has gone', async () => !(await db.uids('pvc'))['storage-2-data']);
    await db.ready();
    // All the data is in the new pod if the audit passes without the other.
    await cordon(true, 'a', 'b');
    await target.kubectl.deleteRecurring('pod', 'pairs-storage-1');
    await ledger.audit();
  });

  test('C4: three_data_hall is configured only once there are three halls', async () => {
    const { db, ledger } = await alone('halls', { processCounts: { storage: 6, log: -1, stateless: -1 } });
    await cordon(true, 'a', 'b');
    await db.edit({
      databaseConfiguration: { redundancy_mode: 'three_data_hall' },
      processCounts: { storage: 9 },
      processes: { general: { customParameters: ['locality_data_hall=$NODE_LABEL_TOPOLOGY_KUBERNETES_IO_ZONE'] } },
    });
    await db.heldFor('PodCannotStart');
    await ledger.audit();
    expect((await db.status()).configuration.redundancy_mode).toBe('double');

    await addNodes('c');
    await db.ready();
    const { configuration, processes } = await db.status();
    const coordinators = Object.values<{ roles; locality }>(processes).filter(({ roles }) =>
      roles.some(({ role }) => role === 'coordinator'),
    );
    expect(configuration.redundancy_mode).toBe('three_data_hall');
    expect(
      coordinators
        .map(({ locality }) => locality.data_hall.slice(-1))
        .sort()
        .join(''),
    ).toBe('aaabbbccc');
    await ledger.audit();
  });
});
