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
  return craftFor({ source: { spec: {}, knowsTimes: false, followsLogs: false } }).perform({ exec }, command);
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

const listing = (...logs) => logs.map(([from, to]) => `log 0 logs/0000/0000/log,${from},${to},08de,1048576\n`).join('');

/** The window of a backup with these snapshots and logs, of which `describe` sees those up to version 100. */
async function windowOf(versions, logs) {
  const reply = {
    ...JSON.parse(AFTER_A_RESTART),
    Snapshots: versions.map((version) => ({ Start: at(version), End: at(version), Restorable: true })),
    MaxRestorablePoint: at(versions.at(-1)),
    MaxLogEnd: at(logs.at(-1)[1]),
  };
  const tool = async ({ words }) => {
    if (words.includes('--deep')) return JSON.stringify(reply);
    const [begin, end] = ['--begin', '--end'].map((flag) => Number(words[words.indexOf(flag) + 1]));
    return listing(...logs.filter(([from, to]) => to > begin && from <= end));
  };
  const { earliest, latest } = (await describe(tool, 'u', { followsLogs: false })).window;
  return [earliest.version, latest.version];
}

test('after a gap in the logs, the latest window is the one that is restored', async () => {
  let started;
  await restore({
    describe: () => ({ stdout: AFTER_A_RESTART }),
    dump: () => ({ stdout: listing([500, 600]) }),
    start: (words) => void (started = words),
  });
  expect(started.slice(-2)).toEqual(['-v', '599']);
});

const DAY = 86_400e6;

// prettier-ignore
test.each([
  ['one gap', [20, 510, 550], [[500, 540], [540, 600]], [510, 599]],
  ['a snapshot that ended after the logs of its run', [20, 105, 510], [[500, 600]], [510, 599]],
  ['two gaps', [20, 310, 510], [[300, 400], [500, 600]], [510, 599]],
  ['a snapshot that is ahead of the logs', [20, 510, 610], [[500, 600]], [510, 599]],
  ['days of logs', [20, 510], [[500, DAY], [DAY, 2 * DAY], [2 * DAY, 3 * DAY]], [510, 3 * DAY - 1]],
])('with %s, the window begins after the last gap', async (_what, snapshots, logs, window) => {
  expect(await windowOf(snapshots, [[0, 100], ...logs])).toEqual(window);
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
