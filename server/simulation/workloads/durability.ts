// What was acknowledged is there for every later transaction, on any client, and for ever.
import { GrvProxyService } from '../../protocol/services/commit.js';
import type { Endpoint } from '../../protocol/rpc/service.js';
import { Priority } from '../../protocol/settings.js';
import type { Bytes } from '../../runtime/bytes.js';
import { expectEqual, expectThat } from '../checks/expect.js';
import type { Stage, WorkloadSetup } from '../stage.js';
import { act, numbered, readPrefix, transact } from './support.js';

const PREFIX = 'durable/';
const REMEMBERED_PROXIES = 8;
const ASKING_LIMIT = 3000;

export const durability: WorkloadSetup = (stage) => {
  const { dice } = stage;
  const acknowledged = new Map<Bytes, Bytes>();
  const staleClient = new StaleClient(stage);
  let keys = 0;

  const step = async () => {
    const key = numbered(`${PREFIX}${dice.int(0, 9)}/`, keys++);
    const value = key.padEnd(dice.spread(10, 300), '.');
    const txn = await transact(stage, (each) => (each.set(key, value), each));
    acknowledged.set(key, value);
    staleClient.expectToSee(txn.committedVersion!);
    if (dice.chance(0.3)) expectEqual(await transact(stage, (each) => each.get(key)), value, `the fresh key ${key}`);
  };

  return {
    run: () => act(stage, 2, step),
    check: async () => expectEqual(await readPrefix(stage, PREFIX), [...acknowledged].sort(), 'the acknowledged rows'),
  };
};

/** Stands for the clients that have not heard of a recovery, and go on asking the proxies from before it. */
class StaleClient {
  private readonly proxies = new Map<number, Endpoint>();

  constructor(private readonly stage: Stage) {
    stage.cluster.admin.cluster.info.observe(stage.scope, ({ grvProxies }) => {
      for (const proxy of grvProxies) this.proxies.set(proxy.id, proxy);
    });
  }

  expectToSee(committed: number): void {
    const { scope, world, cluster } = this.stage;
    const { host, cluster: client } = cluster.admin;
    const request = { priority: Priority.Immediate, transactions: 1, tags: [], lockAware: true };
    const ask = async (proxy: Endpoint) => {
      const reply = await scope.attempt(
        (attempt) => host.transport.call(proxy, GrvProxyService.getReadVersion, request, attempt),
        ASKING_LIMIT,
      );
      if (!reply) return this.proxies.delete(proxy.id);
      return expectThat(
        reply.version >= committed,
        `read version ${reply.version} was given after commit ${committed}`,
      );
    };
    for (const proxy of [...this.proxies.values()].slice(-REMEMBERED_PROXIES)) {
      if (client.info.value.grvProxies.some(({ id }) => id === proxy.id)) continue;
      ask(proxy).catch((error: unknown) => scope.closed || world.fail(error));
    }
  }
}
