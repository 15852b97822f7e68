import { expect, test } from '@jest/globals';
import { Database, exampleManifest } from '../support/database.js';
import { eventually } from '../support/eventually.js';
import { restrictedPod } from '../support/pods.js';
import { useTarget } from '../support/target.js';

const target = useTarget();

/** Applies a cluster that cannot come up, and returns the message of the reason that it is held for. */
async function heldFor(reason: string, db: Database, general: object = {}) {
  const example = exampleManifest();
  const spec = { ...example.spec, processes: { general: { ...example.spec.processes.general, ...general } } };
  await target.kubectl.apply({ ...example, metadata: { name: db.name }, spec });
  return db.heldFor(reason);
}

test("another's ConfigMap of the same name is left alone", async () => {
  const db = new Database(target, 'taken');
  await target.kubectl.run(['create', 'configmap', 'taken-config', '--from-literal=theirs=1']);
  expect(await heldFor('NameTaken', db)).toContain('ConfigMap taken-config');
  expect((await target.kubectl.get('configmap', 'taken-config')).data).toEqual({ theirs: '1' });
  expect(await db.objects()).toEqual([]);
});

test("no pod is started on another's volume", async () => {
  const db = new Database(target, 'claimed');
  await target.kubectl.apply({
    apiVersion: 'v1',
    kind: 'PersistentVolumeClaim',
    metadata: { name: 'claimed-log-1-data' },
    spec: { accessModes: ['ReadWriteOnce'], resources: { requests: { storage: '1Gi' } } },
  });
  expect(await heldFor('NameTaken', db)).toContain('PersistentVolumeClaim claimed-log-1-data');
  await eventually('the other pods exist', async () => (await db.pods()).length >= 5);
  expect((await db.pods()).map(({ metadata }) => metadata.name)).not.toContain('claimed-log-1');
  expect((await db.get()).status.configured).toBe(false);
});

test('what only the operator can check is named, and nothing is made', async () => {
  const db = new Database(target, 'invalid');
  const message = await heldFor('InvalidSpec', db, { customParameters: ['locality_rack=$RACK'] });
  expect(message).toContain('spec.processes.general.customParameters[0]: $RACK is not set');
  expect(await db.objects()).toEqual([]);
});

test("a cluster whose pods are another operator's is left alone", async () => {
  const db = new Database(target, 'theirs');
  const pod = restrictedPod('theirs-storage-71', { image: target.image, command: ['sleep', '600'] });
  const labels = {
    'foundationdb.org/fdb-cluster-name': 'theirs',
    'foundationdb.org/fdb-process-group-id': 'storage-71',
  };
  await target.kubectl.apply({ ...pod, metadata: { ...pod.metadata, labels } });
  expect(await heldFor('ManagedElsewhere', db)).toContain('theirs-storage-71');
  expect((await db.objects()).map(({ metadata }) => [metadata.labels, metadata.ownerReferences])).toEqual([
    [labels, undefined],
  ]);
});
