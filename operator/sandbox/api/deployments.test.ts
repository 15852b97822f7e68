import { expect, test } from '@jest/globals';
import { useRegistry } from '../testing/registry.js';
import { DEPLOYMENTS, keepDeployments } from './deployments.js';
import { PODS } from './pod-kind.js';

const fixture = useRegistry();
const labels = { app: 'a' };
const deployment = (matchLabels = labels) => ({
  metadata: { name: 'a' },
  spec: {
    replicas: 2,
    selector: { matchLabels },
    template: { metadata: { labels }, spec: { containers: [{ name: 'main', image: 'old' }] } },
  },
});

test('a Deployment keeps its count, and an old pod stays until a new one is ready', () => {
  const { registry } = fixture;
  const { metadata } = registry.create(DEPLOYMENTS, 'default', deployment());
  const pods = () => registry.store.list(PODS).filter((pod) => !pod.metadata.deletionTimestamp);
  const imageOf = (pod) => pod.spec.containers[0].image;
  const round = () => (keepDeployments(registry), pods().map(imageOf).sort());
  const ready = (pod) =>
    registry.edit(PODS, pod.metadata, (it) => (it.status.conditions = [{ type: 'Ready', status: 'True' }]), {
      subresource: 'status',
    });

  expect(round()).toEqual(['old', 'old']);
  registry.delete(PODS, pods()[0].metadata);
  expect(round()).toEqual(['old', 'old']);
  pods().forEach(ready);
  registry.edit(DEPLOYMENTS, metadata, (it) => (it.spec.template.spec.containers[0].image = 'new'));
  expect(round()).toEqual(['new', 'new', 'old', 'old']);
  ready(pods().find((pod) => imageOf(pod) === 'new'));
  expect(round()).toEqual(['new', 'new', 'old']);
  registry.edit(DEPLOYMENTS, metadata, (it) => (it.spec.replicas = 0));
  expect(round()).toEqual([]);
});

test('one whose selector misses its own pods is refused', () => {
  expect(() => fixture.registry.create(DEPLOYMENTS, 'default', deployment({ app: 'b' }))).toThrow(/does not match/);
});
