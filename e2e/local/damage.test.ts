import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test } from '@jest/globals';
import { prefixRange } from '../../server/runtime/bytes.js';
import { TimedOut } from '../../server/runtime/faults.js';
import { flipByte } from '../../server/runtime/node/testing/scratch.js';
import { Engine } from '../support/engine.js';
import { eventually } from '../support/eventually.js';

const ROWS = Array.from({ length: 100 }, (_, i) => [`row/${String(i).padStart(3, '0')}`, `precious value ${i};`]);
const TARGET = ROWS[50][1];

/** Storage servers keep this many versions in memory alone, before they write them to their files. */
const flushAfter = (seconds) => [`--knob_max_read_transaction_life_versions=${seconds * 1e6}`];

let engine: Engine;
afterEach(() => engine?.destroy());

const write = (rows) =>
  engine.client.run(engine.scope, async (txn) => rows.forEach(([key, value]) => txn.set(key, value)));
const read = (limit = 60_000) =>
  engine.scope.within(limit, (scope) => engine.client.run(scope, (txn) => txn.getAll(prefixRange('row/'))));

const filesWith = (server, kind, text) =>
  readdirSync(server.dataFolder, { recursive: true, encoding: 'utf8' })
    .filter((name) => name.startsWith(kind))
    .map((name) => join(server.dataFolder, name))
    .filter((path) => statSync(path).isFile() && readFileSync(path).includes(text));

const holdersOf = (kind, text, copies) =>
  eventually(
    `${copies} servers have "${text}" in ${kind} files`,
    () => {
      const holders = engine.servers.filter((server) => filesWith(server, kind, text).length > 0);
      return holders.length >= copies && holders;
    },
    60_000,
  );

/** Gives the servers whose files of that kind hold the rows. A later write follows, since a bad end passes for a torn one. */
async function store(kind, copies) {
  await engine.whenHealthy();
  await write(ROWS);
  await holdersOf(kind, TARGET, copies);
  await write([['row0', 'a later write']]);
  await holdersOf(kind, 'a later write', copies);
  return holdersOf(kind, TARGET, copies);
}

function damage(server, kind) {
  const paths = filesWith(server, kind, TARGET);
  for (const path of paths) flipByte(path, readFileSync(path).indexOf(TARGET));
  return paths[0];
}

const noticed = (server, kind) =>
  eventually(
    'the server traces the damage',
    () => server.events().some(({ Type, Error: cause }) => Type === 'FileDamaged' && cause.includes(`/${kind}-`)),
    60_000,
  );

test.each(['ssd', 'memory'] as const)('a damaged %s storage file is healed from a replica', async (storageEngine) => {
  const configuration = { redundancyMode: 'double', storageEngine } as const;
  engine = await Engine.start({ servers: 3, configuration, args: flushAfter(1) });
  const [victim, replica] = await store('storage', 2);
  await victim.kill();
  damage(victim, 'storage');
  const [damagedRole] = readdirSync(victim.dataFolder).filter((name) => /^storage-.*\.role$/.test(name));
  await victim.start();
  await noticed(victim, 'storage');
  const healed = async () => {
    expect(await read()).toEqual(ROWS);
    return !existsSync(join(victim.dataFolder, damagedRole));
  };
  while (!(await healed())) await engine.scope.sleep(100);
  await engine.whenHealthy();
  await replica.kill();
  expect(await read()).toEqual(ROWS);
  expect(engine.errors()).toEqual([]);
});

test('a damaged log file is healed from a replica', async () => {
  engine = await Engine.start({ servers: 3, configuration: { redundancyMode: 'double' }, args: flushAfter(600) });
  const [victim] = await store('log', 2);
  await Promise.all(engine.servers.map((server) => server.kill()));
  expect(engine.servers.flatMap((server) => filesWith(server, 'storage', TARGET))).toEqual([]);
  const path = damage(victim, 'log');
  await Promise.all(engine.servers.map((server) => server.start(flushAfter(1))));
  await noticed(victim, 'log');
  expect(await read()).toEqual(ROWS);
  await holdersOf('storage', TARGET, 2);
  await eventually('the damaged file is removed', () => !existsSync(path), 60_000);
  expect(engine.errors()).toEqual([]);
});

test('without a replica, damaged data is reported, and neither served nor removed', async () => {
  engine = await Engine.start({ configuration: { storageEngine: 'memory' }, args: flushAfter(1) });
  const [server] = await store('storage', 1);
  await server.kill();
  const path = damage(server, 'storage');
  await server.start();
  const reported = async () => {
    const { processes } = await engine.status();
    return Object.values(processes).flatMap(({ messages }) => messages)[0];
  };
  expect(await eventually('the status reports it', reported, 60_000)).toEqual({
    name: 'file_corrupt',
    description: expect.stringContaining(path),
  });
  await expect(read(2000)).rejects.toThrow(TimedOut);
  expect(existsSync(path)).toBe(true);
});
