import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { MutationType } from '../../server/protocol/mutation.js';
import { LEAST_VERSION_KEY, MUTATION_LOG_PREFIX } from '../../server/protocol/system-keys.js';
import { leastVersionValue } from '../../server/protocol/versions.js';
import { prefixRange } from '../../server/runtime/bytes.js';
import { Agent, rowsOf, runTool, succeed, Tools } from '../support/backup.js';
import { Direction, pastLock } from '../support/dr.js';
import { Engine } from '../support/engine.js';
import { eventually } from '../support/eventually.js';
import { fdbcli, tryCommands } from '../support/fdbcli.js';

const YEAR_OF_VERSIONS = 365 * 86_400 * 1_000_000;

let a: Engine;
let b: Engine;
let forward: Direction;

beforeAll(async () => {
  [a, b] = await Promise.all([Engine.start(), Engine.start()]);
  forward = new Direction(a, b);
  forward.startAgent();
  forward.reversed.startAgent();
});
afterAll(() => Promise.all([a.destroy(), b.destroy()]));

const under = (engine: Engine, prefix: string) => pastLock(engine, (txn) => txn.getAll(prefixRange(prefix)));

async function stamp(engine: Engine): Promise<string> {
  await engine.client.run(engine.scope, async (txn) =>
    txn.atomic(MutationType.SetVersionstampedValue, 'in/stamp', '\0'.repeat(14)),
  );
  return (await pastLock(engine, (txn) => txn.get('in/stamp')))!;
}

test('a DR copies its ranges beside backups of both sides, switches over, and is aborted without its source', async () => {
  const [onA, onB] = [new Tools(a), new Tools(b)];
  await pastLock(a, (txn) => txn.set(LEAST_VERSION_KEY, leastVersionValue(YEAR_OF_VERSIONS)));
  await onA.write([...rowsOf('in/', 30, 100_000), ['out', 'not copied']]);
  await onB.write([['own', 'row']]);
  const [notEmpty, same] = await Promise.all([forward.fdbdr('start'), new Direction(a, a).fdbdr('start', '-k', 'x y')]);
  expect(notEmpty).toMatchObject({ code: 1, stderr: expect.stringContaining('non-empty destination') });
  expect(same).toMatchObject({ code: 1, stderr: expect.stringContaining('are the same database') });

  await succeed(forward.fdbdr('start', '-t', 'part', '-k', 'in/ in0'));
  for (const tools of [onA, onB]) new Agent(tools.engine);
  const url = (engine: Engine) => `file://${join(engine.folder, 'backups')}`;
  await Promise.all([onA, onB].map((tools) => succeed(tools.backup('start', '-z', '-d', url(tools.engine)))));
  await forward.whenCaughtUp('part');
  const stampOfA = await stamp(a);
  await forward.whenCaughtUp('part');
  expect(await under(b, 'in/')).toEqual(await under(a, 'in/'));
  expect(await under(b, 'o')).toEqual([['own', 'row']]);
  const [primary, secondary] = await Promise.all([fdbcli(a, 'status'), fdbcli(b, 'status')]);
  expect(primary).toMatch(/Running backups +- 1\n +Running DRs +- 1 as primary\n/);
  expect(secondary).toMatch(/Running backups +- 1\n +Running DRs +- 1 as secondary\n/);
  await eventually('the locked destination has a restorable backup', async () => {
    const tag = (await b.status()).layers.backup?.tags.default as { running_backup_is_restorable?: boolean };
    return tag.running_backup_is_restorable;
  });

  await succeed(forward.fdbdr('switch', '-t', 'part'));
  expect((await tryCommands(a, 'get out')).stderr).toContain('Database is locked');
  const stampOfB = await stamp(b);
  expect(stampOfB > stampOfA).toBe(true);
  // Its versions have leapt by a year.
  await Promise.all([onB.whenCaughtUp('default'), forward.reversed.whenCaughtUp('part')]);

  await b.servers[0]!.kill();
  await succeed(runTool('fdbdr', ['abort', '--dstonly', '-t', 'part', '-d', a.clusterFile]));
  expect(await pastLock(a, (txn) => txn.get('in/stamp'))).toBe(stampOfB);
  expect((await stamp(a)) > stampOfB).toBe(true);

  await b.servers[0]!.start();
  await succeed(onB.backup('abort'));
  expect(await succeed(onB.backup('cleanup', '--delete-data'))).toMatch(/^Found a DR that .*\n\nWARNING: Did not/);
  expect(await under(b, MUTATION_LOG_PREFIX)).toHaveLength(1);
  await succeed(onB.backup('cleanup', '--delete-data', '--min-cleanup-seconds', '0'));
  expect([await under(b, MUTATION_LOG_PREFIX), await under(b, '\xff\x02/mutationLog/')]).toEqual([[], []]);
  expect([...a.errors(), ...b.errors()]).toEqual([]);
}, 280_000);
