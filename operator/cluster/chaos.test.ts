// CHAOS_SEEDS=1-500 runs other seeds.
import { expect, test } from '@jest/globals';
import { VOLUME } from '../kube/kinds.js';
import { toRecreate } from './changes.js';
import { STEPS } from './plan.js';
import { gravely } from './step.js';
import { convert } from './steps/conversion.js';
import { deletePod } from './steps/objects.js';
import { includeGroups, removeGroups } from './steps/removal.js';
import { recreatePods } from './steps/restarts.js';
import { Chaos } from './testing/chaos.js';

const [first, last = first] = (process.env.CHAOS_SEEDS ?? '1-12').split('-').map(Number);
const SEEDS = Array.from({ length: last - first + 1 }, (_, n) => first + n);

const done = new Set();

test.each(SEEDS)('seed %i loses no data, stops no zone too many, and converges', (seed) => {
  const { world } = new Chaos(seed).run();
  expect(world.condition('Ready').status).toBe('True');
  for (const line of world.log) done.add(line.split(' ')[0]).add(/^changeCoordinators.*:(tls)$/.exec(line)?.[1]);
});

test('the seeds have made every kind of change', () => {
  const kinds = [
    'configure',
    'changeCoordinators',
    'exclude',
    'proveDrained',
    'include',
    'restart',
    'growVolume',
    'tls',
  ];
  expect([...done]).toEqual(expect.arrayContaining(kinds));
});

const trustsSilence = ({ groups, reading }) => {
  const idle = groups.find(
    ({ wanted, volume, reported }) =>
      !wanted && volume && !volume.metadata.deletionTimestamp && reported.every(({ roles }) => roles.length === 0),
  );
  return reading.current && idle ? gravely({ type: 'delete', kind: VOLUME, object: idle.volume }) : undefined;
};

const overlooksOtherZones = (picture) => {
  const [group] = toRecreate(picture).filter(({ joined }) => joined);
  return group && gravely(deletePod(group.pod, 'planted'));
};

const skipsBothListeners = (picture) => {
  const { record, groups, spec } = picture;
  const pod = groups.find(({ joined }) => joined)?.pod;
  if (!pod || !spec.mainContainer?.enableTls || record.connectionString.includes(':tls')) return;
  const addresses = record.connectionString.replaceAll(':4501', ':4500:tls').split('@')[1].split(',');
  return gravely({ type: 'changeCoordinators', pod, addresses });
};

test.each([
  ['moves the coordinators before all servers listen there', convert, skipsBothListeners, /cut servers off/],
  [
    'takes a silent server for a drained one',
    removeGroups,
    (picture) => trustsSilence(picture) ?? removeGroups(picture),
    /undrained volume/,
  ],
  ['recreates a pod while another zone is down', recreatePods, overlooksOtherZones, /too many zones/],
  ['forgets to include', includeGroups, () => undefined, /no convergence|wrong settings/],
])('a planted step that %s is caught', (_what, sound, planted, violation) => {
  const steps = STEPS.map((step) => (step === sound ? planted : step));
  expect(() => SEEDS.forEach((seed) => new Chaos(seed, steps).run())).toThrow(violation);
});
