import { expect, test } from '@jest/globals';
import { withStandIn } from '../../client/testing/stand-in.js';
import type { Point } from '../../protocol/backup-records.js';
import { setMutation } from '../../protocol/metadata.js';
import { encodeGroup, logClockKeys, versionBytes } from '../../protocol/mutation-log.js';
import type { Row } from '../../runtime/bytes.js';
import { simulate } from '../../simulation/testing/simulate.js';
import { SimBlobStore } from '../../simulation/world/blob-store.js';
import { LogFileWriter } from '../format/log-file.js';
import { encodeManifest } from '../format/manifest.js';
import { BLOCK_BYTES, logPath, rangePath } from '../format/paths.js';
import { RangeFileWriter } from '../format/range-file.js';
import { USER_KEYS } from '../jobs.js';
import { readClock } from '../tasks/mutation-log.js';
import { AGENT_ACCESS } from '../tasks/queue.js';
import { Container } from './container.js';
import { describe } from './description.js';
import { expire } from './expiry.js';
import { logGroups, rangeBlocks, verifyPlan } from './reading.js';
import { latestVersion, planRestore } from './restore-plan.js';
import { pointsOf, timeOf, versionAt } from './time-index.js';

const BLOCK = 100;
const small = (path: string) => path.replace(`${BLOCK_BYTES}`, `${BLOCK}`);
const rowsFrom = (prefix: string): Row[] => Array.from({ length: 12 }, (_, i) => [`${prefix}${i + 10}`, 'v'.repeat(i)]);
const mutationsAt = (version: number) => [setMutation([`key${version}`, 'value'])];

/** Writes files of several small blocks. */
class Builder {
  constructor(
    readonly container: Container,
    readonly files: Map<string, Buffer>,
  ) {}

  async snapshot(first: number, second: number, more: [string, string, number][] = []) {
    const parts = [];
    for (const [begin, end, version] of [['', 'm', first], ['m', '\xff', second], ...more] as const) {
      const [writer, path] = [
        new RangeFileWriter(begin, BLOCK),
        small(rangePath(first, 0, version, `uid${parts.length}`)),
      ];
      const size = await this.container.write(path, [...writer.add(rowsFrom(begin)), ...writer.finish(end)]);
      parts.push({ path, size, begin, end, version });
    }
    const { path, data } = encodeManifest(parts);
    await this.container.write(path, [data]);
  }

  /** Has every tenth version, in parts, and backwards. */
  async log(begin: number, end: number, clock?: Point[]) {
    const rows: Row[] = [];
    for (let version = begin; version < end; version += 10) {
      const parts = encodeGroup(mutationsAt(version))
        .toString('latin1')
        .match(/[^]{1,20}/g)!;
      parts.forEach((part, i) => rows.unshift([versionBytes(version) + versionBytes(i).slice(4), part]));
    }
    const writer = new LogFileWriter(BLOCK);
    await this.container.write(small(logPath(begin, end, 'uid')), [...writer.add(rows), ...writer.finish()], clock);
  }

  async usual() {
    await Promise.all([this.snapshot(110, 150), this.snapshot(210, 250), this.log(100, 200), this.log(200, 300)]);
  }

  plan(version: number, ranges = [USER_KEYS]) {
    return planRestore(this.container, { version, ranges });
  }

  async verifyLatest() {
    const plan = await this.plan(await latestVersion(this.container, await describe(this.container)));
    await verifyPlan(this.container, plan, 1000, () => {});
  }
}

const withContainer = (name: string, body: (builder: Builder) => Promise<void>) =>
  test(name, () =>
    simulate(async (scope, world) => {
      const store = new SimBlobStore(world);
      await body(new Builder(await Container.open(scope, async () => store, 'file:///test'), store.files));
    }),
  );

async function all<T>(items: AsyncIterable<T>): Promise<T[]> {
  const found = [];
  for await (const item of items) found.push(item);
  return found;
}

withContainer('files of many blocks read back in order, through any window', async (builder) => {
  await builder.usual();
  const { rangeFiles, logs } = await builder.plan(299);
  const blocks = await all(rangeBlocks(builder.container, rangeFiles[1]!));
  expect(blocks.length).toBeGreaterThan(2);
  expect(blocks.flat()).toEqual(rowsFrom('m'));
  for (const window of [1, 600, 1e6]) {
    const groups = await all(logGroups(builder.container, logs[0]!, 215, 260, window));
    expect(groups).toEqual([220, 230, 240, 250, 260].map((version) => ({ version, mutations: mutationsAt(version) })));
  }
});

withContainer('a plan takes the newest snapshot that fits, and the fewest of overlapping logs', async (builder) => {
  await builder.usual();
  await Promise.all([builder.log(100, 150), builder.log(150, 320)]);
  const spans = async (...goal: Parameters<Builder['plan']>) => {
    const { firstConsistentVersion, logs } = await builder.plan(...goal);
    return [firstConsistentVersion, ...logs.map(({ begin, end }) => `${begin}-${end}`)];
  };
  expect(await spans(150)).toEqual([150, '100-200']);
  expect(await spans(249)).toEqual([150, '100-200', '150-320']);
  expect(await spans(319)).toEqual([250, '150-320']);
  expect(await spans(250, [{ begin: 'n', end: 'o' }])).toEqual([250]);
  for (const version of [149, 320]) await expect(builder.plan(version)).rejects.toThrow('is not possible');
});

withContainer(
  'a container that was stopped and started again shows its latest window, and keeps both',
  async (builder) => {
    await builder.usual();
    await Promise.all([builder.snapshot(510, 520), builder.log(500, 600)]);
    expect((await describe(builder.container)).restorable).toEqual({ min: 520, max: 599 });
    expect((await builder.plan(299)).firstVersion).toBe(210);
    await expect(builder.plan(400)).rejects.toThrow('no log file holds version 300');
  },
);

withContainer('each file that is missing, cut or changed anywhere is named', async (builder) => {
  await Promise.all([builder.snapshot(110, 150), builder.log(100, 200), builder.log(200, 220)]);
  await builder.verifyLatest();
  expect(builder.files.size).toBe(10);
  for (const [path, data] of [...builder.files]) {
    const isChecksums = path.startsWith('fdb-operator/');
    const damaged = [];
    for (let at = 0; at < data.length - 1; at += 25) {
      damaged.push(data.subarray(0, at), Buffer.from(data).fill(data[at]! ^ 1, at, at + 1));
    }
    for (const version of damaged) {
      builder.files.set(path, version);
      await expect(builder.verifyLatest()).rejects.toThrow(path);
    }
    builder.files.delete(path);
    await (isChecksums ? builder.verifyLatest() : expect(builder.verifyLatest()).rejects.toThrow(path));
    builder.files.set(path, data);
  }
});

withContainer('without checksums, a range file that is cut anywhere is still named', async (builder) => {
  await builder.usual();
  for (const path of builder.files.keys()) if (path.startsWith('fdb-operator/')) builder.files.delete(path);
  const { path } = (await builder.plan(299)).rangeFiles[0]!;
  const data = builder.files.get(path)!;
  for (let length = 0; length < data.length; length++) {
    builder.files.set(path, data.subarray(0, length));
    await expect(builder.verifyLatest()).rejects.toThrow(path);
  }
});

withContainer('expiry keeps a whole snapshot with its logs, unless forced', async (builder) => {
  await builder.usual();
  const run = (expiry: Parameters<typeof expire>[1]) => expire(builder.container, expiry, () => {});
  await expect(run({ before: 211 })).rejects.toThrow('unsafe');
  await expect(run({ before: 205, restorableAfter: 249 })).rejects.toThrow('unsafe');
  const { path } = (await builder.plan(299)).rangeFiles[0]!;
  const data = builder.files.get(path)!;
  builder.files.delete(path);
  await expect(run({ before: 205 })).rejects.toThrow(path);
  builder.files.set(path, data);

  await run({ before: 205, restorableAfter: 250 });
  expect(await describe(builder.container)).toMatchObject({ expiredEnd: 200, restorable: { min: 250, max: 299 } });
  expect([...builder.files.keys()].filter((name) => /,1\d\d,/.test(name))).toEqual([]);
  await builder.verifyLatest();
  await run({ before: 1e9, force: true });
  expect(await describe(builder.container)).toMatchObject({ expiredEnd: 300, restorable: undefined, snapshots: [] });
});

withContainer('times turn into versions across leaps and outages', async ({ container }) => {
  const second = 1_000_000;
  const readings = (...list: [epoch: number, version: number, time: number][]) =>
    pointsOf(list.map(([epoch, version, time]) => ({ epoch, version: version * second, time })));
  // The first reading is 40 ms late. The second epoch leaps 10 s in 1 s; the third follows an hour's outage.
  await container.write(
    logPath(1 * second, 16 * second, 'a'),
    [],
    readings([1, 1, 1040], [1, 2, 2000], [2, 13, 4000], [2, 15, 6000]),
  );
  await container.write(logPath(16 * second, 30 * second, 'b'), [], readings([2, 15, 6000], [3, 27, 3_600_000]));
  const logs = await container.logs();
  const versions = await Promise.all(
    [1500, 3500, 4001, 7500, 60_000, 3_601_000, 9e9].map((time) => versionAt(container, logs, time)),
  );
  expect(versions).toEqual([1.5e6, 3.5e6, 13_001_000, 16.5e6, 27e6 - 1, 28e6, 30e6]);
  expect(await Promise.all([1.5e6, 14e6, 28e6, 31e6].map((version) => timeOf(container, logs, version)))).toEqual([
    1500,
    5000,
    3_601_000,
    undefined,
  ]);
});

test('a log that ends at the leap of a recovery covers no time after the recovery', () =>
  withStandIn(async ({ scope, world, cluster }) => {
    const container = await Container.open(scope, async () => new SimBlobStore(world), 'file:///test');
    const run = (body) => cluster.run(scope, body, AGENT_ACCESS);
    await run(async (txn) => {
      txn.set(logClockKeys('id').at(1e6), JSON.stringify({ epoch: 1, time: 1000 }));
      txn.set(logClockKeys('id').at(12_005_000), JSON.stringify({ epoch: 2, time: 2500 }));
    });
    // The agent's read version is the one at which the second epoch starts, before any proxy has read the clock.
    const end = 12e6 + 1;
    await container.write(logPath(1e6, end, 'a'), [], pointsOf(await run((txn) => readClock(txn, 'id', end))));
    const logs = await container.logs();
    const versions = await Promise.all([2400, 2500, 9000].map((time) => versionAt(container, logs, time)));
    expect(versions).toEqual([2.4e6, end, end]);
    expect(await timeOf(container, logs, end - 1)).toBe(2500);
  }));

withContainer('a time in a log file that has no index is not guessed', async ({ container }) => {
  const resolve = async (time) => versionAt(container, await container.logs(), time);
  await container.write(logPath(1e6, 2e6, 'a'), [], [{ version: 1e6, time: 1000 }]);
  await container.write(logPath(2e6, 30e6, 'b'), []);
  expect([await resolve(1500), await resolve(5000)]).toEqual([1.5e6, 30e6]);
  await container.write(logPath(30e6, 40e6, 'c'), [], [{ version: 29e6, time: 19_000 }]);
  await expect(resolve(5000)).rejects.toThrow('no record of times');
});

withContainer("what only FoundationDB's own tools can restore is refused by name", async (builder) => {
  await builder.usual();
  for (const path of builder.files.keys()) if (path.startsWith('fdb-operator/')) builder.files.delete(path);
  const marks = [
    ['properties/encryption_metadata', '{"is_encryption_enabled":true,"encryption_block_size":4096}', 'is encrypted'],
    ['properties/file_level_encryption', '1', 'is encrypted'],
    ['plogs/0000/0000/log,100,200,uid,0-of-1,1048576', '', 'has partitioned logs'],
  ];
  for (const [path, text, refusal] of marks) {
    builder.files.set(path, Buffer.from(text));
    await expect(builder.verifyLatest()).rejects.toThrow(refusal);
    builder.files.delete(path);
  }
  builder.files.set(marks[0][0], Buffer.from('{"is_encryption_enabled":false,"encryption_block_size":0}'));
  builder.files.set(marks[1][0], Buffer.from('0'));
  await builder.verifyLatest();
  const { path } = (await builder.plan(299)).rangeFiles[0]!;
  builder.files.get(path)!.writeUInt32LE(1002);
  await expect(builder.verifyLatest()).rejects.toThrow(`${path} is encrypted`);
});

withContainer('the system keys that FoundationDB backs up since 7.3 are passed over', async (builder) => {
  await builder.log(100, 200);
  await builder.snapshot(110, 150, [['\xff/tenant/', '\xff/tenant0', 120]]);
  expect((await builder.plan(199)).rangeFiles.map(({ begin }) => begin)).toEqual(['', 'm']);
  await builder.verifyLatest();
});

test('a backup whose name puts it inside the folders of another is neither read nor deleted with that', () =>
  simulate(async (scope, world) => {
    const store = new SimBlobStore(world);
    const open = (name) => Container.open(scope, async () => store, `blobstore://host/${name}?bucket=b&region=r`);
    const [outer, inner] = [await open('team'), await open('team/logs')];
    await outer.write(logPath(1, 2, 'outer'), [Buffer.of(1)]);
    await inner.write(logPath(3, 4, 'inner'), [Buffer.of(1)]);
    expect((await outer.logs()).map(({ begin }) => begin)).toEqual([1]);
    await outer.destroy(() => {});
    expect([(await outer.logs()).length, (await inner.logs()).length, (await inner.logs(true)).length]).toEqual([
      0, 1, 1,
    ]);
  }));
