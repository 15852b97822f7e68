// What Apple's tools say where ours say otherwise.
import { expect, test } from '@jest/globals';
import { craftFor } from '../restore/act.js';
import { catchUp, describe, listFolder, readTag } from './fdbbackup.js';
import { advancePast } from './fdbrestore.js';
import { Refusal } from './tools.js';

const at = (Version) => ({ Version });
const status = (Version, LagSeconds) =>
  JSON.stringify({
    BackupAgentsPaused: false,
    UID: '1',
    Status: { Running: true, Completed: false },
    LatestRestorablePoint: { Version, LagSeconds },
    Errors: [],
  });

const AFTER_A_RESTART = JSON.stringify({
  Snapshots: [
    { Start: at(10), End: at(20), Restorable: true },
    { Start: at(510), End: at(520), Restorable: false },
  ],
  MinRestorablePoint: at(20),
  MaxRestorablePoint: at(99),
  ContiguousLogEnd: at(100),
  MaxLogEnd: at(600),
});

/** Starts a restore of the latest version, with these replies to the commands that they name. */
function restore(replies) {
  const exec = async (_pod, _container, words) => ({
    ...{ exitCode: 0, stdout: '', stderr: '' },
    ...replies[words.find((word) => word in replies)]?.(words),
  });
  const command = { type: 'start', pod: { metadata: {} }, request: { tag: 't', url: 'u', ranges: [] } };
  return craftFor({ source: { spec: {}, knowsTimes: false } }).perform({ exec }, command);
}

test('the errors of a backup that lags are taken from the text', async () => {
  const text = "Recent Errors (since latest restorable point 1 minute(s) ago)\n3 second(s) ago : 'HTTP 403' on 'log'\n";
  const errorAt = async (lag) => {
    const tool = async ({ words }) => (words.includes('--json') ? status(1, lag) : text);
    return (await readTag(tool, 't', { errorsInJson: false })).backup.error;
  };
  expect([await errorAt(20), await errorAt(60)]).toEqual([undefined, "'HTTP 403' on 'log'"]);
});

test('a backup has caught up once it is past the moment at which that was asked', async () => {
  const replies = [status(100e6, 15), status(120e6, 9), status(140e6, 0)];
  await catchUp(async () => replies.shift(), 't');
  expect(replies).toHaveLength(1);
});

test('after a gap in the logs, the latest window is the one that is shown and restored', async () => {
  expect(await describe(async () => AFTER_A_RESTART, 'u')).toMatchObject({
    snapshots: [{ restorable: true }, { restorable: true }],
    window: { earliest: { version: 520 }, latest: { version: 599 } },
  });
  let started;
  await restore({ describe: () => ({ stdout: AFTER_A_RESTART }), start: (words) => void (started = words) });
  expect(started.slice(-2)).toEqual(['-v', '599']);
});

test('a latest point that falls short of the logs after a gap does not keep the old window', async () => {
  const reply = JSON.stringify({ ...JSON.parse(AFTER_A_RESTART), MaxRestorablePoint: at(521) });
  const { window } = await describe(async () => reply, 'u');
  expect(window).toMatchObject({ earliest: { version: 520 }, latest: { version: 599 } });
});

test.each([
  ['The specified backup is not restorable to any version.\nERROR: Restore error\n', 'OutsideWindow'],
  ['ERROR: Missing backup data\n', 'UnusableBackup'],
  ["ERROR: Backup key ranges doesn't overlap with key ranges filter\n", 'UnusableBackup'],
  ['ERROR: Backup is encrypted, please provide the encryption key file path.\n', 'UnusableBackup'],
])('%j ends a restore as %s', async (stderr, reason) => {
  const replies = { describe: () => ({ stdout: '{"Snapshots":[]}' }), start: () => ({ exitCode: 1, stderr }) };
  await expect(restore(replies)).rejects.toMatchObject({ reason });
});

test('a folder that is no backup is not listed as one', async () => {
  const listing = 'file:///b/old\nfile:///b/backup-2026-01-02\nfile:///b/backup-2026-01-01\n';
  expect((await listFolder(async () => listing, 'file:///b')).at(-1)).toBe('file:///b/backup-2026-01-02');
});

test('the version is raised only if it is behind, and the recovery may swallow the reply', async () => {
  const sets = [];
  const tool = async ({ words: [, , commands] }) => {
    if (commands.endsWith('getversion')) return '>>> getversion\n300\n';
    sets.push(commands.split('; ').at(-1));
    throw new Refusal('Transaction may or may not have committed (1021)');
  };
  expect([await advancePast(tool, 299), await advancePast(tool, 0x1ff)]).toEqual([true, false]);
  expect(sets).toEqual([String.raw`set \xff\x2fminRequiredCommitVersion \x00\x02\x00\x00\x00\x00\x00\x00`]);
});
