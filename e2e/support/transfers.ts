import { expect } from '@jest/globals';
import { contents, type Resource } from './backup-resources.js';
import type { Database } from './database.js';
import { eventually } from './eventually.js';
import type { Kubectl } from './kubectl.js';

/** Four pods that keep two copies. Three are coordinators too. */
export const SMALL_DOUBLE = {
  databaseConfiguration: { redundancy_mode: 'double', logs: 2 },
  processCounts: { storage: 2, log: 2, stateless: -1 },
};

/** Transfer n moves n between two accounts and leaves a receipt. Each is acknowledged before the next begins. */
const TRANSFERS = `rm -f "$FDB_RUN_DIR/stop"
for ((n = 1; ; n++)); do
  [[ -e $FDB_RUN_DIR/stop ]] && break
  from=$((n % 7)) to=$(((n + 3) % 7))
  ((balance[from] -= n, balance[to] += n))
  echo "writemode on; begin; set $1/account/$from \${balance[from]}; set $1/account/$to \${balance[to]}; set $1/receipt/$n x; commit"
  sleep 0.05
done | fdbcli >/dev/null`;

async function ledger(database: Database, prefix: string) {
  const rows = (await contents(database)).flatMap((row) => {
    const [, kind, number, value] = new RegExp(`^.${prefix}/(\\w+)/(\\d+)' is .(.*)'$`).exec(row) ?? [];
    return kind ? [{ kind, number: Number(number), value: Number(value) }] : [];
  });
  const receipts = rows.flatMap(({ kind, number }) => (kind === 'receipt' ? number : []));
  const balances = rows.flatMap(({ kind, value }) => (kind === 'account' ? value : []));
  return { count: receipts.length, last: Math.max(0, ...receipts), sum: balances.reduce((sum, each) => sum + each, 0) };
}

/** Takes a snapshot during transfers. The result checks that a clone holds one moment between its request and its end. */
export async function snapshotDuringTransfers(
  kubectl: Kubectl,
  source: Database,
  snapshot: Resource,
  request: () => Promise<unknown>,
) {
  const [pod, prefix] = [`${source.name}-storage-2`, snapshot.name];
  const beyond = (known: number) =>
    eventually('transfers are under way', async () => {
      const { last } = await ledger(source, prefix);
      return last > known && last;
    });
  const transfers = kubectl.attempt(['exec', pod, '--', 'bash', '-c', TRANSFERS, 'transfers', prefix]);
  try {
    const acknowledged = await beyond(0);
    await request();
    expect(await snapshot.outcome()).toMatchObject({ status: 'True', reason: 'Completed' });
    const begun = (await beyond(acknowledged)) + 1;
    await beyond(begun);
    return async (clone: Database) => {
      const { count, last, sum } = await ledger(clone, prefix);
      expect({ count, sum }).toEqual({ count: last, sum: 0 });
      expect(last).toBeGreaterThanOrEqual(acknowledged);
      expect(last).toBeLessThanOrEqual(begun);
    };
  } finally {
    await kubectl.exec(pod, 'bash', '-c', 'touch "$FDB_RUN_DIR/stop"');
    await transfers;
  }
}

/** Each cluster has the processes of its own pods and no others, and a write to one does not show in the other. */
export async function expectApart(source: Database, clone: Database): Promise<void> {
  await clone.fdbcli(`writemode on; set only-in ${clone.name}`);
  expect(await source.fdbcli('get only-in')).toContain('not found');
  for (const database of [source, clone]) {
    const { processes } = JSON.parse(await database.fdbcli('status json')).cluster;
    const hosts = Object.values<{ address: string }>(processes).map(({ address }) => address.split(':')[0]);
    expect(hosts.sort()).toEqual((await database.pods()).map(({ status }) => status.podIP).sort());
  }
}
