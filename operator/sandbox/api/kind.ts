import type { V1CustomResourceDefinition } from '@kubernetes/client-node';
import { JSONPath } from 'jsonpath-plus';
import { fromDefinition, type Schema } from '../../manifests/schema.js';
import type { FieldError } from './errors.js';
import type { ApiObject } from './objects.js';
import type { Store } from './store.js';

export interface Column<T = ApiObject> {
  name: string;
  /** As in a CRD. The value of a `date` column is a timestamp, shown as an age. */
  type?: string;
  /** Above 0, only `-o wide` shows it. */
  priority?: number;
  value(object: T): unknown;
}

/** All that the API knows about one kind of object. */
export interface Kind<T extends ApiObject = ApiObject> {
  group: string;
  version: string;
  kind: string;
  plural: string;
  shortNames?: string[];
  categories?: string[];
  clusterScoped?: boolean;
  readOnly?: boolean;
  /** From a CRD: no strategic merge patches, and no update without a resource version. */
  custom?: boolean;
  schema: Schema;
  /** `status` is the one that the API itself serves; it also makes the kind count generations. */
  subresources?: string[];
  /** What a name must look like, if not a DNS subdomain. */
  names?: 'label' | 'any';
  /** The fields besides name and namespace that a field selector may use. */
  selectable?: string[];
  /** The columns after the name. */
  columns?: Column<T>[];
  /** Sets defaults on an object that fits the schema. `old` is absent on creation. */
  prepare?(object: T, old: T | undefined, store: Store): void;
  validate?(object: T, old?: T): FieldError[];
  /** The seconds that a deletion waits for the object's owner to stop it. */
  gracePeriod?(object: T, requested?: number): number;
}

export const AGE: Column = { name: 'Age', type: 'date', value: ({ metadata }) => metadata.creationTimestamp };

export const apiVersionOf = ({ group, version }: Kind): string => (group ? `${group}/${version}` : version);

export const qualifiedName = ({ group, plural }: Kind): string => (group ? `${plural}.${group}` : plural);

export function customKind({ spec }: V1CustomResourceDefinition): Kind {
  const version = spec.versions.find(({ storage }) => storage)!;
  return {
    ...spec.names,
    group: spec.group,
    version: version.name,
    clusterScoped: spec.scope === 'Cluster',
    custom: true,
    schema: fromDefinition(version.schema?.openAPIV3Schema ?? {}),
    subresources: version.subresources?.status ? ['status'] : [],
    selectable: version.selectableFields?.map(({ jsonPath }) => jsonPath.slice(1)),
    columns: version.additionalPrinterColumns?.map(({ jsonPath, ...column }) => ({
      ...column,
      value: (json) => JSONPath<unknown[]>({ path: `$${jsonPath}`, json })[0],
    })),
  };
}
