import { expect, test } from '@jest/globals';
import { Priority } from '../../server/protocol/settings.js';
import { Engine } from '../support/engine.js';
import { eventually } from '../support/eventually.js';

const LIMIT = 3_000_000;
const VALUE = 'v'.repeat(50_000);

test('writes stop when storage_memory is used up, and an immediate transaction can still make room', async () => {
  const engine = await Engine.start({
    configuration: { storageEngine: 'memory' },
    args: [`--storage_memory=${LIMIT}B`, '--knob_max_read_transaction_life_versions=2000000'],
  });
  try {
    const { client, scope } = engine;
    const immediate = { priority: Priority.Immediate };
    const write = (key, setup?) => client.run(scope, async (txn) => txn.set(key, VALUE), setup);
    const rows = LIMIT / VALUE.length;
    for (let i = 0; i < rows; i++) await write(`row ${i}`, immediate);
    await eventually('the ratekeeper stops transactions', async () => {
      const { qos, latency_probe: probe } = await engine.status();
      const stopped = qos?.transactions_per_second_limit === 0 && probe.transaction_start_seconds === undefined;
      return stopped && qos.performance_limited_by.name === 'storage_server_min_free_space';
    });

    const held = write('held back');
    const all = { begin: '', end: '\xff' };
    expect(await client.run(scope, (txn) => txn.getAll(all), immediate)).toHaveLength(rows);
    await client.run(scope, async (txn) => txn.clearRange(all), immediate);
    await held;
    expect(await client.run(scope, (txn) => txn.getAll(all))).toEqual([['held back', VALUE]]);
  } finally {
    await engine.destroy();
  }
});
