// Changes of one cluster under a write load, in which Apple's programs behave unlike the built-in engine.
import { afterEach, beforeAll, expect, test } from '@jest/globals';
import { appleVersion } from '../../support/apple.js';
import { Database, exampleManifest } from '../../support/database.js';
import { eventually } from '../../support/eventually.js';
import { Ledger } from '../../support/ledger.js';
import { useTarget } from '../../support/target.js';

const target = useTarget();
const db = new Database(target, 'edges');
const ledger = new Ledger(target, db);

beforeAll(async () => {
  await db.create({
    processCounts: { storage: 3, log: -1, stateless: -1 },
    processes: {
      general: {
        ...exampleManifest().spec.processes.general,
        customParameters: ['knob_dd_remove_store_engine_delay=20'],
      },
    },
  });
  await ledger.start();
});
afterEach(() => ledger.audit());

test('a coordinator that is down is replaced, with its data and its exclusion', async () => {
  // With a file in place of its folder, the server cannot start again.
  await db.signal('edges-storage-1', 'STOP');
  await target.kubectl.exec('edges-storage-1', 'bash', '-c', 'cd "$FDB_DATA_DIR" && rm -r 1 && touch 1');
  await db.signal('edges-storage-1', 'KILL');
  await db.change({ processGroupsToRemove: ['storage-1'] });
  const remaining = ['storage-2', 'storage-3', 'storage-4'];
  await eventually('its volume is gone and its group included', async () => {
    expect(Object.keys(await db.uids('pvc'))).toEqual(remaining.map((group) => `${group}-data`));
    return (await db.status()).configuration.excluded_servers.length === 0;
  });
  expect((await db.coordinators()).sort()).toEqual(remaining.map((group) => `edges-${group}`));
});

test('the cluster is Ready for another storage engine only once every server has it', async () => {
  const files = async () => {
    const pods = (await db.pods()).filter(({ metadata }) => !metadata.deletionTimestamp);
    const list = ({ metadata }) => target.kubectl.exec(metadata.name, 'bash', '-c', 'ls "$FDB_DATA_DIR/1"');
    return (await Promise.all(pods.map(list))).map((names) => /^storage-.*\.sqlite$/m.test(names));
  };
  expect(await files()).toEqual([true, true, true]);
  await db.change({ databaseConfiguration: { storage_engine: 'memory' } });
  expect(await files()).toEqual([false, false, false]);
  expect(await db.events('Configured')).toEqual(['configured storage_engine=memory']);
});

// Only the sandbox has an image of a later release: its stand-in, which gets as far as the trial pod.
('ON_KUBERNETES' in globalThis ? test.skip : test)('a client of this release holds back the next', async () => {
  const pods = await db.uids('pods');
  await db.edit({ version: '9.0.0' });
  expect(await db.heldFor('IncompatibleClients')).toContain('(log group default)');
  await db.change({ version: appleVersion() });
  expect(await db.uids('pods')).toEqual(pods);
  expect(await db.events('Upgrading')).toEqual([]);
});
