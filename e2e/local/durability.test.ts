import { afterEach, expect, test } from '@jest/globals';
import { TransactionOptionCode } from '../../server/client/options/codes.js';
import { prefixRange } from '../../server/runtime/bytes.js';
import { Engine } from '../support/engine.js';
import { eventually } from '../support/eventually.js';

const ACCOUNTS = Array.from({ length: 20 }, (_, i) => `account/${String(i).padStart(2, '0')}`);
const OPENING_BALANCE = 1000;
const TELLERS = 6;

let engine: Engine;
afterEach(() => engine?.destroy());

const transact = (body) => engine.client.run(engine.scope, body);
const anyAccount = () => ACCOUNTS[Math.floor(Math.random() * ACCOUNTS.length)];

/** Tellers that move money until told to stop. Each transfer leaves a receipt, which also makes a retry harmless. */
async function openBank() {
  await transact(async (txn) => ACCOUNTS.forEach((account) => txn.set(account, String(OPENING_BALANCE))));
  const acknowledged = [];
  let open = true;
  const tell = async (teller) => {
    for (let number = 0; open; number++) {
      const receipt = `receipt/${teller}/${number}`;
      const amount = 1 + (number % 50);
      const entries = [
        [anyAccount(), -amount],
        [anyAccount(), amount],
      ];
      await transact(async (txn) => {
        txn.setOption(TransactionOptionCode.MaxRetryDelay, 50);
        if ((await txn.get(receipt)) !== undefined) return;
        for (const [account, change] of entries) txn.set(account, String(Number(await txn.get(account)) + change));
        txn.set(receipt, JSON.stringify(entries));
      });
      acknowledged.push(receipt);
      await engine.scope.sleep(5);
    }
  };
  const tellers = Promise.all(Array.from({ length: TELLERS }, (_, teller) => tell(teller)));
  tellers.catch(() => {});
  return {
    async moreTransfers(when) {
      const target = acknowledged.length + 5 * TELLERS;
      const enough = () => engine.scope.closed || acknowledged.length >= target;
      await Promise.race([tellers, eventually(`money moves ${when}`, enough, 60_000)]);
    },
    async close() {
      open = false;
      await tellers;
      return acknowledged;
    },
  };
}

async function audit(acknowledged) {
  const [accounts, receipts] = await transact((txn) =>
    Promise.all(['account/', 'receipt/'].map((prefix) => txn.getAll(prefixRange(prefix)))),
  );
  expect(receipts.map(([receipt]) => receipt)).toEqual(acknowledged.toSorted());
  const expected = new Map(ACCOUNTS.map((account) => [account, OPENING_BALANCE]));
  for (const [account, change] of receipts.flatMap(([, entries]) => JSON.parse(entries))) {
    expected.set(account, expected.get(account) + change);
  }
  const balances = accounts.map(([account, balance]) => [account, Number(balance)]);
  expect(balances).toEqual([...expected]);
  expect(balances.reduce((sum, [, balance]) => sum + balance, 0)).toBe(ACCOUNTS.length * OPENING_BALANCE);
  expect(engine.errors()).toEqual([]);
}

async function killAll() {
  await Promise.all(engine.servers.map((server) => server.kill()));
  await Promise.all(engine.servers.map((server) => server.start()));
}

// A short window of versions has the storage servers flush, and the logs drop their files, within the test.
const args = ['--knob_max_read_transaction_life_versions=1000000', '--knob_log_segment_bytes=20000'];

test('no acknowledged transfer is lost when each server, then all of them, get SIGKILL', async () => {
  engine = await Engine.start({ servers: 4, configuration: { redundancyMode: 'double' }, args });
  const bank = await openBank();
  for (const server of engine.servers) {
    await engine.whenHealthy();
    await server.kill();
    await bank.moreTransfers(`without ${server.address}`);
    await server.start();
  }
  await bank.moreTransfers('with every server back');
  await killAll();
  await bank.moreTransfers('after all were killed');
  await audit(await bank.close());
}, 300_000);

test.each(['ssd', 'memory'] as const)(
  'a single server with the %s engine loses nothing to SIGKILL',
  async (storageEngine) => {
    engine = await Engine.start({ configuration: { storageEngine }, args });
    const bank = await openBank();
    for (let kills = 0; kills < 2; kills++) {
      await bank.moreTransfers(`after ${kills} kills`);
      await killAll();
    }
    await audit(await bank.close());
  },
);
