/** docs/fields.md: every field of every spec, and how far this release honours it. */
import { customResourceDefinitions } from '../crds.js';
import { REMARKS } from '../fields.js';

interface Schema {
  readonly description?: string;
  readonly type?: string;
  readonly enum?: readonly string[];
  readonly properties?: Record<string, Schema>;
  readonly items?: Schema;
  readonly additionalProperties?: Schema;
}

const INTRODUCTION = `# Fields

<!-- Generated from operator/api by \`npm run crds\`; do not edit. -->

Every field of the official operator's cluster, backup and restore specs is accepted, and is of one of four kinds.

| Kind | What happens when it is set |
| --- | --- |
| works | It is acted on. |
| not needed | Nothing: its purpose does not arise here. |
| ignored | The resource is reconciled without it. The condition \`FullySupported\` is false and names it. |
| blocking | Ignoring it could cost data or security, so nothing is changed, nor a lost pod recreated, until it is removed. |
`;

function* rows(schema: Schema, path: string): Generator<string> {
  if (schema.items) return yield* rows(schema.items, `${path}[]`);
  if (schema.additionalProperties) return yield* rows(schema.additionalProperties, `${path}.<key>`);
  for (const [name, child] of Object.entries(schema.properties ?? {})) {
    const { description = '', type = 'integer or string' } = child;
    const [kind = 'works', remark = ''] = Object.entries(REMARKS).find(([, text]) => description.includes(text)) ?? [];
    const meaning = kind === 'not needed' ? description : description.replace(remark, '').trim();
    const cells = [`\`${path}.${name}\``, child.enum?.join(', ') ?? type, kind, meaning.replace(/[<|*]/g, '\\$&')];
    yield `| ${cells.join(' | ')} |`;
    if (kind === 'works') yield* rows(child, `${path}.${name}`);
  }
}

export function fieldReference(): string {
  const sections = customResourceDefinitions().map(({ spec: { names, versions } }) => {
    const { properties } = versions[0]!.schema!.openAPIV3Schema as Schema;
    const header = ['| Field | Type | Kind | Meaning |', '| --- | --- | --- | --- |'];
    return [`## ${names.kind}`, '', ...header, ...rows(properties!.spec!, 'spec'), ''].join('\n');
  });
  return [INTRODUCTION, ...sections].join('\n');
}
