import { expect, test } from '@jest/globals';
import { errorCode } from '../protocol/errors.js';
import { LogService } from '../protocol/services/log.js';
import { simulate, startHost } from '../simulation/testing/simulate.js';
import { LogServer } from './log-server.js';

const record = (version, tags = [1]) => ({
  version,
  knownCommitted: 10,
  messages: [{ tags, data: Buffer.from(`at ${version}`.padEnd(50)) }],
});
const push = (log, previous, version, tags?) => log.push({ previous, record: record(version, tags) });
const versions = ({ entries }) => entries.map(({ version }) => version);

async function start(machine, isNew, folder = '/data') {
  const host = await startHost(machine, {
    services: [LogService],
    knobs: { logSegmentBytes: 200, logMemoryBytes: 200 },
  });
  const seed = isNew ? { floors: [], records: [record(10, [0])] } : undefined;
  return LogServer.start(host.scope, host, { id: 1, folder, prefix: 'log', seed });
}

test('pushes are put in order, and a storage server sees only what is known to be committed', () =>
  simulate(async (_, world) => {
    const log = await start(world.addMachine(), true);
    const peek = log.peek({ tag: 1, after: 10 });
    await Promise.all([push(log, 30, 40), push(log, 20, 30, [2]), push(log, 10, 20)]);
    log.markCommitted(30);
    expect(await peek).toMatchObject({ entries: [{ version: 20 }], through: 30 });
    expect(versions(await log.peek({ tag: 1, after: 10, through: 40 }))).toEqual([20, 40]);
  }));

test('a lock counts the write under way and refuses all later ones, and so does a restart', () =>
  simulate(async (_, world) => {
    const machine = world.addMachine();
    const log = await start(machine, true);
    const underWay = push(log, 10, 20).catch(() => {});
    expect(await log.lock()).toEqual({ durable: 20, knownCommitted: 10, tornTail: false });
    await underWay;
    machine.powerOff();
    machine.powerOn();
    for (const locked of [log, await start(machine, false)]) {
      await expect(push(locked, 20, 30)).rejects.toMatchObject({ code: errorCode('tlog_stopped') });
      expect(() => locked.confirmLive()).toThrow('The log is locked');
      expect((await locked.lock()).durable).toBe(20);
    }
  }));

test('a tag that is not popped is read back from disk; once it is popped the files go, and a reader is told', () =>
  simulate(async (scope, world) => {
    const machine = world.addMachine();
    const log = await start(machine, true);
    const all = Array.from({ length: 30 }, (_, i) => 11 + i);
    for (const version of all) await push(log, version - 1, version, [1, 2]);
    log.pop({ tag: 0, version: 40 });
    log.pop({ tag: 1, version: 40 });
    await scope.sleep(3000);
    const request = { tag: 2, after: 10, through: 40 };
    const reply = await log.peek(request);
    expect([versions(reply), reply.floor]).toEqual([all, 0]);
    expect(world.coverage.get('spilled log segment read')).toBeGreaterThan(0);

    log.popOthers({ tags: [1], version: 40 });
    await scope.sleep(3000);
    expect(machine.volume.pathsUnder('/data')).toHaveLength(1);
    machine.powerOff();
    machine.powerOn();
    const rest = await (await start(machine, false)).peek(request);
    expect(versions(rest)).toEqual(all.filter((version) => version > rest.floor));
    expect(rest.floor).toBeGreaterThan(30);
  }));

test('a hold keeps popped files for an image, which opens at its end, and the files go once the hold does', () =>
  simulate(async (scope, world) => {
    const machine = world.addMachine();
    const log = await start(machine, true);
    const held = scope.child();
    void log.holdFiles(undefined, { address: '', scope: held });
    for (let version = 11; version <= 40; version++) await push(log, version - 1, version);
    log.markCommitted(40);
    for (const tag of [0, 1]) log.pop({ tag, version: 40 });
    await scope.sleep(3000);
    await log.writeImage('/image', 13);
    held.close();
    await scope.sleep(3000);
    expect(machine.volume.pathsUnder('/data')).toHaveLength(1);

    const openImage = () => (machine.powerOff(), machine.powerOn(), start(machine, false, '/image'));
    const restored = await openImage();
    expect((await restored.lock()).durable).toBe(13);
    expect(versions(await restored.peek({ tag: 1, after: 10, through: 40 }))).toEqual([11, 12, 13]);
    for (const path of machine.volume.pathsUnder('/image').slice(1, -1)) machine.volume.erase(path);
    await expect(openImage()).rejects.toThrow('has lost its last records');
  }));
