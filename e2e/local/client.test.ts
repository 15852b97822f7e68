import { afterAll, beforeAll, beforeEach, describe, expect, jest, test } from '@jest/globals';
import { readFileSync } from 'node:fs';
import * as fdb from '../../server/client/index.js';
import { Engine } from '../support/engine.js';
import { eventually } from '../support/eventually.js';

const { keySelector, encoders, tuple, MutationType, StreamingMode, TransactionOptionCode } = fdb;
const raw = (text) => Buffer.from(text, 'latin1');
const codeOf = (promise) =>
  promise.then(
    () => 'no error',
    (error) => error.code ?? error,
  );

let engine, db, text;

beforeAll(async () => {
  const knobs = { min_shard_bytes: 20_000, max_shard_bytes: 50_000, byte_sample_bytes: 500 };
  engine = await Engine.start({ args: Object.entries(knobs).map(([name, value]) => `--knob_${name}=${value}`) });
  fdb.setAPIVersion(720);
  db = fdb.open(engine.clusterFile);
  text = db.at(null, encoders.string, encoders.string);
});
beforeEach(() => db.clearRange('', raw('\xff')));
afterAll(async () => {
  db?.close();
  const errors = engine?.errors();
  await engine?.destroy();
  expect(errors).toEqual([]);
});

describe('keys and values', () => {
  test('strings are UTF-8, and Buffers are kept as they are', async () => {
    await db.set('é', raw('\0\xff'));
    expect(await db.getRangeAll('', raw('\xff'))).toEqual([[raw('\xc3\xa9'), raw('\0\xff')]]);
    expect(await db.get('missing')).toBeUndefined();
    await expect(db.set('a', 7)).rejects.toThrow('must be a string or a Buffer, not number');
  });

  test('subspaces nest, encode, and share a transaction', async () => {
    const users = db.at('app/').withKeyEncoding(tuple).at(['users']).withValueEncoding(encoders.json);
    const counts = fdb.root.at('counts/', encoders.int32BE, encoders.int32BE);
    await users.doTn(async (tn) => {
      tn.set([1, 'name'], { first: 'Ada' });
      tn.set([2, 'name'], null);
      tn.at(counts).set(1, -2);
    });
    expect(await users.getRangeAllStartsWith([1])).toEqual([[[1, 'name'], { first: 'Ada' }]]);
    expect(await users.getRoot().get(raw('counts/\0\0\0\x01'))).toEqual(raw('\xff\xff\xff\xfe'));
    expect(users.getPrefix()).toEqual(raw('app/\x02users\0'));
    expect(await users.getKey(keySelector.firstGreaterThan([1, 'name']))).toEqual([2, 'name']);
    expect(await users.getKey(keySelector.firstGreaterThan([2, 'name']))).toBeUndefined();
    await users.clearRangeStartsWith([1]);
    expect(await users.getRangeAllStartsWith([])).toEqual([[[2, 'name'], null]]);
  });

  test('the limits are exact, and a refused write commits nothing', async () => {
    await db.set('k'.repeat(10_000), 'v'.repeat(100_000));
    const attempt = (body, options) => codeOf(db.doTn(async (tn) => (tn.set('other', ''), body(tn)), options));
    expect(await attempt((tn) => tn.set('k'.repeat(10_001), ''))).toBe(2102);
    expect(await attempt((tn) => tn.set('k', 'v'.repeat(100_001)))).toBe(2103);
    expect(await attempt((tn) => tn.set(raw('\xff/x'), ''))).toBe(2004);
    expect(await attempt((tn) => tn.get(raw('\xff/x')))).toBe(2004);
    expect(await attempt((tn) => tn.clearRange('b', 'a'))).toBe(2005);
    expect(await attempt((tn) => tn.atomicOp(99, 'a', 'b'))).toBe(2018);
    expect(await attempt((tn) => tn.set('k', 'v'.repeat(100)), { size_limit: 100 })).toBe(2101);
    const value = Buffer.alloc(100_000);
    expect(await attempt((tn) => Array.from({ length: 100 }, (_, i) => tn.set(`${i}`, value)))).toBe(2101);
    expect(await db.get('other')).toBeUndefined();
  });

  test('each atomic operation has its name', async () => {
    const expected = {
      add: '\x0f\x03',
      max: '\x03\x02',
      min: '\x0c\x01',
      byteMin: '\x03\x02',
      byteMax: '\x0c\x01',
      bitAnd: '\0\0',
      bitOr: '\x0f\x03',
      bitXor: '\x0f\x03',
      bitAndBuf: '\0\0',
      bitOrBuf: '\x0f\x03',
      bitXorBuf: '\x0f\x03',
    };
    for (const [name, result] of Object.entries(expected)) {
      await db[name](name, raw('\x0c\x01'));
      expect([name, await db.get(name)]).toEqual([name, raw('\x0c\x01')]);
      await db[name](name, raw('\x03\x02'));
      expect([name, await db.get(name)]).toEqual([name, raw(result)]);
    }
    await db.atomicOp(MutationType.CompareAndClear, 'add', raw(expected.add));
    expect(await db.get('add')).toBeUndefined();
  });
});

describe('ranges', () => {
  const keys = Array.from({ length: 600 }, (_, i) => `row/${String(i).padStart(3, '0')}`);
  const fill = () => text.doOneshot((tn) => keys.forEach((key) => tn.set(key, key.repeat(70))));

  test('are streamed in growing batches, limited and reversed', async () => {
    await fill();
    await text.doTn(async (tn) => {
      const sizes = [];
      for await (const batch of tn.getRangeBatch('row/')) sizes.push(batch.length);
      expect(sizes.slice(0, 3)).toEqual([9, 17, 33]);
      const seen = [];
      const options = { reverse: true, limit: 40, streamingMode: StreamingMode.Small };
      for await (const [key] of tn.getRange('row/', keySelector.lastLessThan('row0'), options)) seen.push(key);
      expect(seen).toEqual(keys.slice(-41, -1).reverse());
      expect(await codeOf(tn.getRangeAll('a', 'b', { streamingMode: StreamingMode.Exact }))).toBe(2210);
      const page = await tn.getRangeRaw(keySelector.from('row/'), null, 1, 0, StreamingMode.Exact, 1, false);
      expect(page).toEqual({ results: [[keys[0], keys[0].repeat(70)]], more: true });
    });
  });

  test('are read, measured and split across shards', async () => {
    await fill();
    const boundaries = await eventually('the rows are in several shards', async () => {
      const found = await fdb.locality.getBoundaryKeys(db, 'row/', 'row0');
      return found.length >= 3 && found.map(String);
    });
    expect(boundaries).toEqual([...boundaries].sort());
    expect((await text.getRangeAllStartsWith('row/', { reverse: true })).map(([key]) => key)).toEqual(
      keys.toReversed(),
    );
    expect(await text.getKey(keySelector.add(keySelector.firstGreaterOrEqual('row/'), 500))).toBe(keys[500]);
    await eventually('the estimate is near the true size', async () => {
      const size = await text.getEstimatedRangeSizeBytes('row/', 'row0');
      return size > 200_000 && size < 450_000;
    });
    const points = await text.getRangeSplitPoints('row/', 'row0', 10_000);
    expect([points[0], points.at(-1)]).toEqual(['row/', 'row0']);
    expect(points).toEqual([...new Set(points)].sort());
    expect(points.length).toBeGreaterThan(10);
    expect(await text.doTn((tn) => tn.getAddressesForKey(keys[0]))).toEqual([engine.servers[0].address]);
  });
});

describe('transactions', () => {
  test('doTn retries conflicts until every increment counts', async () => {
    const numbers = db.withValueEncoding(encoders.int32BE);
    const increment = () => numbers.doTn(async (tn) => tn.set('n', ((await tn.get('n')) ?? 0) + 1));
    await Promise.all(Array.from({ length: 20 }, increment));
    expect(await numbers.get('n')).toBe(20);
  });

  test("an error of the application's own ends the loop, and the options hold for every try", async () => {
    await expect(db.doTn(async (tn) => (tn.set('a', ''), Promise.reject(new Error('mine'))))).rejects.toThrow('mine');
    expect(await db.get('a')).toBeUndefined();
    let tries = 0;
    const body = async (tn) => {
      tries++;
      await tn.get(raw('\xff/coordinators'));
      throw new fdb.FDBError('conflict', 1020);
    };
    expect(await codeOf(db.doTn(body, { retry_limit: 2, read_system_keys: true }))).toBe(1020);
    expect(tries).toBe(3);
  });

  test.each([
    ['a read', (tn) => tn.get('a'), (tn) => tn.set('a', ''), 1020],
    ['a snapshot read', (tn) => tn.snapshot().get('a'), (tn) => tn.set('a', ''), 'no error'],
    ['a read of its own write', (tn) => (tn.set('a', ''), tn.get('a')), (tn) => tn.set('a', ''), 'no error'],
    ['an added range', (tn) => tn.addReadConflictRange('a', 'c'), (tn) => tn.addWriteConflictKey('b'), 1020],
    ['an added key', (tn) => tn.addReadConflictKey('a'), (tn) => tn.addWriteConflictRange('a\0', 'b'), 'no error'],
    [
      'a read of a write that adds no conflict',
      (tn) => tn.get('a'),
      (tn) => (tn.setOption(TransactionOptionCode.NextWriteNoWriteConflictRange), tn.set('a', '')),
      'no error',
    ],
  ])('conflicts: %s', async (_, first, second, outcome) => {
    const tn = db.rawCreateTransaction();
    await tn.getReadVersion();
    await first(tn);
    await db.doOneshot(second);
    tn.set('z', '');
    expect(await codeOf(tn.rawCommit())).toBe(outcome);
  });

  test('versions are eight bytes, and an earlier one can be read', async () => {
    const writer = text.rawCreateTransaction();
    expect(writer.getCommittedVersion()).toEqual(Buffer.alloc(8, 0xff));
    writer.set('a', 'old');
    expect(await writer.getApproximateSize()).toBe(7);
    await new Promise((resolve, reject) => writer.rawCommit((error) => (error ? reject(error) : resolve())));
    await text.set('a', 'new');
    const reader = text.rawCreateTransaction();
    reader.setReadVersion(writer.getCommittedVersion());
    expect(await reader.get('a')).toBe('old');
    expect(await reader.getReadVersion()).toEqual(writer.getCommittedVersion());
  });

  test('a transaction older than five seconds can neither read nor commit', async () => {
    const version = await db.doTn((tn) => tn.getReadVersion());
    const at = () => {
      const tn = db.rawCreateTransaction();
      tn.setReadVersion(version);
      return tn;
    };
    await eventually('the version is too old', async () => (await codeOf(at().get('a'))) === 1007);
    await eventually('the commit is too old', async () => {
      const tn = at();
      tn.set('a', '');
      return (await codeOf(tn.rawCommit())) === 1007;
    });
    const later = await db.doTn((tn) => tn.getReadVersion());
    expect(later.readBigInt64BE() - version.readBigInt64BE()).toBeGreaterThan(4_000_000n);
  });

  test('read-your-writes can be turned off, for all reads or for snapshot reads', async () => {
    const reads = (options) =>
      text.doTn(async (tn) => {
        tn.set('a', 'mine');
        const seen = [await tn.get('a'), await tn.snapshot().get('a')];
        tn.clear('a');
        return seen;
      }, options);
    expect(await reads({})).toEqual(['mine', 'mine']);
    expect(await reads({ snapshot_ryw_disable: true })).toEqual(['mine', undefined]);
    expect(await reads({ read_your_writes_disable: true })).toEqual([undefined, undefined]);
  });

  test('options are checked, and a database gives defaults', async () => {
    expect(() => db.rawCreateTransaction({ automatic_idempotency: true })).toThrow('automatic_idempotency');
    expect(() => db.rawCreateTransaction({ timeout: -5 })).toThrow('timeout takes a number from 0');
    expect(() => db.rawCreateTransaction({ tag: 'x'.repeat(17) })).toThrow('too long');
    const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
    db.rawCreateTransaction({ time_out: 5, causal_read_risky: true });
    expect(warn.mock.calls).toEqual([[expect.stringContaining('time_out')]]);
    warn.mockRestore();
    const strict = fdb.open(engine.clusterFile, { transaction_size_limit: 100 });
    expect(await codeOf(strict.set('a', 'v'.repeat(100)))).toBe(2101);
    const last = strict.set('a', 'sent before the close');
    strict.close();
    await last;
    await expect(strict.get('a')).rejects.toThrow('closed');
    expect(await text.get('a')).toBe('sent before the close');
  });

  test('the client answers for the special keys', async () => {
    const special = async (name) => String(await db.get(raw(`\xff\xff/${name}`)));
    expect(await special('cluster_file_path')).toBe(engine.clusterFile);
    expect(await special('connection_string')).toBe(readFileSync(engine.clusterFile, 'utf8').trim());
    expect(JSON.parse(await special('status/json')).client.coordinators.quorum_reachable).toBe(true);
    expect(await codeOf(special('nothing'))).toBe(2113);
  });
});

describe('versionstamps', () => {
  test('go into keys and values, and start with the commit version', async () => {
    const tn = db.rawCreateTransaction();
    tn.setVersionstampSuffixedKey('log/', 'entry', raw('!'));
    tn.setVersionstampPrefixedValue('latest', 'value');
    const { promise } = tn.getVersionstamp();
    await tn.rawCommit();
    const stamp = await promise;
    expect(stamp.subarray(0, 8)).toEqual(tn.getCommittedVersion());
    expect(await db.getRangeAllStartsWith('log/')).toEqual([
      [Buffer.concat([raw('log/'), stamp, raw('!')]), raw('entry')],
    ]);
    expect(await db.getVersionstampPrefixedValue('latest')).toEqual({ stamp, value: raw('value') });
    expect(await codeOf((await db.doTn(async (tn) => tn.getVersionstamp())).promise)).toBe(2021);
  });

  test('in tuples are numbered, and filled in after the commit', async () => {
    const tuples = db.at('t/', tuple, tuple);
    const [first, second, value] = [1, 2, 3].map(() => ['x', tuple.unboundVersionstamp()]);
    const { promise } = await tuples.doTn(async (tn) => {
      tn.setVersionstampedKey(first, [1]);
      tn.setVersionstampedKey(second, [2]);
      tn.setVersionstampedValue(['y'], value);
      return tn.getVersionstamp();
    });
    expect(second[1]).toEqual({ type: 'versionstamp', value: Buffer.concat([await promise, raw('\0\x01')]) });
    expect(await tuples.getRangeAllStartsWith([])).toEqual([
      [first, [1]],
      [second, [2]],
      [['y'], value],
    ]);
  });

  test('cannot be read before the commit, and a later clear removes them', async () => {
    await db.set('log/\0', 'earlier');
    const stamped = (body, options) =>
      db.doTn(async (tn) => {
        await tn.getReadVersion();
        tn.setVersionstampSuffixedKey('log/', '');
        tn.setVersionstampPrefixedValue('latest');
        return body(tn);
      }, options);
    expect(await codeOf(stamped((tn) => tn.get('latest')))).toBe(1036);
    expect(await codeOf(stamped((tn) => tn.getRangeAllStartsWith('log/')))).toBe(1036);
    expect(await stamped((tn) => tn.getRangeAllStartsWith('log/', { limit: 1 }))).toHaveLength(1);
    expect(await stamped((tn) => tn.get('latest'), { bypass_unreadable: true })).toEqual(Buffer.alloc(14));
    expect(await stamped((tn) => (tn.clearRangeStartsWith('l'), tn.getRangeAllStartsWith('l')))).toEqual([]);
    expect(await db.getRangeAllStartsWith('l')).toEqual([]);
  });

  test('the metadata version is open to every transaction', async () => {
    const key = raw('\xff/metadataVersion');
    const { promise } = await db.doTn(async (tn) => (tn.setVersionstampPrefixedValue(key), tn.getVersionstamp()));
    expect(await db.get(key)).toEqual(await promise);
    expect(await codeOf(db.set(key, 'x'))).toBe(2000);
  });
});

describe('watches', () => {
  test('fire on a change, which can then be read', async () => {
    await text.set('a', '1');
    const watch = await text.getAndWatch('a');
    expect(watch.value).toBe('1');
    const seen = watch.promise.then(() => text.get('a'));
    await text.set('a', '1');
    await text.set('b', '1');
    await text.set('a', '2');
    expect(await seen).toBe('2');
  });

  test('resolve to false when cancelled, or when their transaction does not commit', async () => {
    const cancelled = await db.setAndWatch('a', '1');
    cancelled.cancel();
    expect(await cancelled.promise).toBe(false);
    let abandoned;
    await expect(
      db.doTn(async (tn) => ((abandoned = tn.watch('a')), Promise.reject(new Error('mine')))),
    ).rejects.toThrow();
    expect(await abandoned.promise).toBe(false);
    const tn = db.rawCreateTransaction();
    const watches = [tn.watch('a'), tn.watch('a', { throwAllErrors: true })];
    await tn.get('a');
    await db.set('a', '2');
    tn.set('b', '');
    expect(await codeOf(tn.rawCommit())).toBe(1020);
    expect([await watches[0].promise, await codeOf(watches[1].promise)]).toEqual([false, 1020]);
  });

  test('are limited in number, and end when the database is closed', async () => {
    const limited = fdb.open(engine.clusterFile, { max_watches: 1 });
    const first = await limited.clearAndWatch('a');
    expect(await codeOf((await limited.clearAndWatch('b')).promise)).toBe(1032);
    limited.close();
    expect(await first.promise).toBe(false);
  });

  test('outlast a restart of the server', async () => {
    const watch = await text.setAndWatch('a', '1');
    await engine.servers[0].restart();
    const seen = watch.promise.then(() => text.get('a'));
    await text.set('a', '2');
    expect(await seen).toBe('2');
  });
});
