import { readFileSync } from 'node:fs';
import { describe, expect, test } from '@jest/globals';
import { parse } from 'yaml';
import { DAY, suppliedEntries } from '../../tls/testing/vault.js';
import { pendingChanges } from '../changes.js';
import { planFor } from '../plan.js';
import { general, main, names, SMALL, World } from '../testing/world.js';

const tls = (enableTls, peerVerificationRules?) => ({ mainContainer: { enableTls, peerVerificationRules } });
const variables = (...names) => names.map((name) => ({ name: `FDB_TLS_${name}_FILE`, value: `/certs/${name}` }));
const TEMPLATE = main({ env: variables('CERTIFICATE', 'KEY') });

const listeners = (world) => [...new Set(world.members().map(({ locality }) => locality.listeners ?? 'Plain'))].sort();
const ports = (world) => [...new Set(world.database.connectionString.match(/:45[\w:]+/g))];
const changes = (world) =>
  world.log.map((line) => line.split(' ')[0]).filter((type) => /^(restart|changeCoordinators)$/.test(type));
const encoded = (entries) =>
  Object.fromEntries(Object.entries<string>(entries).map(([key, text]) => [key, btoa(text)]));
const READY = 'Ready: available and fully replicated';

/** Runs passes until `done`, and checks after each that the database is there. */
function until(world, done, survives?) {
  for (let passes = 0; !done(); passes++) {
    expect(passes).toBeLessThan(200);
    world.startPods();
    world.pass(survives);
    expect(world.database.isAvailable()).toBe(true);
  }
}

test('the production example has TLS and a NetworkPolicy', () => {
  const world = new World(
    parse(readFileSync(new URL('../../../examples/production.yaml', import.meta.url), 'utf8')).spec,
  );
  expect([world.settle().ready(), listeners(world), world.all('NetworkPolicy').length]).toEqual([READY, ['TLS'], 1]);
});

test('a new cluster has TLS from its first moment', () => {
  const world = new World({ ...SMALL, ...tls(true) }).settle();
  expect([world.ready(), listeners(world), ports(world), changes(world)]).toEqual([READY, ['TLS'], [':4500:tls'], []]);
});

test('TLS goes on by new pods, new coordinators and one restart, and off with the pods kept', () => {
  const world = World.settled().edit(tls(true));
  expect(pendingChanges(world.picture())).toEqual([
    'turn TLS on (open both listeners, move the coordinators, close the old listener)',
    expect.stringMatching(/^recreate .* zone by zone \(certificates\)$/),
  ]);
  world.settle();
  expect([world.ready(), listeners(world), ports(world)]).toEqual([READY, ['TLS'], [':4500:tls']]);
  expect([changes(world), world.did('delete').length]).toEqual([['changeCoordinators', 'restart'], 6]);
  world.log = [];
  world.edit(tls(false)).settle();
  expect([world.ready(), listeners(world), ports(world)]).toEqual([READY, ['Plain'], [':4501']]);
  expect([changes(world), world.did('delete')]).toEqual([['restart', 'changeCoordinators', 'restart'], []]);
});

test('pods that have a certificate from their template are kept', () => {
  const world = World.settled({ ...SMALL, ...TEMPLATE }).edit(tls(true));
  expect([listeners(world.settle()), world.did('delete')]).toEqual([['TLS'], []]);
  expect(world.cluster.status.tls).toEqual({ listeners: 'TLS', source: 'Template' });
});

describe.each([true, false])('towards enableTls: %s', (enableTls) => {
  const begun = () => World.settled({ ...SMALL, ...tls(!enableTls) }).edit(tls(enableTls));

  test('the operator may die after every action, and lose its status', () => {
    const world = begun();
    let budget = 0;
    const done = () => {
      budget = 3;
      delete world.cluster.status;
      return String(listeners(world)) === (enableTls ? 'TLS' : 'Plain');
    };
    until(world, done, () => budget-- > 0);
    expect(world.settle().ready()).toBe(READY);
  });

  test.each([
    ['some servers have both listeners', (world) => listeners(world).includes('Both')],
    ['the coordinators have moved', (world) => world.did('changeCoordinators').length > 0],
  ])('the edit can be taken back once %s', (_phase, reached) => {
    const world = begun();
    until(world, () => reached(world));
    world.edit(tls(!enableTls));
    until(world, () => world.plan().holds.length + world.plan().actions.length === 0);
    expect(listeners(world)).toEqual([enableTls ? 'Plain' : 'TLS']);
  });

  test('the coordinators stay while a server is away', () => {
    const world = begun();
    world.frozen.add('db-storage-3');
    expect(world.settle().ready()).toMatch(/^Converting: waiting for both listeners on .*db-/);
    expect(world.did('changeCoordinators')).toEqual([]);
  });

  test("the coordinators stay while another cluster's server lacks the listener", () => {
    const world = begun();
    const address = enableTls ? '10.9.9.9:4501' : '10.9.9.9:4500:tls';
    world.editStatus = ({ cluster }) => cluster.processes && (cluster.processes.other = { address, roles: [] });
    expect(world.settle().ready()).toContain(`Converting: waiting for both listeners on ${address}`);
  });

  test('it goes on after the resource has been deleted and applied again', () => {
    const world = begun();
    until(world, () => world.did('changeCoordinators').length > 0);
    world.pass();
    world.collectGarbage();
    world.apply({ ...SMALL, ...tls(enableTls) });
    expect([world.settle().ready(), listeners(world)]).toEqual([READY, [enableTls ? 'TLS' : 'Plain']]);
  });
});

test.each([
  ['the rules are corrected', true, tls(true, null)],
  ['TLS is turned off again', false, tls(false)],
])('servers that their own peer rules have cut off come back when %s', (_what, before, remedy) => {
  const world = World.settled({ ...SMALL, ...TEMPLATE, ...tls(before) }).edit(tls(true, 'S.CN=nobody'));
  expect(world.settle().database.isAvailable()).toBe(false);
  expect(world.edit(remedy).settle().ready()).toBe(READY);
});

test('coordinators that are named by IP keep their TLS port when all pods move', () => {
  const world = World.settled({ ...SMALL, ...tls(true), routing: { useDNSInClusterFile: false } });
  world.remove(...names(world.all('Pod')));
  expect([world.settle().ready(), ports(world)]).toEqual([READY, [':4500:tls']]);
});

test("the template's certificate cannot be taken from servers that use it", () => {
  const world = World.settled({ ...SMALL, ...TEMPLATE, ...tls(true) }).edit({ processes: null, ...tls(false) });
  expect(world.settle().ready()).toMatch(/^UnsupportedChange: .*turn TLS off first/);
  expect(world.log).toEqual([]);
});

test('trustedCAs reach the pods of a template that names no file of authorities', async () => {
  const { entries } = await suppliedEntries(Date.now());
  const world = World.settled({ ...SMALL, ...TEMPLATE, ...tls(true), trustedCAs: [entries['ca.crt']] });
  expect(world.get('db-config').data['ca.pem']).toBe(entries['ca.crt']);
  expect(world.get('db-log-1').spec.containers[0].env).toContainEqual({
    name: 'FDB_TLS_CA_FILE',
    value: '/var/fdb-operator-tls/ca.crt',
  });
});

test.each([
  ['is missing', () => undefined, /it does not exist/],
  ['has no authority', ({ 'ca.crt': _, ...rest }) => rest, /neither ca.crt nor spec.trustedCAs/],
  ['has another key', (entries, other) => ({ ...entries, 'tls.key': other['tls.key'] }), /not the key of tls.crt/],
  ['has no key', (entries) => ({ ...entries, 'tls.key': '' }), /no unencrypted key/],
  ['has expired', (_entries, other) => other, /tls.crt expired at 2029-12-31/],
])('nothing is stopped for a named Secret that %s', async (_what, spoil, message) => {
  const world = World.settled().edit({ ...tls(true), tls: { secretName: 'mine' } });
  const [good, expired] = await Promise.all([suppliedEntries(world.now), suppliedEntries(world.now - 2 * DAY, DAY)]);
  const entries = spoil(good.entries, expired.entries);
  const data = entries && encoded(entries);
  const { actions, holds } = planFor({
    ...world.picture(),
    certificates: { secrets: new Map(data && [['mine', { data }]]) },
  });
  expect(actions).toEqual([]);
  expect(holds[0]).toMatchObject({ reason: 'NoCertificate', message: expect.stringMatching(message) });
});

test.each([
  ['S.CN=other', false],
  ['S.CN=other|S.CN=supplied,I.CN>=theirs', true],
])(
  "whether the rules %s let the servers' own certificate in is known before any of them restarts",
  async (rules, fine) => {
    const world = World.settled({ ...SMALL, ...tls(true) }).edit(tls(true, rules));
    const data = encoded((await suppliedEntries(world.now)).entries);
    const secrets = new Map([['db-tls-server', { metadata: { name: 'db-tls-server' }, data }]]);
    const { actions, holds } = planFor({ ...world.picture(), certificates: { secrets } });
    expect(JSON.stringify(actions).includes('tls_verify_peers')).toBe(fine);
    expect(/own certificate \(O=fdb-operator,CN=supplied\)/.test(holds[0]?.message)).toBe(!fine);
  },
);

test.each([
  [tls(true, 'S.CN=a\ndatadir = /'), 'spec.mainContainer.peerVerificationRules'],
  [tls(true, 'S.CN=a #b'), 'spec.mainContainer.peerVerificationRules'],
  [tls(true, 'S.CN=$HOME'), 'spec.mainContainer.peerVerificationRules'],
  [tls(true, 'S.Name=a'), 'spec.mainContainer.peerVerificationRules'],
  [{ trustedCAs: ['# none'] }, 'spec.trustedCAs[0]'],
  [{ tls: { certificateLifetime: '5s' } }, 'spec.tls.certificateLifetime'],
  [{ tls: { authorityLifetime: '100d' } }, 'spec.tls.authorityLifetime'],
  [{ tls: { secretName: 'db-tls-authority' } }, 'spec.tls.secretName'],
  [{ tls: { secretName: 'mine' }, ...TEMPLATE }, 'spec.tls.secretName'],
  [{ ...tls(true), processes: { log: TEMPLATE.processes.general } }, 'spec.processes.general.podTemplate'],
  [{ ...tls(true), ...main({ env: variables('CA') }) }, 'env[FDB_TLS_CA_FILE]'],
  [{ ...tls(true), ...general({ customParameters: ['tls_key_file=/a'] }) }, 'spec.processes.general.customParameters'],
])('%j is refused by the name %s', (spec, path) => {
  const { actions, holds } = new World({ ...SMALL, ...spec }).plan();
  expect([actions, holds]).toEqual([
    [],
    [expect.objectContaining({ reason: 'InvalidSpec', message: expect.stringContaining(path) })],
  ]);
});

test("a NetworkPolicy lets in the operator's pods and the chosen clients, follows edits, and goes with its field", () => {
  const clients = [{ podSelector: { matchLabels: { app: 'shop' } } }];
  const world = World.settled({ ...SMALL, networkPolicy: {} });
  const peers = () => world.all('NetworkPolicy').flatMap(({ spec }) => spec.ingress[0].from);
  const admits = (labels) =>
    peers().some(({ podSelector }) =>
      Object.entries(podSelector.matchLabels).every(([key, value]) => labels[key] === value),
    );
  expect([admits(world.get('db-log-1').metadata.labels), admits({ app: 'shop' })]).toEqual([true, false]);
  world.edit({ networkPolicy: { clients } }).settle();
  expect(admits({ app: 'shop' })).toBe(true);
  expect(world.edit({ networkPolicy: null }).settle().all('NetworkPolicy')).toEqual([]);
});
