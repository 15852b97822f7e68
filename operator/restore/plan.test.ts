import { expect, test } from '@jest/globals';
import { ago, S3, Scene, urlOf } from '../backup/testing/scene.js';
import { craftFor } from './act.js';

const live = (state, error?) => ({ state, blocks: '1/2', bytes: 10, version: 7, error });
const FROM_B = { backupRef: { name: 'b' } };

test('it starts only where the destination is known to have nothing on its tag', () => {
  const scene = new Scene();
  const restore = scene.restore('r');
  expect(scene.restorePass(restore).types).toEqual([]);
  expect(scene.restorePass(restore, null).actions).toMatchObject([
    { request: { tag: 'restore-uid-2', url: urlOf('r') } },
  ]);
  expect(scene.restorePass(restore, live('running'))).toMatchObject({ types: [], Complete: { reason: 'Restoring' } });
  expect(scene.restorePass(restore, null)).toMatchObject({
    types: [],
    Failed: { status: 'True', reason: 'DestinationReplaced' },
  });
});

test.each([
  [live('completed'), 'Complete', 'restored to version 7'],
  [
    live('aborted', { message: 'file x is damaged', secondsAgo: 99 }),
    'Failed',
    'the restore was aborted: file x is damaged',
  ],
])('the result %j is stored before the agents go, and never changes', (found, type, message) => {
  const scene = new Scene();
  const restore = scene.restore('r');
  const result = { [type]: { status: 'True', message } };
  expect(scene.restorePass(restore, found)).toMatchObject({ types: [], ...result });
  expect(scene.restorePass(restore, null)).toMatchObject({
    types: ['patch FoundationDBRestore', 'delete Deployment'],
    ...result,
  });
});

test('it is not complete before the destination is past the restored version', () => {
  const scene = new Scene();
  const restore = scene.restore('r');
  expect(scene.restorePass(restore, live('completed'), { advanced: false })).toMatchObject({
    actions: [{ type: 'advance', version: 7 }],
    Complete: { status: 'False' },
  });
});

test.each([
  ['Builtin', ago(100).time, { time: Date.parse(ago(100).time), version: undefined }],
  ['Builtin', '2030/01/10.00:58:20+0100', { time: Date.parse(ago(100).time), version: undefined }],
  ['Apple', ago(100).time, { time: undefined, version: ago(103).version }],
])('with the %s engine, %s becomes %j', (engine, targetTime, request) => {
  const scene = new Scene(engine);
  scene.running('b');
  expect(scene.restorePass(scene.restore('r', { ...FROM_B, targetTime }), null).actions).toMatchObject([{ request }]);
});

test.each([
  [{ ...FROM_B, targetTime: ago(600).time }, 'OutsideWindow', 'True'],
  [{ ...FROM_B, targetTime: ago(-600).time }, 'OutsideWindow', 'True'],
  [{ ...FROM_B, targetTime: ago(1).time }, 'AwaitingBackup', 'False'],
  [{ ...S3, targetTime: ago(100).time }, 'UnknownTime', 'True'],
  [{ backupRef: { name: 'none' } }, 'AwaitingBackup', 'False'],
  [{ ...FROM_B, destinationClusterName: 'none' }, 'NoCluster', 'False'],
  [{ ...FROM_B, targetTime: '2030-02-30T00:00:00Z' }, 'InvalidSpec', 'False'],
  [{ ...FROM_B, keyRanges: [{ start: 'b', end: '\\x61' }] }, 'InvalidSpec', 'False'],
  [{ ...FROM_B, ...S3 }, 'InvalidSpec', 'False'],
])('%j does not start: %s', (spec, reason, failed) => {
  const scene = new Scene('Apple');
  scene.running('b');
  const restore = scene.add(scene.restores, 'r', { destinationClusterName: 'db', ...spec }, [
    'foundationdb.org/end-restore',
  ]);
  const { types, Complete, Failed } = scene.restorePass(restore, spec.destinationClusterName ? undefined : null);
  expect([types.includes('start'), Complete.reason, Failed.status]).toEqual([false, reason, failed]);
});

test('without credentials of its own, it gets those of a backup to the same account', () => {
  const scene = new Scene();
  scene.backup('b', { ...S3, credentialsSecretRef: { name: 'keys' } });
  scene.restore('r');
  expect(scene.pods.at(-1).spec.volumes.at(-1).secret).toEqual({ secretName: 'keys', optional: false });
});

test.each([
  ['', { reason: 'DestinationNotEmpty' }],
  ['Tag: t  UID: 1  State: completed  Blocks: 1/1  BytesWritten: 1  LastError: None  URL: u  Version: 1\n', false],
])('a destination that is not empty is a failure, unless this restore filled it: %j', async (stdout, outcome) => {
  const stderr = 'ERROR: Attempted to restore into a non-empty destination database\n';
  const exec = async (_pod, _container, words) => ({ exitCode: words.includes('start') ? 1 : 0, stdout, stderr });
  const command = { type: 'start', pod: { metadata: {} }, request: { tag: 't', url: urlOf('b'), ranges: [] } };
  const result = craftFor({ source: { spec: {}, followsLogs: true } }).perform({ exec }, command);
  expect(await result.catch(({ reason }) => ({ reason }))).toEqual(outcome);
});
