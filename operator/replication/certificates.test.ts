import { expect, test } from '@jest/globals';
import { entriesOf, secretAfter } from '../tls/secrets.js';
import { suppliedEntries } from '../tls/testing/vault.js';
import { planCertificates, securedFor } from './certificates.js';

const now = Date.UTC(2030, 0);
const LOCAL = { source: { clusterName: 'a' }, destination: { clusterName: 'b' } };
const REMOTE = { ...LOCAL, destination: { connectionSecretRef: { name: 'far' } } };
const ISSUED = { source: 'Issued', serverSecret: 'a-tls-server' };
const WORKLOAD = { command: ['agent'], env: [], mounts: [], volumes: [], scratch: '/scratch' };

/** Carries out the plans for the cluster `a`, the plain cluster `b`, and a Secret `far` of these entries. */
async function settle(spec, tls, far?) {
  const secrets = new Map(far && [['far', await secretAfter({ secret: {}, entries: far })]]);
  const env = [{ name: 'FDB_TLS_CERTIFICATE_FILE', value: '/own' }];
  const podTemplate = { spec: { containers: [{ name: 'foundationdb', env }] } };
  const scene = {
    replication: { metadata: { name: 'dr', namespace: 'ns', uid: '1' } },
    clusters: [
      { metadata: { name: 'a' }, spec: { processes: { general: { podTemplate } } }, status: { tls } },
      { metadata: { name: 'b' }, status: {} },
    ],
    certificates: { secrets, configMaps: [] },
    pods: [],
    now,
  };
  let plan;
  do {
    plan = planCertificates(scene, spec, 'owner');
    for (const action of plan.actions) {
      if (action.object) scene.certificates.configMaps.push(action.object);
      else secrets.set(action.secret.metadata.name, await secretAfter(action));
    }
  } while (plan.actions.length > 0);
  const workload = securedFor(scene, spec, WORKLOAD, {});
  return {
    hold: plan.holds?.[0].message,
    agent: entriesOf(secrets.get('dr-dr-tls-agent')),
    told: scene.certificates.configMaps.map(({ metadata, data }) => [
      metadata.labels['foundationdb.org/fdb-cluster-name'],
      data['ca.pem'],
    ]),
    certificate: workload.env.find(({ name }) => name === 'FDB_TLS_CERTIFICATE_FILE')?.value,
    required: workload.volumes.filter(({ secret }) => !secret.optional).map(({ secret }) => secret.secretName),
  };
}

test('without TLS nothing is made or mounted', async () => {
  expect(await settle(REMOTE, undefined, { 'cluster-file': 'a:b@c:4501' })).toEqual({
    agent: {},
    told: [],
    required: [],
  });
});

test("with TLS on one side that side trusts the replication's authority, and the pods need no cluster's Secret", async () => {
  const { agent, told, required } = await settle(LOCAL, ISSUED);
  expect([told, required]).toEqual([[['a', agent['ca.crt']]], ['dr-dr-tls-agent']]);
});

test.each([ISSUED, undefined])(
  'the certificate of a cluster elsewhere is used, and trusted by a local one with %j',
  async (tls) => {
    const { entries } = await suppliedEntries(now);
    const { agent, told } = await settle(REMOTE, tls, entries);
    expect(agent['tls.crt']).toBe(entries['tls.crt']);
    expect(told).toEqual(tls ? [['a', expect.stringContaining(entries['ca.crt'])]] : []);
  },
);

test('the authority of a cluster elsewhere is not passed on when it gives no certificate', async () => {
  const { entries } = await suppliedEntries(now);
  const { told } = await settle(REMOTE, ISSUED, { 'ca.crt': entries['ca.crt'] });
  expect(told).toEqual([['a', expect.not.stringContaining(entries['ca.crt'])]]);
});

test('a TLS cluster elsewhere must name its authority', async () => {
  const { hold } = await settle(REMOTE, undefined, { 'cluster-file': 'a:b@c:4500:tls' });
  expect(hold).toBe('Secret far needs the authority of its cluster in ca.crt');
});

test("a cluster's template lends its certificate", async () => {
  expect(await settle(LOCAL, { source: 'Template' })).toEqual({
    agent: {},
    told: [],
    certificate: '/own',
    required: [],
  });
});
