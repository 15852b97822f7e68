import { expect, test } from '@jest/globals';
import { pick, randomInt } from '../runtime/random.js';
import { MutationType } from '../protocol/mutation.js';
import { apply, sortedRows, withStandIn } from './testing/stand-in.js';

const KEYS = ['', '\0', 'a', 'a\0', 'a\0\0', 'ab', 'b', 'b\xff', 'c', 'd', 'e', '\xfe'];
const VALUES = ['', '\x01', '\xff', '\x01\x02', '\xff\xff\0'];
const { Set, Clear, ClearRange, Add, And, Xor, Min, ByteMax, AppendIfFits, CompareAndClear } = MutationType;
const WRITES = [
  Set,
  Set,
  Set,
  Clear,
  ClearRange,
  Add,
  And,
  Xor,
  Min,
  ByteMax,
  AppendIfFits,
  CompareAndClear,
  CompareAndClear,
];

function randomMutation(random) {
  const type = pick(random, WRITES);
  if (type !== ClearRange) return { type, key: pick(random, KEYS), value: pick(random, VALUES) };
  const [key, value] = [pick(random, KEYS), pick(random, KEYS)].sort();
  return { type, key, value };
}

function write(txn, { type, key, value }) {
  if (type === Set) txn.set(key, value);
  else if (type === Clear) txn.clear(key);
  else if (type === ClearRange) txn.clearRange({ begin: key, end: value });
  else txn.atomic(type, key, value);
}

const present = (rows) => rows.filter(([, value]) => value !== undefined);
const indexOf = (rows, { key, orEqual, offset }) =>
  rows.filter(([stored]) => stored < key || (orEqual && stored === key)).length - 1 + offset;

/** A read, as the client does it and as it follows from the definitions. */
function randomRead(random) {
  const selector = () => ({
    key: pick(random, [...KEYS, '\xff']),
    orEqual: random.float() < 0.5,
    offset: random.float() < 0.4 ? 1 : randomInt(random, 9) - 4,
  });
  const [begin, end, key] = [selector(), selector(), pick(random, KEYS)];
  const [limit, reverse] = [pick(random, [1, 2, 3, 100]), random.float() < 0.5];
  const range = {
    async run(txn) {
      const all = [];
      for (let [from, to] = [begin, end]; all.length < limit;) {
        const { rows, more } = await txn.getRange(from, to, { rows: limit - all.length, reverse });
        all.push(...rows);
        if (!more) break;
        if (reverse) to = all.at(-1)[0];
        else from = { key: all.at(-1)[0], orEqual: true, offset: 1 };
      }
      return all;
    },
    model(rows) {
      const selected = present(rows.slice(Math.max(0, indexOf(rows, begin)), Math.max(0, indexOf(rows, end))));
      return (reverse ? selected.reverse() : selected).slice(0, limit);
    },
  };
  return pick(random, [
    range,
    range,
    { run: (txn) => txn.get(key), model: (rows) => new Map(rows).get(key) },
    {
      run: (txn) => txn.getKey(begin),
      model: (rows) =>
        begin.offset > 0
          ? (present(rows.slice(indexOf(rows, begin)))[0]?.[0] ?? '\xff')
          : (present(rows.slice(0, Math.max(0, indexOf(rows, begin) + 1))).at(-1)?.[0] ?? ''),
    },
  ]);
}

/** A key that compare-and-clear has removed keeps a row without a value, since selectors still count it. */
function after(contents, mutations) {
  const result = new Map(contents);
  for (const mutation of mutations) {
    apply(result, mutation);
    if (mutation.type === CompareAndClear && !result.has(mutation.key)) result.set(mutation.key, undefined);
  }
  return sortedRows(result);
}

const layouts = [
  { seed: 1, splits: [], pageRows: Infinity },
  { seed: 2, splits: ['a\0', 'b', 'c', 'cc'], pageRows: Infinity },
  { seed: 3, splits: ['ab'], pageRows: 1 },
];

test.each(layouts)('reads see the earlier writes of their transaction, and the commit stores them: %j', (layout) =>
  withStandIn(async ({ cluster, servers, scope }) => {
    const { random } = scope.runtime;
    servers.splitAt(layout.splits);
    servers.pageRows = layout.pageRows;
    for (let round = 0; round < 150; round++) {
      const [txn, before, mutations] = [cluster.createTransaction(), servers.contents, []];
      for (let step = 0; step < 8; step++) {
        const read = randomRead(random);
        expect(await read.run(txn)).toEqual(read.model(after(before, mutations)));
        mutations.push(randomMutation(random));
        write(txn, mutations.at(-1));
      }
      await txn.commit();
      expect(sortedRows(servers.contents)).toEqual(present(after(before, mutations)));
    }
  }, layout.seed),
);

test.each(layouts)('a transaction conflicts whenever another has changed what it read: %j', (layout) =>
  withStandIn(async ({ cluster, servers, scope }) => {
    const { random } = scope.runtime;
    servers.splitAt(layout.splits);
    servers.pageRows = layout.pageRows;
    const outcomes = { changed: 0, committed: 0 };
    for (let round = 0; round < 1000; round++) {
      const txn = cluster.createTransaction();
      const mutations = Array.from({ length: randomInt(random, 3) }, () => randomMutation(random));
      for (const mutation of mutations) write(txn, mutation);
      const read = randomRead(random);
      const answer = JSON.stringify(await read.run(txn));
      await txn.getReadVersion();
      await cluster.run(scope, async (other) => write(other, randomMutation(random)));
      const changed = JSON.stringify(read.model(after(servers.contents, mutations))) !== answer;
      txn.addWriteConflict({ begin: 'z', end: 'zz' });
      const code = await txn.commit().catch((error) => error.code);
      if (changed) expect({ round, code }).toEqual({ round, code: 1020 });
      outcomes.changed += Number(changed);
      outcomes.committed += Number(code === undefined);
    }
    expect(outcomes.changed).toBeGreaterThan(20);
    expect(outcomes.committed).toBeGreaterThan(500);
  }, layout.seed),
);

test('a read does not see what is written while it waits', () =>
  withStandIn(async ({ cluster }) => {
    const txn = cluster.createTransaction();
    txn.set('a', '1');
    const reads = Promise.all([txn.get('b'), txn.getAll({ begin: '', end: 'z' })]);
    txn.set('b', '2');
    txn.clearRange({ begin: 'a', end: 'b' });
    expect(await reads).toEqual([undefined, [['a', '1']]]);
    expect(await txn.getAll({ begin: '', end: 'z' })).toEqual([['b', '2']]);
  }));

test('the conflicts of a read leave out what lies past its limit, and what the transaction had overwritten', () =>
  withStandIn(async ({ cluster, servers, scope }) => {
    await cluster.run(scope, async (txn) => [...'bdfh'].forEach((key) => txn.set(key, '')));
    const conflictsOf = async (body) => {
      await cluster.run(scope, async (txn) => (await body(txn), txn.set('z', '')));
      return servers.commits.at(-1).reads.ranges.map(({ begin, end }) => [begin, end]);
    };
    expect(await conflictsOf((txn) => txn.getRange('a', 'x', { rows: 2 }))).toEqual([['a', 'd\0']]);
    expect(await conflictsOf((txn) => txn.getRange('a', 'x', { rows: 2, reverse: true }))).toEqual([['f', 'x']]);
    expect(await conflictsOf((txn) => txn.getRange('a', 'x', {}, true))).toEqual([]);
    expect(await conflictsOf((txn) => txn.getKey({ key: 'e', orEqual: false, offset: -1 }))).toEqual([['b', 'e']]);
    const overwriting = (txn) => {
      txn.set('c', '');
      txn.atomic(Add, 'd', '\x01');
      txn.clearRange({ begin: 'e', end: 'g' });
      return txn.getRange('a', 'x');
    };
    expect(await conflictsOf(overwriting)).toEqual([
      ['a', 'c'],
      ['c\0', 'e'],
      ['g', 'x'],
    ]);
  }));
