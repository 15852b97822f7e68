// Each engine's agents write a continuous backup under load, to a folder and to S3, and the other engine restores it.
import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, jest, test } from '@jest/globals';
import * as ourClient from '../../server/client/index.js';
import { Dice } from '../../server/simulation/world/dice.js';
import { type Client, loadAppleClient } from '../support/apple-client.js';
import { AppleEngine } from '../support/apple-engine.js';
import { Agent, type Outcome, runTool, succeed } from '../support/backup.js';
import { Engine } from '../support/engine.js';
import { eventually } from '../support/eventually.js';
import { S3Server } from '../support/s3.js';

jest.setTimeout(900_000);

const END = Buffer.of(0xff);
const ATOMICS = 'Add BitAnd BitOr BitXor AppendIfFits Max Min ByteMin ByteMax CompareAndClear'.split(' ');
const STORES = ['folder', 'bucket'];

/** One engine's database, client and tools. */
class Side {
  readonly db;

  constructor(
    readonly fdb: Client,
    readonly engine: { clusterFile: string; folder: string },
    readonly run: (name: string, args: string[]) => Promise<Outcome>,
    readonly restart: () => Promise<void>,
  ) {
    this.db = fdb.open(engine.clusterFile);
  }

  backup(command: string, ...args: string[]): Promise<string> {
    return succeed(this.run('fdbbackup', [command, '-C', this.engine.clusterFile, ...args]));
  }

  async json(command: string, ...args: string[]) {
    return JSON.parse(await this.backup(command, '--json', ...args));
  }

  async restore(url: string, ...args: string[]) {
    await this.db.clearRange('', END);
    await succeed(
      this.run('fdbrestore', ['start', '--dest-cluster-file', this.engine.clusterFile, '-w', '-r', url, ...args]),
    );
    return (await this.state()).contents;
  }

  state() {
    return this.db.doTn(async (tn) => {
      const [hash, rows] = [createHash('sha256'), await tn.getRangeAll('', END)];
      for (const [key, value] of rows) hash.update(`${key.length} ${value.length} `).update(key).update(value);
      const version = Number((await tn.getReadVersion()).readBigInt64BE());
      return { version, contents: { rows: rows.length, sha256: hash.digest('hex') } };
    });
  }

  /** Writes in every way there is for as long as `work` takes. Keys hold any bytes, and so do the files' bounds. */
  async underLoad<T>(dice: Dice, work: () => Promise<T>): Promise<T> {
    const noise = (length: number) => Buffer.from(Array.from({ length }, () => dice.int(0, 255)));
    const key = () => Buffer.of(dice.int(0, 0xfd), dice.one([0, 0x22, 0x5c, 0x7f, 0xff]));
    const write = (tn) => {
      for (let i = 0; i < 4; i++) tn.set(key(), noise(dice.int(0, 300)));
      for (const type of dice.some(ATOMICS, 4)) tn.atomicOp(this.fdb.MutationType[type], key(), noise(dice.int(0, 8)));
      tn.setVersionstampSuffixedKey('queue/', noise(8));
      tn.setVersionstampPrefixedValue(key(), noise(4));
      tn.clear(key());
      if (dice.chance(0.1)) tn.set(key(), Buffer.alloc(100_000, noise(7)));
      const first = dice.int(0, 0xfa);
      if (dice.chance(0.05)) tn.clearRange(Buffer.of(first), Buffer.of(first + 1));
    };
    let busy = true;
    const load = async () => {
      for (; busy; await sleep(100)) await this.db.doOneshot(write);
    };
    return (await Promise.all([work().finally(() => (busy = false)), load(), load()]))[0];
  }
}

let s3: S3Server;
let ours: Engine;
let apples: AppleEngine;
const sides: Record<string, Side> = {};

beforeAll(async () => {
  // With small files and shards, a snapshot has several pieces of different versions.
  [s3, ours] = [await S3Server.start(), await Engine.start()];
  apples = await AppleEngine.start(['--knob_min_shard_bytes=200000']);
  new Agent(ours, ['--knob_backup_file_bytes=400000', '--knob_backup_log_interval_ms=3000']);
  apples.startAgent();
  ourClient.setAPIVersion(710);
  sides.Builtin = new Side(ourClient, ours, runTool, () => ours.servers[0].restart());
  sides.Apple = new Side(loadAppleClient(), apples, apples.run.bind(apples), () => apples.restart());
});

afterAll(async () => {
  for (const side of Object.values(sides)) side.db.close();
  await Promise.all([s3?.stop(), ours?.destroy(), apples?.destroy()]);
});

describe.each([
  ['Builtin', 'Apple'],
  ['Apple', 'Builtin'],
])('a backup of the %s engine, with the tools of the %s engine', (from, to) => {
  const urls: Record<string, string> = {};
  let earlier, latest, expired;

  beforeAll(async () => {
    const [source, dice] = [sides[from], new Dice(1)];
    await source.db.clearRange('', END);
    await source.db.at(await source.fdb.directory.create(source.db, ['app', 'é'])).set('made by', from);
    await source.db.doOneshot((tn) => {
      for (let i = 0; i < 0xfd; i++) tn.set(Buffer.of(i, 0x80, i), Buffer.alloc(8000, i));
    });
    const bases = { folder: `file://${source.engine.folder}/backups`, bucket: s3.url(from) };
    const status = (tag) => source.json('status', '-t', tag);
    const versionNow = async () => (await source.state()).version;
    const until = (what, holds) =>
      eventually(what, async () => (await sleep(2000), (await Promise.all(STORES.map(status))).every(holds)), 400_000);
    const reach = (version) => until('it has caught up', (each) => each.LatestRestorablePoint?.Version >= version);
    const snapshotAfter = async (version) => {
      await until('a snapshot has begun', (each) => each.CurrentSnapshot?.Begin.Version > version);
      const begun = await versionNow();
      await until('that snapshot has ended', (each) => each.CurrentSnapshot?.Begin.Version > begun);
    };

    await source.underLoad(dice, async () => {
      for (const tag of STORES) {
        await source.backup('start', '-t', tag, '-z', '-s', '10', '-d', bases[tag]);
        urls[tag] = tag === 'folder' ? (await status(tag)).DestinationURL : bases[tag];
      }
      await reach(0);
      expired = await versionNow();
      // Expiry keeps a log file whole, so the next must have begun.
      await reach(expired);
      await snapshotAfter(await versionNow());
    });
    earlier = await source.state();
    await source.underLoad(dice, async () => {
      await source.restart();
      await snapshotAfter(await versionNow());
      // This recovery lies among the logs that the latest version needs.
      for (const tag of STORES)
        await source.backup('modify', '-t', tag, '-s', '9999', '--active-snapshot-interval', '9999');
      await source.restart();
      await versionNow();
      await sleep(3000);
    });
    latest = await source.state();
    await reach(latest.version);
    for (const tag of STORES) await source.backup('discontinue', '-t', tag);
  });

  test('is expired by one engine in the folder and by the other in the bucket, and both describe it alike', async () => {
    for (const [store, side] of [
      ['folder', sides[from]],
      ['bucket', sides[to]],
    ] as const) {
      const url = urls[store];
      const kept = (await side.json('describe', '-d', url)).Snapshots.findLast(
        ({ End }) => End.Version <= earlier.version,
      );
      const limits = ['--expire-before-version', kept.Start.Version, '--restorable-after-version', kept.End.Version];
      await side.backup('expire', '-d', url, ...limits.map(String));
      const [own, other] = [await sides[from].json('describe', '-d', url), await sides[to].json('describe', '-d', url)];
      expect(kept.End.Version).toBeGreaterThan(kept.Start.Version);
      expect(own.ExpiredEnd.Version).toBeGreaterThan(expired);
      expect(other).toEqual({ ...own, URL: other.URL });
      await expect(sides[to].restore(url, '-v', String(expired))).rejects.toThrow(/not possible|expired|Missing/);
    }
  });

  test.each(STORES)(
    'restores from the %s with equal checksums, at an earlier version and at the latest',
    async (store) => {
      const { db, fdb } = sides[to];
      expect(earlier.contents.rows).toBeGreaterThan(200);
      expect(await sides[to].restore(urls[store], '-v', String(earlier.version))).toEqual(earlier.contents);
      expect(await sides[to].restore(urls[store])).toEqual(latest.contents);
      expect(await fdb.directory.listAll(db, ['app'])).toEqual(['é']);
    },
  );

  test('is listed, and deleted without a trace', async () => {
    const { run } = sides[to];
    const base = urls.folder.replace(/\/[^/]+$/, '');
    expect(await succeed(run('fdbbackup', ['list', '-b', base]))).toBe(`${urls.folder}\n`);
    for (const store of STORES) await succeed(run('fdbbackup', ['delete', '-d', urls[store]]));
    expect([await succeed(run('fdbbackup', ['list', '-b', base])), await s3.keys()]).toEqual(['', []]);
  });
});
