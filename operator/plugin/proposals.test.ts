import { expect, test } from '@jest/globals';
import { ApiError } from '../kube/client.js';
import { editsBetween, propose } from './proposals.js';

const CLUSTER = { apiVersion: 'apps.foundationdb.org/v1beta2', kind: 'FoundationDBCluster', metadata: { name: 'db' } };

/** A user who may read the cluster, and write nothing. */
const reader = {
  namespace: 'ns',
  flags: { namespace: 'ns' },
  client: {
    get: async () => ({ ...CLUSTER, spec: { restartedAt: 'noon' }, status: { configured: true } }),
    rehearse: () => Promise.reject(new ApiError(403, 'forbidden')),
  },
};

const proposalFor = (body) => propose(reader, { body, locate: () => 'file' });

test('without the right to write, the edit is still merged into what exists', async () => {
  expect(await proposalFor({ ...CLUSTER, spec: { skip: true }, status: { configured: false } })).toMatchObject({
    rehearsed: false,
    proposed: {
      metadata: { namespace: 'ns' },
      spec: { restartedAt: 'noon', skip: true },
      status: { configured: true },
    },
  });
});

test.each([
  [{ kind: 'FoundationDbCluster' }, 'file: kind: unknown kind; did you mean "FoundationDBCluster"?'],
  [{ apiVersion: 'apps.foundationdb.org/v1beta1' }, 'apiVersion: must be apps.foundationdb.org/v1beta2'],
  [{ metadata: { name: 'db', namespace: 'other' } }, 'metadata.namespace: it is other, and -n says ns'],
  [{ metadata: null }, 'metadata.name: Required value'],
])('%j is refused', async (change, message) => {
  await expect(proposalFor({ ...CLUSTER, ...change })).rejects.toThrow(message);
});

test('an edit is named by its innermost field, and a list of another length as a whole', () => {
  const before = { containers: [{ name: 'a', image: '1' }], list: ['a'], gone: { x: 1 } };
  const after = { containers: [{ name: 'a', image: '2' }], list: ['a', 'b'], empty: {} };
  expect(editsBetween(before, after, 'spec')).toEqual([
    { field: 'spec.containers[0].image', from: '1', to: '2' },
    { field: 'spec.list', from: ['a'], to: ['a', 'b'] },
    { field: 'spec.gone.x', from: 1 },
    { field: 'spec.empty', to: {} },
  ]);
});
