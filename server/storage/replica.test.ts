import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { MutationType } from '../protocol/mutation.js';
import { simulate } from '../simulation/testing/simulate.js';
import { ByteSample } from './byte-sample.js';
import { MemoryStore } from './memory-store.js';
import { Replica } from './replica.js';

const { Set, Clear, ClearRange, AppendIfFits, AssignEmptyRange, AssignRange, UnassignRange } = MutationType;
const ALL = { begin: '', end: '\xff' };
const NO_LIMIT = { rows: 1000, bytes: 1e6, reverse: false };

/** The sample takes every row, so that sizes are exact. */
async function open(machine) {
  const store = await MemoryStore.open(machine.start(), '/data', 'storage', 300);
  return new Replica(store, await ByteSample.load(store, 1), 0);
}

function commit(replica, version, ...mutations) {
  for (const [type, key, value = ''] of mutations) replica.apply({ type, key, value }, version);
  replica.version.set(version);
}

function applyToModel(rows, [type, key, value]) {
  if (type === Set) rows.set(key, value);
  if (type === AppendIfFits) rows.set(key, (rows.get(key) ?? '') + value);
  for (const each of [...rows.keys()]) {
    if ((type === Clear && each === key) || (type === ClearRange && each >= key && each < value)) rows.delete(each);
  }
}

const key = fc.string({ unit: fc.constantFrom('\0', 'a', 'b'), maxLength: 3 });
const ends = fc.tuple(key, key).map((pair) => pair.sort());
const mutation = fc.oneof(
  { weight: 6, arbitrary: fc.tuple(fc.constantFrom(Set, Set, AppendIfFits, Clear), key, fc.constantFrom('x', 'yz')) },
  ends.map((pair) => [ClearRange, ...pair]),
);
const step = fc.record({
  mutations: fc.array(mutation, { maxLength: 6 }),
  flushBehind: fc.option(fc.nat(4), { freq: 2 }),
  read: fc.record({ ends, age: fc.nat(5), rows: fc.integer({ min: 1, max: 8 }), reverse: fc.boolean() }),
});

test('reads at every version agree with a model, across flushes and after a restart', () =>
  fc.assert(
    fc.asyncProperty(fc.array(step, { maxLength: 40, size: 'max' }), (steps) =>
      simulate(async (_, world) => {
        const machine = world.addMachine();
        const replica = await open(machine);
        commit(replica, 1, [AssignEmptyRange, ALL.begin, ALL.end]);
        const states = [new Map(), new Map()];
        const sorted = (version) => [...states[version]].sort(([a], [b]) => (a < b ? -1 : 1));
        for (const { mutations, flushBehind, read } of steps) {
          const now = states.push(new Map(states.at(-1))) - 1;
          for (const each of mutations) applyToModel(states[now], each);
          commit(replica, now, ...mutations);
          const due = flushBehind === null ? 0 : now - flushBehind;
          const flushing = due > replica.durable.value && replica.flush(due);

          const version = Math.max(now - read.age, due, replica.oldestReadable);
          const [begin, end] = read.ends;
          const inRange = sorted(version).filter(([each]) => each >= begin && each < end);
          const page = await replica.readRange(version, { begin, end }, { ...read, bytes: 1e6 });
          expect(page.rows).toEqual((read.reverse ? inRange.reverse() : inRange).slice(0, read.rows));
          if (inRange.length !== read.rows) expect(page.more).toBe(inRange.length > read.rows);
          expect(replica.get(begin, version)).toBe(states[version].get(begin));
          await flushing;
        }

        machine.powerOff();
        machine.powerOn();
        const reopened = await open(machine);
        const durable = sorted(replica.durable.value);
        expect(reopened.version.value).toBe(replica.durable.value);
        expect((await reopened.readRange(reopened.version.value, ALL, NO_LIMIT)).rows).toEqual(durable);
        expect(reopened.sample.measure(ALL)).toBe(durable.flat().join('').length);
      }),
    ),
    { seed: 1, numRuns: 40 },
  ));

test('a fetched block gets the mutations that it missed, and is fetched anew if a restart comes first', () =>
  simulate(async (_, world) => {
    const machine = world.addMachine();
    const replica = await open(machine);
    let fetch;
    replica.onFetch = (each) => (fetch = each);
    commit(replica, 10, [AssignRange, 'a', 'z']);
    await replica.flush(10);
    fetch.missed = [];
    commit(replica, 20, [AppendIfFits, 'b', '+'], [ClearRange, 'c', 'x'], [Set, 'y', 'beyond the block']);
    await replica.adopt(fetch, { begin: 'a', end: 'm' }, [
      ['b', 'old'],
      ['d', 'cleared'],
    ]);
    commit(replica, 30);

    expect((await replica.readRange(30, ALL, NO_LIMIT)).rows).toEqual([['b', 'old+']]);
    const readable = (each) =>
      ['b', 'y'].flatMap((key) => [20, 30].map((version) => each.holdings.canRead(key, version)));
    expect(readable(replica)).toEqual([false, true, false, false]);
    expect(readable(await open(machine))).toEqual([false, false, false, false]);

    commit(replica, 40, [UnassignRange, 'a', 'z']);
    await replica.flush(40);
    expect((await (await open(machine)).readRange(40, ALL, NO_LIMIT)).rows).toEqual([]);
  }));
