import { expect, test } from '@jest/globals';
import { isBetter, recruit } from './recruitment.js';

/** `name class [zone [hall]]` */
const workers = (...lines) =>
  lines.map((line) => {
    const [name, processClass, zoneid = name, hall] = line.split(' ');
    return { address: name, processClass, locality: { processid: name, zoneid, data_hall: hall } };
  });
const settings = (configuration = {}, ...excluded) => ({
  configuration: { redundancyMode: 'double', ...configuration },
  excluded: excluded.map((name) => `locality_processid:${name}`),
  failed: [],
  classes: {},
});
const names = (chosen) => chosen.map(({ address }) => address).join(' ');
const MIXED = workers('s1 storage', 's2 storage', 'l1 log', 'l2 log', 'l3 log', 'l4 log');

test('logs go to the log class, three unless told otherwise, and the other roles join the controller', () => {
  const chosen = recruit(settings(), MIXED, 'l4');
  expect([chosen.log, chosen.sequencer, chosen.commitProxy].map(names)).toEqual(['l1 l2 l3', 'l4', 'l4']);
  expect(chosen.teams).toEqual([
    [0, 1],
    [1, 2],
    [2, 0],
  ]);
  expect(names(recruit(settings({ logs: 9 }), MIXED, 'l4').log)).toBe('l1 l2 l3 l4');
});

test('stateless processes share the roles out', () => {
  const stateless = workers('x1 stateless', 'x2 stateless', 'x3 stateless', 'x4 stateless', 'r resolution');
  const chosen = recruit(settings({ commitProxies: 2 }), [...MIXED, ...stateless], 'x1');
  expect([chosen.commitProxy, chosen.resolver, chosen.grvProxy].map(names)).toEqual(['x2 x3', 'r', 'x4']);
});

test('no team has two logs in one zone, and too few zones recruit nothing', () => {
  const crowded = workers('a log z1', 'b log z1', 'c log z2');
  const { log, teams } = recruit(settings(), crowded, 'a');
  expect(teams.map((team) => new Set(team.map((i) => log[i].locality.zoneid)).size)).toEqual([2, 2, 2]);
  expect(recruit(settings({ redundancyMode: 'triple' }), crowded, 'a')).toBeUndefined();
});

test('three_data_hall takes two zones in each of two halls', () => {
  const halls = workers('a log z1 A', 'b log z2 B', 'c log z3 C', 'd log z4 B', 'e log z5 C');
  expect(names(recruit(settings({ redundancyMode: 'three_data_hall', logs: 5 }), halls, 'a').log)).toBe('b d c e');
});

test('an excluded process is used only if nothing else will do', () => {
  const few = workers('a unset', 'b unset', 'c unset');
  expect(names(recruit(settings({}, 'a'), few, 'a').log)).toBe('b c');
  expect(names(recruit(settings({}, 'a', 'b'), few, 'a').log)).toBe('c a');
});

test('a recovery is worth it for an exclusion or a better class, but not for an equal choice', () => {
  const current = recruit(settings(), MIXED, 'l1');
  const worthIt = (now, among) => isBetter(now, recruit(now, among, 'l1'), current);
  expect(worthIt(settings(), MIXED.toReversed())).toBe(false);
  expect(worthIt(settings({}, 's1'), MIXED)).toBe(false);
  expect(worthIt(settings({}, 'l2'), MIXED)).toBe(true);
  expect(worthIt(settings(), [...MIXED, ...workers('x stateless')])).toBe(true);
});
