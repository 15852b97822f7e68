import { once } from 'node:events';
import { afterEach, beforeEach, expect, test } from '@jest/globals';
import { LeaderElection } from './leader.js';
import { logger, scriptedApi, until } from './testing/scripted-api.js';

let lease, api, reachable, candidates;

beforeEach(async () => {
  [lease, reachable, candidates] = [undefined, true, []];
  let version = 0;
  api = await scriptedApi(({ method, body, reply }) => {
    if (!reachable) return;
    if (method === 'GET') return reply(lease ? 200 : 404, lease ?? {});
    if (body.metadata.resourceVersion !== lease?.metadata.resourceVersion) return reply(409, {});
    lease = { ...body, metadata: { ...body.metadata, resourceVersion: String(++version) } };
    reply(200, lease);
  });
});

afterEach(async () => {
  await Promise.all(candidates.map((each) => each.stop()));
  api.close();
});

function candidate(durationSeconds) {
  const stopping = new AbortController();
  const terms = [];
  const election = new LeaderElection(api.config, { namespace: 'ns', name: 'lock', durationSeconds }, logger);
  const running = election.run(
    stopping.signal,
    async (term) => void (await once(terms[terms.push(term) - 1].signal, 'abort')),
  );
  const stop = () => [stopping.abort(), running][1];
  candidates.push({ terms, election, stop });
  return candidates.at(-1);
}

const takeAway = (leaseDurationSeconds) =>
  (lease = {
    metadata: { namespace: 'ns', name: 'lock', resourceVersion: 'x' },
    spec: { holderIdentity: 'other', leaseDurationSeconds },
  });

test('one of two leads, and hands the lease back when it stops', async () => {
  const first = candidate(60);
  await until(() => first.terms.length === 1);
  const second = candidate(3);
  await until(() => second.election.connected);
  expect(second.terms).toEqual([]);
  await first.stop();
  expect(() => first.terms[0].check()).toThrow('no longer the leader');
  expect(lease.spec.leaseDurationSeconds === 3 || lease.spec.holderIdentity === '').toBe(true);
  await until(() => second.terms.length > 0);
  expect(lease.spec.leaseTransitions).toBe(1);
});

test('the lease of a dead leader is taken once it has stood still for its duration', async () => {
  takeAway(1);
  const started = performance.now();
  const { terms } = candidate(3);
  await until(() => terms.length > 0);
  expect(performance.now() - started).toBeGreaterThanOrEqual(1000);
});

test.each([
  ['another holds the lease', () => takeAway(600), () => (lease.spec.holderIdentity = '')],
  ['the API is silent', () => (reachable = false), () => (reachable = true)],
])('a leader stops acting when %s, and can lead again', async (_what, fault, cure) => {
  const { terms } = candidate(2);
  await until(() => terms.length > 0);
  fault();
  await until(() => terms.every(({ signal }) => signal.aborted));
  const ended = terms.length;
  expect(() => terms[ended - 1].check()).toThrow();
  cure();
  await until(() => terms.length > ended);
});
