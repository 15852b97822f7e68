import { expect, test } from '@jest/globals';
import { routedByAddress } from './routing.js';
import { useRegistry } from './testing/registry.js';

const fixture = useRegistry();
const folders = new Map(['foundationdb/foundationdb:7.1.67', 'mine'].map((name) => [name, '/programs']));
const mine = { mainContainer: { imageConfigs: [{ baseImage: 'mine' }] } };

test.each([
  [{ version: '7.1.67' }, { useDNSInClusterFile: false }],
  [
    { version: '7.3.79', ...mine, routing: { useDNSInClusterFile: true, dnsDomain: 'other.local' } },
    { useDNSInClusterFile: false, dnsDomain: 'other.local' },
  ],
  // The built-in engine reads the hosts file, also as a stand-in or from a folder.
  [{ version: '7.3.79' }, undefined],
  [mine, undefined],
])('a cluster with %j is admitted with the routing %j', (spec, routing) => {
  const kind = routedByAddress(fixture.clusters, folders);
  const cluster = fixture.registry.create(kind, 'default', { metadata: { name: 'db' }, spec });
  expect(cluster.spec).toEqual({ ...spec, routing });
});
