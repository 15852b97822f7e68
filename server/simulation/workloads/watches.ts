// A counter goes up, and each time a watcher on some client must wake. One that never does stalls the workload.
import type { KeyWatch } from '../../client/txn.js';
import { isRetryable } from '../../client/transaction/retry.js';
import { expectEqual, expectThat } from '../checks/expect.js';
import type { Stage, WorkloadSetup } from '../stage.js';
import { act, numbered, transact } from './support.js';

export const watches: WorkloadSetup = (stage) => {
  const counters = [0, 1].map((i) => new WatchedCounter(stage, numbered('watch/', i)));
  return {
    run: () => Promise.all(counters.map((counter) => act(stage, 1, () => counter.round()))),
    check: async () => void (await Promise.all(counters.map((counter) => counter.round()))),
  };
};

class WatchedCounter {
  private count = 0;

  constructor(
    private readonly stage: Stage,
    private readonly key: string,
  ) {}

  async round(): Promise<void> {
    const { stage, key } = this;
    const { dice, scope } = stage;
    const watch = await transact(stage, async (txn): Promise<KeyWatch> => {
      expectEqual(await txn.get(key), this.value, `the watched key ${key}`);
      const started = txn.watch(key);
      started.promise.catch(() => {});
      return started;
    });
    let changing = false;
    const wake = watch.promise.then(
      () => expectThat(changing, `a watch on ${key} fired with no change`),
      (error: unknown) => expectThat(isRetryable(error), `a watch on ${key} failed: ${String(error)}`),
    );
    const change = async () => {
      await scope.sleep(dice.spread(1, 3000));
      changing = true;
      this.count++;
      const { value } = this;
      await transact(stage, (txn) =>
        value === undefined ? txn.clearRange({ begin: key, end: `${key}/` }) : txn.set(key, value),
      );
    };
    await Promise.all([wake, change()]);
  }

  /** Now and then the key is absent, since a clear must wake a watcher too. */
  private get value(): string | undefined {
    return this.count % 3 === 0 ? undefined : String(this.count);
  }
}
