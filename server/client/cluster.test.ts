import { describe, expect, test } from '@jest/globals';
import { Cancelled } from '../runtime/faults.js';
import { NO_CLIENT_INFO } from '../protocol/cluster-info.js';
import { fdbError } from '../protocol/errors.js';
import { MutationType } from '../protocol/mutation.js';
import { Priority } from '../protocol/settings.js';
import { Database } from './api/database.js';
import { Session } from './api/session.js';
import { root } from './api/subspace.js';
import { TransactionOptionCode as Option } from './options/codes.js';
import { withStandIn } from './testing/stand-in.js';

const codeOf = (promise) =>
  promise.then(
    () => 'no error',
    (error) => error.code,
  );
const put = ({ cluster, scope }, key, value) => cluster.run(scope, async (txn) => txn.set(key, value));
const get = ({ cluster, scope }, key) => cluster.run(scope, (txn) => txn.get(key));
const never = () => new Promise(() => {});

describe('read versions', () => {
  test('like transactions of one tick share a request', () =>
    withStandIn(async ({ cluster, servers }) => {
      const txns = Array.from({ length: 6 }, () => cluster.createTransaction());
      txns[0].setOption(Option.PriorityBatch);
      txns[1].setOption(Option.Tag, 'report');
      await Promise.all(txns.map((txn) => txn.getReadVersion()));
      expect(
        servers.versionRequests.sort((a, b) => a.transactions - b.transactions || a.priority - b.priority),
      ).toMatchObject([
        { priority: Priority.Batch, transactions: 1, tags: [] },
        { priority: Priority.Default, transactions: 1, tags: ['report'] },
        { priority: Priority.Default, transactions: 4, tags: [] },
      ]);
    }));

  test('a transaction sees a commit that came after an earlier, slow request', () =>
    withStandIn(async (bench) => {
      const { cluster, servers, scope } = bench;
      const writer = cluster.createTransaction();
      await writer.getReadVersion();
      servers.beforeVersionReply = () => scope.sleep(1000);
      const early = get(bench, 'a');
      await scope.sleep(100);
      writer.set('a', '1');
      await writer.commit();
      expect([await get(bench, 'a'), await early]).toEqual(['1', undefined]);
    }));

  test('a request moves on when its proxy is no longer listed', () =>
    withStandIn(async ({ cluster, servers, scope }) => {
      const old = [...servers.proxies];
      servers.beforeVersionReply = async (proxy) => old.includes(proxy) && never();
      const version = cluster.createTransaction().getReadVersion();
      await scope.sleep(100);
      await servers.recover();
      expect(await version).toBe(1);
    }));
});

describe('reads', () => {
  test('spread over the replicas, and go on at once when one dies', () =>
    withStandIn(async (bench) => {
      const { servers, world } = bench;
      await put(bench, 'a', '1');
      await Promise.all(Array.from({ length: 100 }, () => get(bench, 'a')));
      expect(servers.reads).toEqual([50, 50, 0]);
      servers.storage[0].runtime.kill();
      const start = world.now;
      expect(await Promise.all([get(bench, 'a'), get(bench, 'a')])).toEqual(['1', '1']);
      expect(world.now - start).toBeLessThan(200);
    }));

  test('follow a shard that has moved, and wait for one whose servers are away', () =>
    withStandIn(async (bench) => {
      const { servers, scope } = bench;
      await put(bench, 'a', '1');
      await get(bench, 'a');
      servers.shards = [{ ...servers.shards[0], owners: [2] }];
      expect(await get(bench, 'a')).toBe('1');
      const info = servers.info.value;
      servers.info.set({ ...info, storage: [] });
      const waiting = get(bench, 'a');
      await scope.sleep(3000);
      servers.info.set(info);
      expect(await waiting).toBe('1');
      expect(servers.reads[2]).toBe(2);
    }));

  test('that are made together each get their own value, through a split, a move and a dead replica', () =>
    withStandIn(async ({ cluster, servers, scope }) => {
      const keys = Array.from({ length: 100 }, (_, i) => String.fromCharCode(48 + ((i * 37) % 100)));
      const values = keys.map((key, i) => (i % 9 === 0 ? undefined : `of ${key}`));
      await cluster.run(scope, async (txn) => keys.forEach((key, i) => values[i] && txn.set(key, values[i])));
      const readAll = () => cluster.run(scope, (txn) => Promise.all(keys.map((key) => txn.get(key))));
      expect([await readAll(), await readAll()]).toEqual([values, values]);
      servers.shards = [
        { range: { begin: '', end: 'a' }, owners: [0, 1] },
        { range: { begin: 'a', end: '\xff\xff' }, owners: [2] },
      ];
      expect([await readAll(), await readAll()]).toEqual([values, values]);
      servers.storage[0].runtime.kill();
      expect([await readAll(), await readAll()]).toEqual([values, values]);
    }));

  test('fail with future_version once no replica has the version', () =>
    withStandIn(async ({ cluster }) => {
      const txn = cluster.createTransaction();
      txn.setReadVersion(99);
      expect(await codeOf(txn.get('a'))).toBe(1009);
    }));

  test('of a locked database need a lock-aware transaction', () =>
    withStandIn(async ({ cluster, servers }) => {
      servers.locked = true;
      expect(await codeOf(cluster.createTransaction().get('a'))).toBe(1038);
      const txn = cluster.createTransaction();
      txn.setOption(Option.ReadLockAware);
      expect(await txn.get('a')).toBeUndefined();
      txn.set('a', '1');
      expect(await codeOf(txn.commit())).toBe(2023);
    }));
});

describe('commits', () => {
  const increment = (cluster) => {
    const txn = cluster.createTransaction();
    txn.atomic(MutationType.Add, 'n', '\x01');
    return txn;
  };

  test('one that could not be sent goes to another proxy', () =>
    withStandIn(async ({ cluster, servers }) => {
      servers.proxies[0].runtime.kill();
      const txns = [increment(cluster), increment(cluster)];
      for (const txn of txns) txn.setReadVersion(1);
      await Promise.all(txns.map((txn) => txn.commit()));
      expect(servers.contents.get('n')).toBe('\x02');
    }));

  test('one whose answer is lost is not sent again', () =>
    withStandIn(async ({ cluster, servers }) => {
      servers.aroundCommit = async (commit, proxy) => {
        const reply = commit();
        if (servers.commits.length === 1) proxy.runtime.kill();
        return reply;
      };
      expect(await codeOf(increment(cluster).commit())).toBe(1021);
      expect(servers.contents.get('n')).toBe('\x01');
    }));

  test('after commit_unknown_result, a commit that was held up can no longer happen', () =>
    withStandIn(async ({ cluster, servers, scope }) => {
      let late;
      servers.aroundCommit = async (commit) => (late ? commit() : ((late = commit), never()));
      const outcome = codeOf(increment(cluster).commit());
      await scope.sleep(100);
      await servers.recover();
      expect(await outcome).toBe(1021);
      expect(late).toThrow('conflict');
      expect(servers.contents.size).toBe(0);
    }));

  test('wait for the reads under way, and refuse later calls', () =>
    withStandIn(async ({ cluster, servers }) => {
      const txn = increment(cluster);
      void txn.getRange('a', 'b');
      await txn.commit();
      expect(servers.commits[0].reads.ranges).toEqual([{ begin: 'a', end: 'b' }]);
      expect([await codeOf(txn.get('a')), await codeOf(txn.commit())]).toEqual([2017, 2017]);
      txn.reset();
      expect(await txn.get('n')).toBe('\x01');
      expect(servers.commits).toHaveLength(1);
    }));
});

describe('retries', () => {
  test('the timeout spans all tries, and ends a wait for a database that is down', () =>
    withStandIn(async ({ cluster, servers, world }) => {
      const start = world.now;
      const txn = cluster.createTransaction();
      txn.setOption(Option.Timeout, 2000);
      for (let i = 0; i < 5; i++) await txn.onError(fdbError('not_committed'));
      servers.info.set(NO_CLIENT_INFO);
      expect(await codeOf(txn.get('a'))).toBe(1031);
      expect(world.now - start).toBeCloseTo(2000, -1);
      expect(await codeOf(txn.onError(fdbError('not_committed')))).toBe(1031);
      expect(cluster.busy).toBe(false);
    }));

  test('the retry limit and the longest delay outlast a retry, other options do not, and none outlasts a reset', () =>
    withStandIn(async ({ cluster, world }) => {
      const start = world.now;
      const txn = cluster.createTransaction();
      txn.setOption(Option.RetryLimit, 20);
      txn.setOption(Option.MaxRetryDelay, 5);
      txn.setOption(Option.ReadSystemKeys);
      for (let i = 0; i < 20; i++) await txn.onError(fdbError('not_committed'));
      expect(world.now - start).toBeLessThan(120);
      expect(await codeOf(txn.get('\xff/x'))).toBe(2004);
      expect(await codeOf(txn.onError(fdbError('not_committed')))).toBe(1020);
      txn.reset();
      for (let i = 0; i < 21; i++) await txn.onError(fdbError('not_committed'));
      expect(world.now - start).toBeGreaterThan(2000);
    }));

  test('cancel and reset end the calls under way', () =>
    withStandIn(async ({ cluster }) => {
      for (const end of ['cancel', 'reset']) {
        const txn = cluster.createTransaction();
        const calls = [txn.get('a'), txn.getRange('a', 'b'), txn.watch('a').promise, txn.getVersionstamp()];
        txn[end]();
        expect(await Promise.all(calls.map(codeOf))).toEqual([1025, 1025, 1025, 1025]);
      }
      expect(cluster.busy).toBe(false);
    }));

  test('a retry loop ends with its scope', () =>
    withStandIn(async ({ cluster, servers, scope }) => {
      servers.info.set(NO_CLIENT_INFO);
      const child = scope.child();
      const loop = cluster.run(child, (txn) => txn.get('a'));
      await scope.sleep(1000);
      child.close();
      await expect(loop).rejects.toBeInstanceOf(Cancelled);
      expect(cluster.busy).toBe(false);
    }));
});

test('a watch outlasts a recovery, a move of its shard and the death of its server', () =>
  withStandIn(async (bench) => {
    const { cluster, servers, scope } = bench;
    const { promise } = await cluster.run(scope, async (txn) => txn.watch('a'));
    let fired = false;
    void promise.then(() => (fired = true));
    await scope.sleep(100);
    await servers.recover();
    servers.shards = [{ ...servers.shards[0], owners: [2] }];
    servers.storage[0].runtime.kill();
    servers.storage[1].runtime.kill();
    await put(bench, 'b', '1');
    await scope.sleep(10_000);
    expect(fired).toBe(false);
    await put(bench, 'a', '1');
    await promise;
    expect(cluster.activeWatches).toBe(0);
  }));

test("an option's bad value fails the next read and the commit, as in FoundationDB", () =>
  withStandIn(async ({ cluster }) => {
    const txn = cluster.createTransaction();
    txn.setOption(Option.SizeLimit, 31);
    expect([await codeOf(txn.get('a')), await codeOf(txn.commit())]).toEqual([2006, 2006]);
  }));

test('an inverted conflict range throws at once and spoils nothing, as in FoundationDB', () =>
  withStandIn(async ({ cluster }) => {
    const tn = new Database(new Session(cluster), root).rawCreateTransaction();
    for (const add of [tn.addReadConflictRange, tn.addWriteConflictRange]) {
      expect(() => add.call(tn, 'b', 'a')).toThrow(expect.objectContaining({ code: 2005 }));
    }
    expect(await codeOf(tn.rawCommit())).toBe('no error');
  }));

test('read-your-writes cannot be disabled after a snapshot read, and that error outlasts a cancel', () =>
  withStandIn(async ({ cluster }) => {
    const txn = cluster.createTransaction();
    await txn.get('a', true);
    txn.setOption(Option.ReadYourWritesDisable);
    txn.cancel();
    expect([await codeOf(txn.get('a')), await codeOf(txn.commit())]).toEqual([2000, 2000]);
    expect(await codeOf(txn.onError(fdbError('transaction_timed_out')))).toBe(1025);
  }));

test('a system key that is too long to exist cannot be cleared either', () =>
  withStandIn(async ({ cluster }) => {
    const txn = cluster.createTransaction();
    txn.clear('\xff'.padEnd(30_001, 'x'));
    expect(await codeOf(txn.commit())).toBe(2004);
  }));
