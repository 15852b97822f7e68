// The refusals and mishaps that the simulation's workload does not bring about.
import { expect, test } from '@jest/globals';
import { command, setPaused } from '../backup/jobs.js';
import { DEFAULT_KNOBS } from '../protocol/knobs.js';
import { DATABASE_LOCK_KEY } from '../protocol/system-keys.js';
import { SimCluster } from '../simulation/cluster/sim-cluster.js';
import { simulate } from '../simulation/testing/simulate.js';
import { runDrAgent } from './agent.js';
import { abortDestination, abortSource, drStatus, leaveSource, startDr } from './control.js';
import { abandonFeed, readFeed, saveFeed } from './feed.js';
import { queue, reversed } from './state.js';
import { switchDr } from './switch.js';
import { advanceVersion } from './versions.js';

const TAG = 'tag';
const ONE_PROCESS = {
  machines: [{ zone: 'z', classes: ['unset'], stateful: true }],
  configuration: { redundancyMode: 'single', storageEngine: 'memory' },
  dnsNames: false,
} as const;

const versionOf = (database) => command(database, (txn) => txn.getReadVersion());
const isLocked = (database) => command(database, async (txn) => (await txn.get(DATABASE_LOCK_KEY)) !== undefined);

async function until({ destination }, holds) {
  for (; ; await destination.scope.sleep(100)) {
    const status = await drStatus(destination, TAG);
    if (holds(status)) return status;
  }
}

async function replicate(source, destination) {
  const pair = { source, destination };
  source.scope.spawn('agent', (scope) => runDrAgent(scope, source.cluster, destination.cluster));
  await startDr(pair, TAG, []);
  const version = await versionOf(source);
  await until(pair, ({ progress }) => progress?.version > version);
  return pair;
}

/** Gives the test a running DR, and a way to make more databases. */
const withDr = (body) =>
  simulate((root, world) =>
    root.within(120_000, async (scope) => {
      const create = async (name) => {
        const made = new SimCluster(world, name, ONE_PROCESS, DEFAULT_KNOBS);
        await made.createDatabase(scope);
        return { scope, cluster: made.admin.cluster };
      };
      await body(await replicate(await create('a'), await create('b')), create);
    }),
  );

const setTaken = (taken) => (pair, uid) =>
  command(pair.source, async (txn) => saveFeed(txn, { ...(await readFeed(txn, uid)), taken }));

test.each([
  ['The source does not know', ({ source }, uid) => command(source, (txn) => abandonFeed(txn, uid))],
  ['The source has gone back in time', setTaken(1)],
  ['The destination has gone back in time', setTaken(2 ** 50)],
  [
    'The destination has been unlocked',
    ({ destination }) => command(destination, (txn) => txn.clear(DATABASE_LOCK_KEY)),
  ],
])('the copying stops with: %s', (message, mishap) =>
  withDr(async (pair) => {
    const { dr } = await until(pair, ({ progress }) => progress.taken > 0);
    await mishap(pair, dr.uid);
    await command(pair.source, (txn) => txn.set('later', ''));
    const { errors } = await until(pair, (status) => status.errors.length > 0);
    expect(errors[0].message).toContain(message);
    expect(await command(pair.destination, (txn) => txn.get('later'))).toBeUndefined();
  }),
);

test('a switch that is refused leaves the source writable, and one that is complete may be repeated', () =>
  withDr(async (pair) => {
    await expect(switchDr(pair, TAG)).rejects.toThrow('No DR agent is running for the reverse direction');
    await setPaused(pair.destination, true, queue);
    await expect(switchDr(pair, TAG)).rejects.toThrow('are paused');
    await expect(switchDr(reversed(pair), TAG)).rejects.toThrow('A DR was not running');
    expect(await isLocked(pair.source)).toBe(false);
    await setPaused(pair.destination, false, queue);
    for (let i = 0; i < 2; i++) await switchDr(pair, TAG, { force: true });
    expect([await isLocked(pair.source), await isLocked(pair.destination)]).toEqual([true, false]);
  }));

test('the end of a chain of DRs passes the versions of its start', () =>
  withDr(async (pair, create) => {
    await advanceVersion(pair.source, async () => 2 ** 40);
    await until(pair, ({ progress }) => progress.version > 2 ** 40);
    const { destination: last } = await replicate(pair.destination, await create('c'));
    await expect(startDr({ source: pair.source, destination: last }, 'other', [])).rejects.toThrow('is locked');
    await abortDestination(last, TAG);
    expect(await versionOf(last)).toBeGreaterThan(2 ** 40);
  }));

test('a DR back to a source that was left alone ends its collecting', () =>
  withDr(async (pair) => {
    const dr = await abortDestination(pair.destination, TAG);
    await leaveSource(pair.destination, dr);
    const feed = () => command(pair.source, (txn) => readFeed(txn, dr.uid));
    expect(await feed()).toBeDefined();
    await startDr(reversed(pair), TAG, []);
    expect(await feed()).toBeUndefined();
    await abortSource(pair, await abortDestination(pair.destination, TAG));
    expect(await isLocked(pair.source)).toBe(true);
  }));

test('an abort with the wrong source can be repeated with the right one', () =>
  withDr(async (pair) => {
    const abort = async (source) => abortSource({ ...pair, source }, await abortDestination(pair.destination, TAG));
    expect([await abort(pair.destination), await abort(pair.source)]).toEqual([false, true]);
    await expect(abort(pair.source)).rejects.toThrow('A DR was not running');
  }));
