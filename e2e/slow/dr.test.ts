import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { forgetReplications } from '../../operator/admin/fdbdr.js';
import { TransactionOptionCode } from '../../server/client/options/codes.js';
import { MutationType, TRANSACTION_SIZE_LIMIT } from '../../server/protocol/mutation.js';
import { MUTATION_LOG_PREFIX } from '../../server/protocol/system-keys.js';
import { prefixRange } from '../../server/runtime/bytes.js';
import { rowsOf, runTool, succeed } from '../support/backup.js';
import { Direction, pastLock } from '../support/dr.js';
import { Engine } from '../support/engine.js';

let source: Engine;
let destination: Engine;

beforeAll(async () => {
  [source, destination] = await Promise.all([Engine.start(), Engine.start()]);
});
afterAll(() => Promise.all([source.destroy(), destination.destroy()]));

test('a transaction of the largest size arrives whole and once, past a killed agent; abort needs no source', async () => {
  const dr = new Direction(source, destination);
  const agent = dr.startAgent();
  await succeed(dr.fdbdr('start'));
  await dr.whenCaughtUp();
  dr.startAgent();

  const { client, scope } = source;
  await client.run(scope, async (txn) => {
    txn.atomic(MutationType.AppendIfFits, 'marks', 'x');
    // Without conflict ranges, mutations alone fill the limit, and the agent's own rows come on top.
    for (const [key, value] of rowsOf('b/', 100, 100_000)) {
      txn.setOption(TransactionOptionCode.NextWriteNoWriteConflictRange);
      txn.set(key, value.slice(0, TRANSACTION_SIZE_LIMIT - txn.approximateSize - key.length));
    }
    expect(txn.approximateSize).toBe(TRANSACTION_SIZE_LIMIT);
  });
  await agent.kill();
  const look = () =>
    pastLock(destination, async (txn) => {
      const values = await Promise.all(['marks', 'b/0000', 'b/0098'].map((key) => txn.get(key)));
      return values.map((value) => value?.length ?? 0).join();
    });
  for (let seen; seen !== '1,100000,100000'; await scope.sleep(10)) {
    expect((seen = await look())).toMatch(/^(0,0,0|1,100000,100000)$/);
  }

  await source.servers[0]!.kill();
  expect(await succeed(dr.fdbdr('status'))).toMatch(/is a complete copy[^]*seconds behind[^]*source does not answer/);
  expect(await dr.fdbdr('abort')).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('The source does not answer'),
  });
  expect(await succeed(dr.fdbdr('status'))).toContain('has been partially aborted');
  await destination.client.run(scope, async (txn) => txn.set('written', 'here'));
  expect(await look()).toBe('1,100000,100000');

  await source.servers[0]!.start();
  expect(await dr.fdbdr('abort', '--cleanup')).toMatchObject({ code: 0, stderr: '' });
  expect(await pastLock(source, (txn) => txn.getAll(prefixRange(MUTATION_LOG_PREFIX)))).toEqual([]);
}, 280_000);

test("a source that the operator has cloned gives up its DR's log and its replication's mark", async () => {
  const dr = new Direction(source, destination);
  await pastLock(destination, (txn) => txn.clearRange({ begin: '', end: '\xff' }));
  await pastLock(source, (txn) => txn.clearRange({ begin: '', end: '\xff' }));
  const agent = dr.startAgent();
  await succeed(dr.fdbdr('start'));
  await dr.whenCaughtUp();
  await succeed(dr.fdbdr('abort', '--dstonly'));
  await agent.kill();
  const mark = '\xff\x02/fdb-operator/replication/id';
  await pastLock(source, (txn) => txn.set(mark, 'source/default/example'));
  const leftovers = async () => {
    await pastLock(source, (txn) => txn.set('a', 'b'));
    const log = await pastLock(source, (txn) => txn.getAll(prefixRange(MUTATION_LOG_PREFIX)));
    return { collects: log.length > 0, mark: await pastLock(source, (txn) => txn.get(mark)) };
  };
  expect(await leftovers()).toEqual({ collects: true, mark: 'source/default/example' });
  await forgetReplications(({ words: [name, ...args] }) => succeed(runTool(name, [...args, '-C', source.clusterFile])));
  expect(await leftovers()).toEqual({ collects: false, mark: undefined });
});
