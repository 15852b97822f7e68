// What the API refuses before the operator sees it: the CRD's schema and its CEL rules.
import { beforeAll, expect, test } from '@jest/globals';
import { exampleManifest } from '../support/database.js';
import { useTarget } from '../support/target.js';

const target = useTarget();

/** With `skip`, the operator makes no pods. */
function apply(name, spec) {
  const manifest = { ...exampleManifest(), metadata: { name }, spec: { skip: true, ...spec } };
  return target.kubectl.attempt(['apply', '-f', '-'], JSON.stringify(manifest));
}

const parameter = (text) => ({ processes: { general: { customParameters: [text] } } });

beforeAll(async () => {
  expect(await apply('existing', {})).toMatchObject({ code: 0 });
});

test.each([
  [{ procesCounts: {} }, /unknown field "spec.procesCounts"/],
  [{ processCounts: { storage: 'three' } }, /spec.processCounts.storage.*integer/],
  [{ databaseConfiguration: { redundancy_mode: 'quadruple' } }, /spec.databaseConfiguration.redundancy_mode.*double/],
  [{ processCounts: { storage: 1 } }, /spec.processCounts.storage.*too few for the redundancy mode/],
  [{ engine: 'Apple' }, /spec.version.*needs a version/],
  [parameter('datadir=x'), /customParameters\[0\].*the operator sets this parameter itself/],
  [parameter('knob_without_value'), /customParameters\[0\].*name=value/],
])('a new cluster with %j is refused by field', async (spec, message) => {
  expect(await apply('refused', spec)).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
});

test('a name that cannot be a Service is refused', async () => {
  expect((await apply('1.database', {})).stderr).toMatch(/metadata.name must start with a letter/);
});

test.each([
  [{ engine: 'Apple', version: '7.1.67' }, /spec.engine.*cannot change/],
  [{ version: '7.1.67' }, /spec.engine.*cannot change/],
  [{ processGroupIDPrefix: 'east' }, /spec.processGroupIDPrefix.*cannot change/],
  [{ routing: { dnsDomain: 'other.local' } }, /spec.routing.dnsDomain.*cannot change/],
])('a change to %j is refused, and the resource stays', async (spec, message) => {
  expect(await apply('existing', spec)).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  expect((await target.kubectl.get('foundationdbcluster', 'existing')).spec).toEqual({ skip: true });
});

test('spelling out the default of an immutable field is no change', async () => {
  await apply('spelled-out', {});
  const outcome = await apply('spelled-out', { engine: 'Builtin', routing: { dnsDomain: 'cluster.local' } });
  expect(outcome).toMatchObject({ code: 0, stdout: expect.stringContaining('configured') });
});
