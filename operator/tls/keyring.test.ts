import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { lifetimesOf } from '../api/tls.js';
import { certificatesIn, identityIn } from './pem.js';
import { DAY, HOUR, suppliedEntries, Vault } from './testing/vault.js';

const started = () => new Vault().after(0);
const issuerOf = (vault, name) => vault.certificate(name).x509.issuer;

test('servers and applications get certificates of one authority, whose key is in neither Secret', async () => {
  const vault = await started();
  expect(vault.refusal()).toBeUndefined();
  expect(Object.keys(vault.entries('client')).sort()).toEqual(['ca.crt', 'cluster-file', 'tls.crt', 'tls.key']);
  expect(vault.certificate('server').x509.subject).toBe('O=fdb-operator\nCN=fdb-server');
  expect(vault.certificate('server').x509.ca).toBe(false);
  expect(new Set(['authority', 'server', 'client'].map((name) => vault.entries(name)['tls.key'])).size).toBe(3);
  expect(vault.plan()).toMatchObject({ actions: [], dueAt: vault.now + 45 * DAY });
});

test('a certificate is renewed half way, and at once when its lifetime is shortened', async () => {
  const vault = await started();
  const first = vault.certificate('server').id;
  expect((await vault.after(44 * DAY)).certificate('server').id).toBe(first);
  expect((await vault.after(DAY)).certificate('server').notAfter).toBe(vault.now + 90 * DAY);
  vault.lifetimes = lifetimesOf({ certificateLifetime: '1h' });
  expect((await vault.after(0)).certificate('client').notAfter).toBe(vault.now + HOUR);
});

describe('a new authority', () => {
  async function renewed(reached?) {
    const vault = new Vault();
    vault.lifetimes = lifetimesOf({ certificateLifetime: '90d', authorityLifetime: '200d' });
    await (await vault.after(0)).after(80 * DAY);
    const old = issuerOf(vault, 'server');
    await vault.after(20 * DAY, reached?.(vault));
    return { vault, old };
  }

  test('is trusted first, used once applications have had time, and the old one outlasts its certificates', async () => {
    const { vault, old } = await renewed();
    expect(vault.trusted()).toHaveLength(2);
    expect(issuerOf(await vault.after(12 * HOUR), 'server')).toBe(old);
    const [lateApplication, pod] = [vault.entries('client'), vault.pods[0].files];
    expect(issuerOf(await vault.after(HOUR), 'server')).not.toBe(old);
    expect(vault.refusal([lateApplication, pod, vault.entries('server')])).toBeUndefined();
    expect((await vault.after(60 * DAY)).refusal([lateApplication, vault.entries('server')])).toBeUndefined();
    expect((await vault.after(31 * DAY)).trusted()).toHaveLength(1);
  });

  test('is not used while one pod lacks it, until the old certificates are about to expire', async () => {
    const { vault, old } = await renewed(({ pods }) => [pods[0]]);
    await vault.after(69 * DAY, [vault.pods[0]]);
    expect(issuerOf(vault, 'server')).toBe(old);
    expect(vault.plan().pending).toBe('the certificates move to a new authority once it has reached b');
    expect(issuerOf(await vault.after(DAY - HOUR, [vault.pods[0]]), 'server')).not.toBe(old);
  });

  test('waits until the last pod has had time to read its file', async () => {
    const { vault, old } = await renewed(() => []);
    await vault.after(DAY, []);
    vault.deliver();
    expect(issuerOf(await vault.after(0), 'server')).toBe(old);
    expect(issuerOf(await vault.after(5000), 'server')).not.toBe(old);
  });
});

const garbage = Buffer.from('-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----').toString('base64');
const spoil = (name, entry) => (vault) => (vault.secrets.get(name).data[entry] = garbage);
const lose =
  (...names) =>
  (vault) =>
    names.forEach((name) => vault.secrets.delete(name));

test.each([
  ['the server Secret is lost', lose('server')],
  ['the client Secret is lost', lose('client')],
  ['the authority is lost', lose('authority')],
  ["the authority's key is damaged", spoil('authority', 'tls.key')],
  ["the server's certificate is damaged", spoil('server', 'tls.crt')],
  [
    "the server's key is another",
    (vault) => (vault.secrets.get('server').data['tls.key'] = vault.secrets.get('client').data['tls.key']),
  ],
  ['the trusted authorities are damaged', spoil('server', 'ca.crt')],
])('when %s, it is repaired and nobody is refused meanwhile', async (_what, mishap) => {
  const vault = await started();
  mishap(vault);
  for (const wait of [0, 13 * HOUR, 13 * HOUR]) {
    await vault.after(wait, [vault.pods[0]]);
    expect(vault.refusal()).toBeUndefined();
    vault.deliver();
    await vault.after(0);
  }
  expect(issuerOf(vault, 'server')).toBe(vault.certificate('authority').x509.subject);
  expect(vault.trusted()).toEqual([vault.certificate('authority').id]);
});

test('when all Secrets are lost, the old certificates are accepted for a while, and then no more', async () => {
  const vault = await started();
  const old = vault.entries('client');
  const verdict = () => identityIn(old, certificatesIn(vault.entries('server')['ca.crt']), vault.now);
  vault.secrets.clear();
  expect((await vault.after(0)).refusal()).toBeUndefined();
  expect(vault.notices).toContainEqual(expect.objectContaining({ warning: true }));
  expect(verdict()).toHaveProperty('root');
  await vault.after(13 * HOUR);
  expect(verdict()).toMatch(/root authority/);
});

test('after years without an operator everything is issued anew', async () => {
  expect((await (await started()).after(4000 * DAY)).refusal()).toBeUndefined();
});

test.each([
  [{ name: 'server' }, 'NameTaken'],
  [{ name: 'server', ownerReferences: [{ kind: 'Certificate', name: 'db', uid: '7', controller: true }] }, 'NameTaken'],
  [{ name: 'server', ownerReferences: [{ kind: 'Owner', name: 'db', uid: '0', controller: true }] }, 'AwaitingCleanUp'],
])("a Secret %j is not the operator's to overwrite", (metadata, reason) => {
  const vault = new Vault();
  vault.secrets.set('server', { metadata });
  expect(vault.plan()).toMatchObject({ actions: [], holds: [{ reason }] });
});

test('a supplied certificate is passed on at once, and one of another authority once that is trusted', async () => {
  const vault = new Vault();
  const first = await suppliedEntries(vault.now);
  for (const { entries } of [first, await suppliedEntries(vault.now, DAY, first.authority)]) {
    vault.supply(entries);
    expect((await vault.after(0)).entries('server')['tls.crt']).toBe(entries['tls.crt']);
  }
  expect([...vault.secrets.keys()]).toEqual(['server']);
  const { entries } = await suppliedEntries(vault.now);
  vault.supply(entries);
  expect((await vault.after(0)).entries('server')['tls.crt']).not.toBe(entries['tls.crt']);
  expect((await vault.after(5000)).entries('server')['tls.crt']).toBe(entries['tls.crt']);
});

test("applications keep their certificate when the servers' is supplied from then on", async () => {
  const vault = await started();
  const { id } = vault.certificate('client');
  vault.supply((await suppliedEntries(vault.now)).entries);
  await (await (await vault.after(0)).after(DAY)).after(DAY);
  expect(vault.certificate('server').x509.subject).toContain('supplied');
  expect([vault.certificate('client').id, vault.refusal()]).toEqual([id, undefined]);
});

test('over several authorities nobody is refused, however late the files come and whichever writes fail', async () => {
  const vault = new Vault();
  vault.lifetimes = lifetimesOf({ certificateLifetime: '20h', authorityLifetime: '50h' });
  await vault.after(0);
  const issuers = new Set();
  const dice = fc.sample(fc.noBias(fc.nat(9)), { seed: 1, numRuns: 2000 });
  for (let passes = 0; passes < 120; passes++) {
    vault.now += dice.pop() * 600_000;
    await vault.pass(() => dice.pop() > 1);
    vault.deliver(vault.pods.filter(() => dice.pop() > 2));
    expect(vault.refusal()).toBeUndefined();
    issuers.add(issuerOf(vault, 'server'));
  }
  expect(issuers.size).toBeGreaterThan(3);
});
