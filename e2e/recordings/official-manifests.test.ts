import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { parseAllDocuments } from 'yaml';
import { World } from '../../operator/cluster/testing/world.js';
import { useTarget } from '../support/target.js';
import { repositoryRoot } from '../support/tools.js';

const target = useTarget();

test.each([
  ['cluster', 'Ready', /does not act on spec.automationOptions.replacements.enabled$/],
  ['client', 'Ready', /does not act on spec.automationOptions.replacements.enabled$/],
  [
    'three-data-hall',
    'UnsupportedField',
    /redundancy_mode \(three_data_hall\), .*customParameters\[1\] \(node labels\)$/,
  ],
])("the cluster of the official operator's %s.yaml is accepted, and is then %s", async (name, reason, message) => {
  const documents = parseAllDocuments(
    readFileSync(join(repositoryRoot, '..', 'shared', 'manifests', `${name}.yaml`), 'utf8'),
  );
  const document = documents.find((each) => each.get('kind') === 'FoundationDBCluster');
  const apply = ['apply', '--validate=strict', '--dry-run=server', '-f', '-', '-o', 'json'];
  const { spec } = JSON.parse(await target.kubectl.run(apply, String(document)));
  expect(spec).toEqual(document.toJSON().spec);
  expect(World.settled(spec).condition('Ready')).toMatchObject({ reason, message: expect.stringMatching(message) });
});
