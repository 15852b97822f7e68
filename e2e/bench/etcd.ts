// etcd behind as much of FoundationDB's client API as the workloads use. It gets the fewest requests that will do:
// one for the reads that are made together, and one for the commit, which checks that they still hold.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Etcd3 } from 'etcd3';
import { reservePorts } from '../../server/runtime/node/testing/ports.js';
import { eventually } from '../support/eventually.js';
import { Process } from './process.js';

export const hasEtcd = () => !spawnSync('etcd', ['--version']).error;

class Transaction {
  private unsent: { keys: Buffer[]; values: Promise<Buffer[]> } | undefined;
  private readonly compare = [];
  private readonly writes = new Map<string, Buffer>();

  constructor(private readonly kv: Etcd3['kv']) {}

  async get(key: string): Promise<Buffer> {
    this.unsent ??= { keys: [], values: Promise.resolve().then(() => this.sendReads()) };
    const index = this.unsent.keys.push(Buffer.from(key)) - 1;
    return (await this.unsent.values)[index];
  }

  async getRangeAll(begin: string, end: string) {
    const { kvs } = await this.kv.range({ key: Buffer.from(begin), range_end: Buffer.from(end) });
    return kvs.map(({ key, value }) => [key, value]);
  }

  set(key: string, value: Buffer): void {
    this.writes.set(key, value);
  }

  /** False after a conflict. */
  async commit(): Promise<boolean> {
    if (this.writes.size === 0) return true;
    const success = [...this.writes].map(([key, value]) => ({ request_put: { key: Buffer.from(key), value } }));
    return (await this.kv.txn({ compare: this.compare, success })).succeeded;
  }

  private async sendReads(): Promise<Buffer[]> {
    const { keys } = this.unsent;
    this.unsent = undefined;
    const { responses } = await this.kv.txn({ success: keys.map((key) => ({ request_range: { key } })) });
    return responses.map(({ response_range: { kvs } }, i) => {
      this.compare.push({ key: keys[i], target: 'Mod', result: 'Equal', mod_revision: kvs[0]?.mod_revision ?? 0 });
      return kvs[0]?.value;
    });
  }
}

/** The server lasts as long as `work`. */
export async function useEtcd<T>(work: (db) => Promise<T>): Promise<T> {
  const folder = mkdtempSync(join(tmpdir(), 'fdb-bench-'));
  const ports = await reservePorts();
  const [clients, peers] = [ports.next(), ports.next()].map((port) => `http://127.0.0.1:${port}`);
  const server = new Process([
    ...['etcd', '--data-dir', folder, '--max-txn-ops', '1000', '--initial-cluster', `default=${peers}`],
    ...['--listen-client-urls', clients, '--advertise-client-urls', clients],
    ...['--listen-peer-urls', peers, '--initial-advertise-peer-urls', peers],
  ]);
  const client = new Etcd3({ hosts: clients, grpcOptions: { 'grpc.enable_http_proxy': 0 } });
  const doTn = async (body) => {
    for (;;) {
      const transaction = new Transaction(client.kv);
      const result = await body(transaction);
      if (await transaction.commit()) return result;
    }
  };
  try {
    await eventually('etcd answers', async () => (await fetch(`${clients}/health`)).ok);
    return await work({ doTn });
  } finally {
    client.close();
    await server.kill();
    ports.release();
    rmSync(folder, { recursive: true, force: true });
  }
}
