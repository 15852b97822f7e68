import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach } from '@jest/globals';
import { customResourceDefinitions } from '../../api/crds.js';
import type { Kind } from '../api/kind.js';
import type { Registry } from '../api/registry.js';
import { openRegistry } from '../api/setup.js';

/** Gives each test of the file a new registry with the real CRDs, in a folder of its own. */
export function useRegistry() {
  const open = () => openRegistry(join(fixture.dir, 'state.json'), customResourceDefinitions());
  const fixture = { open } as { open: typeof open; dir: string; registry: Registry; clusters: Kind };
  beforeEach(() => {
    fixture.dir = mkdtempSync(join(tmpdir(), 'fdb-sandbox-'));
    fixture.registry = open();
    fixture.clusters = fixture.registry.kinds.find(({ kind }) => kind === 'FoundationDBCluster')!;
  });
  afterEach(() => rmSync(fixture.dir, { recursive: true, force: true }));
  return fixture;
}
