import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { parseAllDocuments } from 'yaml';
import * as fdbbackup from '../../operator/admin/fdbbackup.js';
import { readRestore } from '../../operator/admin/fdbrestore.js';
import { toolIn } from '../../operator/admin/tools.js';
import { Scene } from '../../operator/backup/testing/scene.js';
import { craftFor } from '../../operator/restore/act.js';
import { useTarget } from '../support/target.js';
import { repositoryRoot } from '../support/tools.js';
import { recordedReplies } from './replies.js';

const shared = (...path) => readFileSync(join(repositoryRoot, '..', 'shared', ...path), 'utf8');
const target = useTarget();

const replies = (pattern) => recordedReplies(['backup', 'fdbbackup.txt'], pattern);
const each = (pattern, ask) => Promise.all(replies(pattern).map((reply) => ask(toolIn(async () => reply))));

test("the operator reads Apple's fdbbackup status", async () => {
  const latest = { version: 115752100, time: '2026-12-20T01:31:45Z' };
  expect(await each(/^fdbbackup status .*--json/, (tool) => fdbbackup.readTag(tool, 't'))).toMatchObject([
    { paused: false, backup: undefined },
    { paused: false, backup: { running: true, latest, lagSeconds: 15, periodSeconds: 30, lastSnapshotEnd: 112379693 } },
    { paused: true, backup: { running: true, periodSeconds: 7200, stopsByItself: false, error: undefined } },
    { backup: { uid: 'b3686b7a87b04cba633e50cbcc2db01d', running: false, completed: true, latest } },
    { backup: { url: 'blobstore://S3RVER@127.0.0.1:4569/team/nightly?bucket=backups&sc=0&region=us-east-1' } },
  ]);
});

test('it reads describe, with times, after an expiry and of a backup that is gone', async () => {
  const [, timed, expired] = await each(/^fdbbackup describe .*--json/, (tool) => fdbbackup.describe(tool, 'u'));
  expect(timed.window.earliest).toEqual({ version: 50896909, time: '2026-12-20T01:30:41Z' });
  expect(expired.snapshots.map(({ restorable }) => restorable)).toEqual([false, true]);
  const gone = replies(/^fdbbackup describe/).find(({ exitCode }) => exitCode !== 0);
  expect(
    await fdbbackup.describe(
      toolIn(async () => gone),
      'u',
    ),
  ).toEqual({ snapshots: [] });
});

test('it takes a backup that has already ended for stopped, and passes other refusals on', async () => {
  const stop = (tool) => fdbbackup.stop(tool, 't', {});
  expect(await each(/^fdbbackup (abort|discontinue)/, stop)).toEqual([undefined, undefined, undefined]);
  await expect(each(/other$/, stop)).rejects.toThrow(/^A backup is already running on tag `daily'$/);
});

test("it reads Apple's fdbrestore status, and knows the refusals that are final", async () => {
  expect(await each(/^fdbrestore status/, (tool) => readRestore(tool, 'first'))).toEqual([
    undefined,
    { state: 'queued', blocks: '0/0', bytes: 0, version: 72610096 },
    { state: 'completed', blocks: '44/44', bytes: 5961671, version: 72610096 },
  ]);
  const failures = replies(/^fdbrestore start .*(-v 5|-w)$/).map((refusal) => {
    const answers = {
      start: refusal,
      status: replies(/^fdbrestore status/)[0],
      describe: replies(/describe .*--json/)[0],
    };
    const exec = async (_pod, _container, words) => answers[words.find((word) => word in answers)];
    const command = { type: 'start', pod: { metadata: {} }, request: { tag: 't', url: 'u', ranges: [] } };
    return craftFor({ source: { spec: {}, knowsTimes: false, followsLogs: false } })
      .perform({ exec }, command)
      .catch(({ reason, message }) => ({ reason, message }));
  });
  expect(await Promise.all(failures)).toEqual([
    { reason: 'OutsideWindow', message: 'the backup reaches only from version 50896909 to version 115752100' },
    { reason: 'DestinationNotEmpty', message: 'Attempted to restore into a non-empty destination database' },
  ]);
});

test.each(['backup', 'restore'])("the official operator's %s.yaml is accepted unchanged, and started", async (name) => {
  const text = shared('manifests', `${name}.yaml`);
  const apply = ['apply', '--validate=strict', '--dry-run=server', '-f', '-', '-o', 'json'];
  const { items } = JSON.parse(await target.kubectl.run(apply, text));
  expect(items.map(({ spec }) => spec)).toEqual(parseAllDocuments(text).map((document) => document.toJSON().spec));

  const specOf = (kind) => items.find((item) => item.kind === kind).spec;
  const scene = new Scene('Apple');
  scene.clusters[0].metadata.name = 'test-cluster';
  const backup = scene.backup('test-cluster', specOf('FoundationDBBackup'));
  const { actions, FullySupported } =
    name === 'backup'
      ? scene.backupPass(backup, null)
      : scene.restorePass(scene.restore('test-cluster', specOf('FoundationDBRestore')), null);
  expect(FullySupported.status).toBe('True');
  expect(actions.map(({ settings, request }) => (settings ?? request).url)).toEqual([
    'blobstore://seaweedfs@seaweedfs:8333/test-cluster?bucket=fdb-backups&secure_connection=0&region=us-east-1',
  ]);
  const credentials = { name: 'FDB_BLOB_CREDENTIALS', value: '/var/backup-credentials/credentials' };
  expect(actions[0].pod.spec.containers[0].env).toContainEqual(credentials);
});
