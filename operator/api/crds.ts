import type { V1CustomResourceColumnDefinition, V1CustomResourceDefinition } from '@kubernetes/client-node';
import { stringify } from 'yaml';
import * as z from 'zod';
import { backupResource } from './backup.js';
import { clusterResource } from './cluster.js';
import { GROUP, VERSION } from './fields.js';
import { replicationResource } from './replication.js';
import { restoreResource } from './restore.js';
import { snapshotResource } from './snapshot.js';

type JsonSchema = z.core.JSONSchema.BaseSchema;

/** Rewrites one node of a JSON Schema in the subset that Kubernetes calls structural. */
function makeStructural(node: JsonSchema): void {
  delete node.$schema;
  delete node.propertyNames;
  if (node.properties) {
    const open = typeof node.additionalProperties === 'object';
    if (open) node['x-kubernetes-preserve-unknown-fields'] = true;
    if (Object.keys(node.properties).length === 0) delete node.properties;
    delete node.additionalProperties;
  }
  if (node.minimum === Number.MIN_SAFE_INTEGER) delete node.minimum;
  if (node.maximum === Number.MAX_SAFE_INTEGER) delete node.maximum;
  // The only union that Kubernetes has.
  if (node.anyOf) {
    node['x-kubernetes-int-or-string'] = true;
    delete node.anyOf;
  }
  for (const child of [...Object.values(node.properties ?? {}), node.items, node.additionalProperties]) {
    if (typeof child === 'object' && !Array.isArray(child)) makeStructural(child);
  }
}

function openApiSchema(resource: z.ZodType): object {
  // The copy has no shared nodes, so each is rewritten once.
  const schema: JsonSchema = JSON.parse(JSON.stringify(z.toJSONSchema(resource)));
  makeStructural(schema);
  const { name } = (schema.properties?.metadata as JsonSchema).properties ?? {};
  return {
    ...schema,
    properties: {
      apiVersion: { type: 'string' },
      kind: { type: 'string' },
      ...schema.properties,
      // Kubernetes lets a schema say nothing else about metadata.
      metadata: { type: 'object', properties: { name } },
    },
    required: ['spec'],
  };
}

function definition(
  names: { kind: string; plural: string; shortNames: string[] },
  resource: z.ZodType,
  columns: V1CustomResourceColumnDefinition[],
): V1CustomResourceDefinition {
  return {
    apiVersion: 'apiextensions.k8s.io/v1',
    kind: 'CustomResourceDefinition',
    metadata: { name: `${names.plural}.${GROUP}` },
    spec: {
      group: GROUP,
      scope: 'Namespaced',
      names: { ...names, singular: names.kind.toLowerCase(), listKind: `${names.kind}List` },
      versions: [
        {
          name: VERSION,
          served: true,
          storage: true,
          subresources: { status: {} },
          additionalPrinterColumns: [
            ...columns,
            { name: 'Age', type: 'date', jsonPath: '.metadata.creationTimestamp' },
          ],
          schema: { openAPIV3Schema: openApiSchema(resource) },
        },
      ],
    },
  };
}

const of = (type: string) => (part: string) => `.status.conditions[?(@.type=="${type}")].${part}`;
const [ready, reconciled, complete] = [of('Ready'), of('Reconciled'), of('Complete')];

/** The definitions as they go over the wire: keys are spelled `enum` and `x-kubernetes-…`, not as in the client's models. */
export function customResourceDefinitions(): V1CustomResourceDefinition[] {
  return [
    definition({ kind: 'FoundationDBCluster', plural: 'foundationdbclusters', shortNames: ['fdb'] }, clusterResource, [
      { name: 'Engine', type: 'string', jsonPath: '.status.engine' },
      { name: 'Version', type: 'string', jsonPath: '.status.runningVersion' },
      { name: 'Mode', type: 'string', jsonPath: '.status.databaseConfiguration.redundancy_mode' },
      { name: 'Ready', type: 'string', jsonPath: ready('status') },
      { name: 'Tolerance', type: 'integer', jsonPath: '.status.faultTolerance' },
      { name: 'Status', type: 'string', jsonPath: ready('reason') },
      { name: 'Message', type: 'string', jsonPath: ready('message'), priority: 1 },
    ]),
    definition(
      { kind: 'FoundationDBBackup', plural: 'foundationdbbackups', shortNames: ['fdbbackup'] },
      backupResource,
      [
        { name: 'Cluster', type: 'string', jsonPath: '.spec.clusterName' },
        { name: 'Ready', type: 'string', jsonPath: ready('status') },
        { name: 'Status', type: 'string', jsonPath: reconciled('reason') },
        { name: 'From', type: 'string', jsonPath: '.status.window.earliest.time' },
        { name: 'To', type: 'string', jsonPath: '.status.window.latest.time' },
        { name: 'Lag', type: 'integer', jsonPath: '.status.window.lagSeconds' },
        { name: 'Verified', type: 'string', jsonPath: of('Verified')('status') },
        { name: 'From-Version', type: 'integer', jsonPath: '.status.window.earliest.version', priority: 1 },
        { name: 'To-Version', type: 'integer', jsonPath: '.status.window.latest.version', priority: 1 },
        { name: 'Message', type: 'string', jsonPath: reconciled('message'), priority: 1 },
      ],
    ),
    definition(
      { kind: 'FoundationDBRestore', plural: 'foundationdbrestores', shortNames: ['fdbrestore'] },
      restoreResource,
      [
        { name: 'Destination', type: 'string', jsonPath: '.spec.destinationClusterName' },
        { name: 'Complete', type: 'string', jsonPath: complete('status') },
        { name: 'Status', type: 'string', jsonPath: complete('reason') },
        { name: 'Progress', type: 'string', jsonPath: '.status.progress' },
        { name: 'Message', type: 'string', jsonPath: complete('message'), priority: 1 },
      ],
    ),
    definition(
      { kind: 'FoundationDBSnapshot', plural: 'foundationdbsnapshots', shortNames: ['fdbsnapshot'] },
      snapshotResource,
      [
        { name: 'Cluster', type: 'string', jsonPath: '.spec.clusterName' },
        { name: 'Method', type: 'string', jsonPath: '.status.method' },
        { name: 'Complete', type: 'string', jsonPath: complete('status') },
        { name: 'Status', type: 'string', jsonPath: complete('reason') },
        { name: 'Time', type: 'string', jsonPath: '.status.time' },
        { name: 'UID', type: 'string', jsonPath: '.status.uid', priority: 1 },
        { name: 'Message', type: 'string', jsonPath: complete('message'), priority: 1 },
      ],
    ),
    definition(
      { kind: 'FoundationDBReplication', plural: 'foundationdbreplications', shortNames: ['fdbreplication', 'fdbdr'] },
      replicationResource,
      [
        { name: 'Source', type: 'string', jsonPath: '.spec.source.clusterName' },
        { name: 'Destination', type: 'string', jsonPath: '.spec.destination.clusterName' },
        { name: 'Primary', type: 'string', jsonPath: '.status.primary' },
        { name: 'Ready', type: 'string', jsonPath: ready('status') },
        { name: 'Status', type: 'string', jsonPath: ready('reason') },
        { name: 'Lag', type: 'integer', jsonPath: '.status.lagSeconds' },
        { name: 'Message', type: 'string', jsonPath: ready('message'), priority: 1 },
      ],
    ),
  ];
}

/** The content of crds/, by file name. */
export function definitionFiles(): Map<string, string> {
  const header = '# Generated from operator/api by `npm run crds`; do not edit.\n';
  return new Map(
    customResourceDefinitions().map((crd) => [
      `${GROUP}_${crd.spec.names.plural}.yaml`,
      header + stringify(crd, { lineWidth: 0, version: '1.1', aliasDuplicateObjects: false }),
    ]),
  );
}
