/** B9 for both methods. The tests share their source, and build on each other in order. */
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { flipByte } from '../../server/runtime/node/testing/scratch.js';
import { engineSpec, onApple } from '../support/apple.js';
import { exampleText, Resource } from '../support/backup-resources.js';
import { Database, exampleManifest } from '../support/database.js';
import { eventually } from '../support/eventually.js';
import { BROKEN_CLASS, SnapshotDriver, STORAGE_CLASS } from '../support/snapshot-driver.js';
import { useTarget } from '../support/target.js';
import { describeOnThrowaway } from '../support/throwaway.js';
import { expectApart, SMALL_DOUBLE, snapshotDuringTransfers } from '../support/transfers.js';

const target = useTarget();
const { kubectl } = target;
const source = new Database(target);
const snapshotNamed = (name) => new Resource(target, 'FoundationDBSnapshot', name);
const restoreNamed = (name) => new Resource(target, 'FoundationDBRestore', name);
const applyExample = (name) => kubectl.run(['apply', '-f', '-'], exampleText(name));
/** Apple's engine has no Copy, and other files. */
const testBuiltin = onApple ? test.skip : test;

beforeAll(() => source.create(SMALL_DOUBLE));

testBuiltin('the examples copy a snapshot to a volume during transfers, and make a clone of it', async () => {
  const [snapshot, clone] = [snapshotNamed('example'), new Database(target, 'clone')];
  const expectItsMoment = await snapshotDuringTransfers(kubectl, source, snapshot, () => applyExample('snapshot'));
  await applyExample('snapshot-restore');
  expect(await restoreNamed('clone').outcome()).toMatchObject({ status: 'True' });
  await expectItsMoment(clone);
  await expectApart(source, clone);
  await expect(snapshot.patch({ method: 'VolumeSnapshot' })).rejects.toThrow('VolumeSnapshot takes neither');
  await Promise.all([kubectl.run(['delete', clone.resource]), snapshot.delete()]);
});

describeOnThrowaway('VolumeSnapshot', () => {
  const driver = new SnapshotDriver(kubectl);
  const cut = snapshotNamed('cut');
  const { spec } = exampleManifest();
  spec.processes.general.volumeClaimTemplate.spec.storageClassName = STORAGE_CLASS;
  const restoreAs = (name) =>
    restoreNamed(name).apply({
      destinationClusterName: name,
      snapshotRef: { name: 'cut' },
      clusterSpec: { ...spec, ...SMALL_DOUBLE, ...engineSpec() },
    });
  const names = async (kind, selector?) => (await kubectl.list(kind, selector)).map(({ metadata }) => metadata.name);

  beforeAll(() => driver.start());
  afterAll(() => driver.stop());

  test('the volumes are cut role by role during transfers, and a clone starts on them', async () => {
    const expectItsMoment = await snapshotDuringTransfers(kubectl, source, cut, () =>
      cut.apply({ clusterName: source.name }),
    );
    // Apple's engine may pass over a coordinator.
    expect(driver.cuts.join(' ')).toMatch(new RegExp(`storage storage tlog tlog( coord){${onApple ? '2,3' : 3}}$`));
    await restoreAs('twin');
    expect(await restoreNamed('twin').outcome()).toMatchObject({ status: 'True' });
    const twin = new Database(target, 'twin');
    await expectItsMoment(twin);
    await expectApart(source, twin);
    await eventually('the claims of the further images are gone', async () => {
      return !(await names('persistentvolumeclaims')).some((name) => name.includes('-image-'));
    });
    await kubectl.run(['delete', twin.resource]);
  });

  testBuiltin('a damaged image ends the restore in Failed, which names the file', async () => {
    const [damaged] = (await kubectl.list('volumesnapshots')).flatMap((snapshot) => {
      const folder = driver.folderOf(snapshot);
      const paths = readdirSync(folder, { recursive: true, encoding: 'utf8' });
      return paths.filter((path) => /-storage\/storage-\w+\.role$/.test(path)).map((path) => join(folder, path));
    });
    flipByte(damaged, 20);
    await restoreAs('spoilt');
    const { message } = await restoreNamed('spoilt').reaches('Failed', 'UnusableSnapshot');
    expect(message).toContain(`${damaged.split('/').at(-1)} does not match its checksum`);
    await kubectl.run(['delete', new Database(target, 'spoilt').resource]);
  });

  test("a driver's error and a missing image end in Failed, and nothing is left behind", async () => {
    const [lost] = await names('volumesnapshots');
    await kubectl.run(['delete', 'volumesnapshot', lost]);
    await Promise.all([
      restoreAs('partial'),
      snapshotNamed('full').apply({ clusterName: source.name, volumeSnapshotClassName: BROKEN_CLASS }),
    ]);
    expect((await restoreNamed('partial').reaches('Failed', 'UnusableSnapshot')).message).toContain(
      `${lost} is missing`,
    );
    expect((await snapshotNamed('full').reaches('Failed', 'VolumeSnapshotFailed')).message).toContain(
      'the array is full',
    );
    await source.fdbcli('writemode on; set still serving');
    await cut.delete();
    await eventually('no VolumeSnapshot is left', async () => (await names('volumesnapshots')).length === 0);
  });
});
