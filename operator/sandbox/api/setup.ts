import type { V1CustomResourceDefinition } from '@kubernetes/client-node';
import { BUILTIN_KINDS, DEFINITIONS, NAMESPACES } from './builtin-kinds.js';
import { customKind, type Kind } from './kind.js';
import { Registry } from './registry.js';
import { Store } from './store.js';

/** Loads the saved objects, and adds those that every sandbox has: the default namespace and today's CRDs. */
export function openRegistry(
  statePath: string | undefined,
  definitions: V1CustomResourceDefinition[],
  adapt = (kind: Kind) => kind,
): Registry {
  const store = new Store(statePath);
  const registry = new Registry(store, [...BUILTIN_KINDS, ...definitions.map(customKind).map(adapt)]);
  if (!store.get(NAMESPACES, { name: 'default' }))
    registry.create(NAMESPACES, undefined, { metadata: { name: 'default' } });
  for (const definition of definitions) {
    const name = { name: definition.metadata!.name! };
    const conditions = ['NamesAccepted', 'Established'].map((type) => ({ type, status: 'True' }));
    const body = { ...definition, status: { conditions } };
    if (store.get(DEFINITIONS, name)) registry.update(DEFINITIONS, name, body);
    else registry.create(DEFINITIONS, undefined, body);
  }
  return registry;
}
