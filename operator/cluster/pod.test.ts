import { expect, test } from '@jest/globals';
import { imageOf } from './image.js';
import { SMALL, World } from './testing/world.js';

const podWith = (spec) =>
  World.settled({ ...SMALL, processes: { general: { podTemplate: { spec } } } }).get('db-log-1');

test('by default every container meets the restricted level, and the root filesystem is read-only', () => {
  const { spec } = podWith({ containers: [{ name: 'exporter', image: 'x' }] });
  const restricted = { allowPrivilegeEscalation: false, capabilities: { drop: ['ALL'] } };
  expect(spec).toMatchObject({
    automountServiceAccountToken: false,
    securityContext: { runAsNonRoot: true, fsGroup: 4059, seccompProfile: { type: 'RuntimeDefault' } },
    containers: [
      { name: 'foundationdb', securityContext: { ...restricted, readOnlyRootFilesystem: true } },
      { name: 'exporter', securityContext: restricted },
    ],
  });
});

test("a template may ask for root, and the official operator's helpers are dropped", () => {
  const { spec } = podWith({
    initContainers: [{ name: 'foundationdb-kubernetes-init' }],
    containers: [
      { name: 'foundationdb-kubernetes-sidecar' },
      { name: 'foundationdb', securityContext: { runAsUser: 0 } },
    ],
  });
  expect(spec.securityContext.runAsNonRoot).toBe(false);
  expect(spec.containers).toMatchObject([{ name: 'foundationdb', securityContext: { runAsUser: 0 } }]);
  expect(spec.initContainers).toBeUndefined();
});

const configs = (...imageConfigs) => ({ mainContainer: { imageConfigs } });
const template = (image) => ({
  processes: { general: { podTemplate: { spec: { containers: [{ name: 'foundationdb', image }] } } } },
});

test.each([
  [{}, 'host:5000/ours:1@sha256:ab'],
  [configs({ tag: '2' }), 'host:5000/ours:2'],
  [configs({ baseImage: 'mirror/ours' }), 'mirror/ours:1'],
  [{ version: '7.3.69' }, 'foundationdb/foundationdb:7.3.69'],
  [
    { version: '7.3.69', ...configs({ version: '7.1.0', tag: 'no' }, { baseImage: 'm:1/f', tagSuffix: '-a' }) },
    'm:1/f:7.3.69-a',
  ],
  [{ version: '7.3.69', ...template('m/f') }, 'm/f:7.3.69'],
  [{ version: '7.3.69', ...template('m/f:own') }, 'm/f:own'],
])('%j runs %s', (spec, image) => {
  expect(imageOf(spec, 'host:5000/ours:1@sha256:ab')).toBe(image);
});
