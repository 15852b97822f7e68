import { expect, test } from '@jest/globals';
import { useRegistry } from '../testing/registry.js';
import { JOBS, keepJobs } from './jobs.js';
import { PODS } from './pod-kind.js';

const fixture = useRegistry();

test.each([
  [['Failed', 'Succeeded'], 'Complete'],
  [['Failed', 'Failed'], 'Failed'],
])('a Job with one retry whose pods end as %j is %s', (phases, type) => {
  const { registry } = fixture;
  const template = { spec: { restartPolicy: 'Never', containers: [{ name: 'main', image: 'any' }] } };
  const { metadata } = registry.create(JOBS, 'default', {
    metadata: { name: 'a' },
    spec: { backoffLimit: 1, template },
  });
  const pending = () => (
    keepJobs(registry),
    keepJobs(registry),
    registry.store.list(PODS).filter((pod) => pod.status.phase === 'Pending')
  );
  for (const phase of phases) {
    expect(pending()).toHaveLength(1);
    registry.edit(PODS, pending()[0].metadata, (it) => (it.status.phase = phase), { subresource: 'status' });
  }
  expect(pending()).toEqual([]);
  expect(registry.get(JOBS, metadata).status.conditions).toMatchObject([{ type, status: 'True' }]);
});
