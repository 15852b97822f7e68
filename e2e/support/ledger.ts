import type { Database } from './database.js';
import { eventually } from './eventually.js';
import { restrictedPod } from './pods.js';
import type { Target } from './target.js';

/** Ends as soon as an acknowledged transfer, a receipt, a row of the ballast or any money is missing. */
const PROGRAM = `
import * as fdb from 'fdb-operator/client';
fdb.setAPIVersion(710);
const db = fdb.open();
const [ACCOUNTS, ROWS] = [10, 200];
const ballast = (row) => String(row).repeat(5000).slice(0, 5000);
const demand = (holds, what) => holds || (console.log('LOST ' + what), process.exit(1));
let acknowledged = Number(process.argv[1]);
await db.doTn(async (tn) => {
  if (acknowledged > 0 || (await tn.get('count'))) return;
  tn.set('count', '0');
  for (let n = 0; n < ACCOUNTS; n++) tn.set('account/' + n, '100');
  for (let row = 0; row < ROWS; row++) tn.set('ballast/' + row, ballast(row));
});
for (;;) {
  for (let transfers = 0; transfers < 10; transfers++) {
    const count = await db.doTn(async (tn) => {
      const next = Number(await tn.get('count')) + 1;
      for (const [n, amount] of [[next, -7], [next * 3 + 1, 7]]) {
        const key = 'account/' + (n % ACCOUNTS);
        tn.set(key, String(Number(await tn.get(key)) + amount));
      }
      tn.set('receipt/' + next, '');
      tn.set('count', String(next));
      return next;
    });
    demand(count > acknowledged, 'transfer ' + acknowledged);
    acknowledged = count;
    console.log('acknowledged ' + count);
    await new Promise((resolve) => setTimeout(resolve, 100));
  }
  const [accounts, receipts, rows] = await db.doTn((tn) =>
    Promise.all(['account/', 'receipt/', 'ballast/'].map((prefix) => tn.getRangeAllStartsWith(prefix))),
  );
  demand(accounts.reduce((sum, [, value]) => sum + Number(value), 0) === ACCOUNTS * 100, 'money');
  demand(receipts.length === acknowledged, 'receipts');
  demand(rows.filter(([key, value]) => String(value) === ballast(String(key).slice(8))).length === ROWS, 'ballast');
  console.log('audited ' + acknowledged);
}`;

/** A client pod that moves money for as long as it runs, and audits all the data after every ten transfers. */
export class Ledger {
  private audited = 0;
  running = false;
  private readonly pod: string;

  constructor(
    private readonly target: Target,
    private readonly database: Database,
    /** Further fields of its pod. */
    private readonly placement: object = {},
    /** A client Secret, to take the certificate and the cluster file from. */
    private readonly secretName?: string,
  ) {
    this.pod = `ledger-${database.name}`;
  }

  /** The data must hold the transfers up to `known`: by default, to the last audit of its earlier run. */
  async start(known = this.audited): Promise<void> {
    const { secretName } = this;
    const tls = secretName && { TLS_CERTIFICATE: 'tls.crt', TLS_KEY: 'tls.key', TLS_CA: 'ca.crt' };
    const files = Object.entries({ CLUSTER: 'cluster-file', ...tls });
    const container = {
      image: this.target.image,
      command: ['node', '--input-type=module', '--eval', PROGRAM, String(known)],
      env: files.map(([name, file]) => ({ name: `FDB_${name}_FILE`, value: `/etc/fdb/${file}` })),
      volumeMounts: [{ name: 'config', mountPath: '/etc/fdb' }],
    };
    const source = secretName ? { secret: { secretName } } : { configMap: { name: `${this.database.name}-config` } };
    const volumes = [{ name: 'config', ...source }];
    await this.target.kubectl.apply(restrictedPod(this.pod, container, { volumes, ...this.placement }));
    this.running = true;
    await this.audit();
  }

  /** Waits for an audit that begins after now, and throws if this or any earlier one has failed. */
  async audit(): Promise<void> {
    const read = () => this.target.kubectl.run(['logs', this.pod, '--tail=20']);
    const lastIn = (log: string) => Number([...log.matchAll(/^audited (\d+)/gm)].at(-1)?.[1] ?? 0);
    const before = lastIn(await eventually('the ledger runs', read));
    const failed = (log: string) => /LOST|Error/.test(log);
    const log = await eventually('the ledger has audited the data', async () => {
      const log = await read();
      return (failed(log) || lastIn(log) > before + 10) && log;
    });
    if (failed(log)) throw new Error(`The ledger has ended:\n${log}`);
    this.audited = lastIn(log);
  }

  /** For when its database takes no more writes. Gives the last transfer that was acknowledged. */
  async abandon(): Promise<number> {
    const log = await this.target.kubectl.run(['logs', this.pod]);
    if (log.includes('LOST')) throw new Error(`The ledger has ended:\n${log}`);
    await this.target.kubectl.run(['delete', 'pod', this.pod]);
    this.running = false;
    return Number([...log.matchAll(/^acknowledged (\d+)/gm)].at(-1)![1]);
  }

  async stop(): Promise<void> {
    await this.audit();
    await this.target.kubectl.run(['delete', 'pod', this.pod]);
    this.running = false;
  }
}
