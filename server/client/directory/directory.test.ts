import { expect, test } from '@jest/globals';
import { Session } from '../api/session.js';
import * as fdb from '../index.js';
import { sortedRows, withStandIn } from '../testing/stand-in.js';

const { directory, tuple, DirectoryError, DirectoryLayer } = fdb;
const raw = (text) => Buffer.from(text, 'latin1');
const prefixOf = (dir) => dir.content.prefix.toString('latin1');

fdb.setAPIVersion(720);

const withDatabase = (body) =>
  withStandIn(({ cluster, servers }) => body(new fdb.Database(new Session(cluster), fdb.root), servers));

async function expectRefusal(promise, message) {
  await expect(promise).rejects.toBeInstanceOf(DirectoryError);
  await expect(promise).rejects.toThrow(message);
}

test('the records have the bytes that the other bindings use', () =>
  withDatabase(async (db, servers) => {
    const prefix = prefixOf(await directory.create(db, 'app', 'mine'));
    const root = '\xfe\x01\xfe\0';
    expect(tuple.unpack(raw(prefix))[0]).toBeLessThan(64);
    expect(sortedRows(servers.contents)).toEqual([
      [`\xfe\x01${prefix}\0\x01layer\0`, 'mine'],
      [`${root}\x01hca\0\x14\x14`, '\x01\0\0\0\0\0\0\0'],
      [`${root}\x01hca\0\x15\x01${prefix}`, ''],
      [`${root}\x01version\0`, '\x01\0\0\0\0\0\0\0\0\0\0\0'],
      [`${root}\x14\x02app\0`, prefix],
    ]);
  }));

test('directories are created with their parents, opened, listed, moved and removed', () =>
  withDatabase(async (db, servers) => {
    const inbox = await directory.createOrOpen(db.withValueEncoding(fdb.encoders.json), ['mail', 'é'], 'queue');
    await db.at(inbox).set('1', { read: false });
    const mail = await directory.open(db, 'mail');
    expect([await directory.listAll(db), await mail.listAll(db), inbox.getLayer()]).toEqual([['mail'], ['é'], 'queue']);
    await expectRefusal(mail.create(db, 'é'), 'already exists');
    await expectRefusal(mail.open(db, 'é', 'stack'), 'incompatible layer');
    await expectRefusal(mail.open(db, 'x'), 'does not exist');
    await expectRefusal(directory.open(db, []), 'root');
    await expectRefusal(mail.moveTo(db, ['mail', 'é', 'x']), 'subdirectory of the source');
    await expectRefusal(mail.moveTo(db, ['x', 'y']), 'parent of the destination');

    await mail.moveTo(db, 'post');
    const moved = await directory.open(db, ['post', 'é']);
    expect([moved.getPath(), prefixOf(moved), await mail.exists(db)]).toEqual([['post', 'é'], prefixOf(inbox), false]);
    expect(String(await db.at(moved).get('1'))).toBe('{"read":false}');

    expect([await directory.remove(db, 'post'), await directory.removeIfExists(db, 'post')]).toEqual([true, false]);
    expect([...servers.contents.keys()].filter((key) => !/hca|version/.test(key))).toEqual([]);
  }));

test('a partition keeps all its directories under its own prefix', () =>
  withDatabase(async (db, servers) => {
    const partition = await directory.create(db, 'tenant', 'partition');
    const inner = await directory.create(db, ['tenant', 'a', 'b']);
    expect(prefixOf(inner).startsWith(prefixOf(partition))).toBe(true);
    const nodes = `${prefixOf(partition)}\xfe`;
    expect(servers.contents.has(`${nodes}\x01${nodes}\0\x14\x02a\0`)).toBe(true);
    expect(() => db.at(partition)).toThrow(DirectoryError);
    await expectRefusal(inner.moveTo(db, 'b'), 'between partitions');
    expect((await inner.moveTo(db, ['tenant', 'b'])).getPath()).toEqual(['tenant', 'b']);
    expect(await partition.listAll(db)).toEqual(['a', 'b']);
    await partition.remove(db);
    expect([...servers.contents.keys()].filter((key) => !key.startsWith('\xfe'))).toEqual([]);
  }));

test('a prefix chosen by hand must be allowed, and must overlap no other', () =>
  withDatabase(async (db) => {
    await expectRefusal(directory.create(db, 'a', '', raw('ab')), 'allowManualPrefixes');
    const manual = new DirectoryLayer({ allowManualPrefixes: true });
    expect(prefixOf(await manual.create(db, 'a', '', raw('ab')))).toBe('ab');
    for (const prefix of ['', 'a', 'ab', 'abc', '\xfex']) {
      await expectRefusal(manual.create(db, 'b', '', raw(prefix)), 'already in use');
    }
    expect(prefixOf(await manual.create(db, 'b', '', raw('ac')))).toBe('ac');
  }));

test('keys that are in the way, and records of a later version, are left alone', () =>
  withDatabase(async (db) => {
    await db.doOneshot((tn) => Array.from({ length: 64 }, (_, i) => tn.set(tuple.pack([i, 'mine']), '')));
    await expectRefusal(directory.create(db, 'a'), 'already holds keys');
    await db.set(raw('\xfe\x01\xfe\0\x01version\0'), raw('\x01\0\0\0\x01\0\0\0\0\0\0\0'));
    expect(await directory.listAll(db)).toEqual([]);
    await expectRefusal(directory.create(db, 'a'), 'version 1.1');
  }));

test('directories created at once, in one transaction or in many, get distinct short prefixes', () =>
  withDatabase(async (db) => {
    const names = Array.from({ length: 150 }, (_, i) => `${i}`);
    const together = await db.doTn((tn) => Promise.all(names.map((name) => directory.create(tn, ['one', name]))));
    const apart = await Promise.all(names.map((name) => directory.create(db, ['many', name])));
    const prefixes = [...together, ...apart].map(prefixOf);
    expect(new Set(prefixes).size).toBe(300);
    expect(Math.max(...prefixes.map((prefix) => prefix.length))).toBeLessThanOrEqual(3);
    for (const parent of ['one', 'many']) expect(await directory.listAll(db, parent)).toEqual(names.toSorted());
  }));
