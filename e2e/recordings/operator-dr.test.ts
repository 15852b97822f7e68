import { expect, test } from '@jest/globals';
import * as fdbdr from '../../operator/admin/fdbdr.js';
import { toolIn } from '../../operator/admin/tools.js';
import { recordedReplies } from './replies.js';

const route = { from: 'primary.cluster', to: 'secondary.cluster', tag: 'default', ranges: [] };
const replies = (verb) => recordedReplies(['fdbdr.txt'], new RegExp(`^fdbdr ${verb} `));
const answering = (...answers) => toolIn(async () => answers.shift());

test("the operator reads Apple's fdbdr status", async () => {
  expect(await Promise.all(replies('status').map((reply) => fdbdr.readFeed(answering(reply), route)))).toEqual([
    { state: 'none', paused: false },
    { state: 'copying', paused: false, lagSeconds: 0.501684 },
    { state: 'complete', paused: false, lagSeconds: 0.107894 },
    { state: 'copying', paused: false, lagSeconds: 0.462088 },
    { state: 'aborted', paused: false, lagSeconds: 0.786651 },
  ]);
});

test('a start that is refused counts only if a DR is running, and a switch is seen to succeed', async () => {
  const [[none, copying], [, refused]] = [replies('status'), replies('start')];
  await expect(fdbdr.start(answering(refused, copying), route)).resolves.toBeUndefined();
  await expect(fdbdr.start(answering(refused, none), route)).rejects.toThrow(
    "A DR is already running on tag `default'",
  );
  expect(await fdbdr.switchOver(answering(...replies('switch')), route)).toBe(true);
});
