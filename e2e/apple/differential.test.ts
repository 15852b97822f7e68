// The same seeded transactions through our client on our engine, and through the npm package foundationdb on Apple's.
import { afterAll, beforeAll, expect, jest, test } from '@jest/globals';
import * as fdb from '../../server/client/index.js';
import { loadAppleClient } from '../support/apple-client.js';
import { AppleEngine } from '../support/apple-engine.js';
import { Engine } from '../support/engine.js';
import { Player } from './differential/player.js';
import { episode, KIND_NAMES, type Step } from './differential/steps.js';

/** `FIRST-LAST`, for each kind of episode. */
const [FIRST_SEED, LAST_SEED] = (process.env.DIFFERENTIAL_SEEDS ?? '1-25').split('-').map(Number);
const MOST_MISMATCHES = 5;

jest.setTimeout(3_600_000);

let ours: Engine;
let apples: AppleEngine;
let players: Player[] = [];

beforeAll(async () => {
  ours = await Engine.start();
  apples = await AppleEngine.start();
  fdb.setAPIVersion(710);
  players = [new Player(fdb, ours.clusterFile), new Player(loadAppleClient(), apples.clusterFile)];
});

afterAll(async () => {
  for (const player of players) player.close();
  await Promise.all([ours?.destroy(), apples?.destroy()]);
});

/** The steps up to the first whose answers differ, with their answers. */
async function mismatchIn(steps: Step[]) {
  const [our, their] = await Promise.all(players.map((player) => player.play(steps)));
  const at = our.findIndex((answer, index) => answer !== their[index]);
  if (at < 0) return undefined;
  const lines = steps.slice(0, at + 1).map((step, index) => `${JSON.stringify(step)} ${their[index]}`);
  return { steps: steps.slice(0, at + 1), text: `${lines.join('\n')}\nbut ours gives ${our[at]}` };
}

/** Leaves out every step that the mismatch does not need. */
async function shortest(found: { steps: Step[]; text: string }): Promise<string> {
  for (let index = found.steps.length - 2; index >= 0; index = Math.min(index - 1, found.steps.length - 2)) {
    found = (await mismatchIn(found.steps.toSpliced(index, 1))) ?? found;
  }
  return found.text;
}

test.each(KIND_NAMES)('both give the same answers on %s', async (kind) => {
  const mismatches = [];
  for (let seed = FIRST_SEED; seed <= LAST_SEED && mismatches.length < MOST_MISMATCHES; seed++) {
    const found = await mismatchIn(episode(kind, seed));
    if (found) mismatches.push(`Seed ${seed}, with Apple's answers:\n${await shortest(found)}\n`);
  }
  expect(mismatches.join('\n')).toBe('');
  expect(ours.errors()).toEqual([]);
});
