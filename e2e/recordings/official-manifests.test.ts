import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { parseAllDocuments } from 'yaml';
import { World } from '../../operator/cluster/testing/world.js';
import { useTarget } from '../support/target.js';
import { repositoryRoot } from '../support/tools.js';

const target = useTarget();

test.each(['cluster', 'client', 'three-data-hall'])(
  "the cluster of the official operator's %s.yaml is accepted, and runs",
  async (name) => {
    const documents = parseAllDocuments(
      readFileSync(join(repositoryRoot, '..', 'shared', 'manifests', `${name}.yaml`), 'utf8'),
    );
    const document = documents.find((each) => each.get('kind') === 'FoundationDBCluster');
    const apply = ['apply', '--validate=strict', '--dry-run=server', '-f', '-', '-o', 'json'];
    const { spec } = JSON.parse(await target.kubectl.run(apply, String(document)));
    expect(spec).toEqual(document.toJSON().spec);
    const world = new World(spec);
    world.labelsOf = (node) => ({ 'topology.kubernetes.io/zone': `hall-${Number(/\d+$/.exec(node)) % 3}` });
    expect(world.settle().ready()).toBe('Ready: available and fully replicated');
  },
);
