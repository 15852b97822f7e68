import { expect, test } from '@jest/globals';
import { readSide, unlock } from './dr-side.js';
import * as fdbdr from './fdbdr.js';
import { Refusal } from './tools.js';

const route = { from: 'a', to: 'b', tag: 't', ranges: [] };
const saying = (text) => async () => text;

test.each([
  ["The DR on tag `t' is NOT a complete copy of the primary database (just started).", { state: 'submitted' }],
  ["The previous DR on tag `t' completed at version 5.", { state: 'switched' }],
  ["The previous DR on tag `t' has been partially aborted. Last log version is 5.", { state: 'aborting' }],
  ['No previous backups found.\n\nAll DR agents have been paused.', { state: 'none', paused: true }],
  [
    "The DR on tag `t' is a complete copy of the primary database.\nWARNING: Some DR agents have reported issues:\n   disk full\n\nThe DR is -0.2 seconds behind.",
    { state: 'complete', error: 'disk full', lagSeconds: 0 },
  ],
])('%s', async (text, feed) => expect(await fdbdr.readFeed(saying(text), route)).toMatchObject(feed));

test.each(['', 'No previous backups found.\nWARNING: Could not fetch full DR status: timed_out'])(
  'the status %j is not taken for an answer',
  (text) => expect(fdbdr.readFeed(saying(text), route)).rejects.toThrow('unexpected form'),
);

test('a switch that is refused for want of agents has only come too early', async () => {
  const tool = () => Promise.reject(new Refusal('An error was encountered during submission'));
  expect(await fdbdr.switchOver(tool, route)).toBe(false);
  await expect(fdbdr.switchOver(tool, route, { resume: true })).rejects.toThrow('submission');
});

test("a switch is resumed with -f, since Apple's has no --force", async () => {
  let words;
  await fdbdr.switchOver(async (call) => void (words = call.words), route, { resume: true });
  expect(words.join(' ')).toBe('fdbdr switch -s a -d b -t t -f');
});

test.each([
  [{ Backup: [1] }, undefined, undefined],
  [{ DR: [0.1], Backup: [0.01] }, '359', undefined],
  [{ DR: [0.1], Backup: [0.2] }, undefined, expect.stringContaining('backups')],
  [{ DR: [0.1], Backup: [0.095] }, undefined, expect.stringContaining('backups')],
  [{ DR: [0.1, 0.2] }, undefined, expect.stringContaining('several')],
  [{ DR: [0.001] }, undefined, expect.stringContaining('idle')],
])('with readers that are %j hours behind, cleanup deletes from %s s on', async (readers, limit, obstacle) => {
  const found = Object.entries(readers).flatMap(([kind, all]) =>
    all.map((hours) => `Found a ${kind} that is ${hours.toFixed(4)} hours behind.`),
  );
  let deletedFrom;
  const tool = async ({ words }) => {
    if (words.includes('--delete-data')) deletedFrom = words.at(-1);
    return deletedFrom ? 'Successfully removed the tag' : found.join('\n');
  };
  expect([await fdbdr.stopCollecting(tool, 'a'), deletedFrom]).toEqual([obstacle, limit]);
});

function database(stdout) {
  const commands = [];
  const run = async (words) => (commands.push(words.at(-1)), { exitCode: 0, stdout, stderr: '' });
  return { run, clusterFile: 'a', commands };
}

test("a user's key passes neither for a claim nor for a part of the status", async () => {
  const status = JSON.stringify({ client: {}, cluster: { database_lock_state: { locked: true, lock_uid: 'u' } } });
  const claim = String.raw`\xff\x02/fdb-operator/replication/id' is ${'`'}source/ns/dr'`;
  const read = (...rows) => readSide(database([status, ...rows.map((row) => `\`${row}`)].join('\n')), []);
  expect(await read(claim)).toEqual({
    lock: 'u',
    empty: true,
    claims: [{ id: 'id', side: 'source', holder: 'ns/dr' }],
  });
  expect(await read(`${claim.replaceAll('\\', '\\\\')}}'`)).toEqual({ lock: 'u', empty: false, claims: [] });
});

test.each([
  [255, [String.raw`set \xff/minRequiredCommitVersion \x00\x01\x00\x00\x00\x00\x00\x00`]],
  [256, []],
])('at version %i, a copy of version 255 is unlocked after %j', async (version, first) => {
  const reach = database(`${version}\n\`key' is \`${String.raw`\xff\x00\x00\x00\x00\x00\x00\x00`}'\n`);
  await unlock(reach);
  const writes = reach.commands.slice(1).map((line) => line.split('; ').at(-1));
  expect(writes).toEqual([...first, String.raw`clear \xff/dbLocked`]);
});
