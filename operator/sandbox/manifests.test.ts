import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { readManifests } from '../manifests/read.js';
import { CONFIG_MAPS } from './api/builtin-kinds.js';
import { applyManifests } from './manifests.js';
import { useRegistry } from './testing/registry.js';

const it = useRegistry();
const name = { namespace: 'default', name: 'a' };
const CONFIG_MAP = 'apiVersion: v1\nkind: ConfigMap\nmetadata:\n  name: a\n';
const CLUSTER = 'apiVersion: apps.foundationdb.org/v1beta2\nkind: FoundationDBCluster\nmetadata:\n  name: a\nspec:\n';

function apply(content: string | Buffer) {
  const path = join(it.dir, 'm.yaml');
  writeFileSync(path, content);
  applyManifests(it.registry, readManifests(path));
}

const TWO = `# Comment\n---\n${CONFIG_MAP}data:\n  day: 2024-01-02\n  text: |\n    é\n---\n${CLUSTER}  skip: yes\n---\n`;

test.each([
  ['UTF-8', Buffer.from(TWO)],
  ['a BOM and CRLF', Buffer.from(`\ufeff${TWO.replaceAll('\n', '\r\n')}`)],
  ['UTF-16', Buffer.from(`\ufeff${TWO}`, 'utf16le')],
])('several documents with %s read as kubectl reads them', (_, content) => {
  apply(content);
  expect(it.registry.get(CONFIG_MAPS, name).data).toEqual({ day: '2024-01-02', text: 'é\n' });
  expect(it.registry.get(it.clusters, name).spec).toEqual({ skip: true });
});

test('applying again removes what the file has dropped, and keeps what others have added', () => {
  apply(`${CONFIG_MAP}data: {kept: '1', dropped: '1'}`);
  it.registry.edit(CONFIG_MAPS, name, ({ data }) => (data!.added = '1'));
  apply(`${CONFIG_MAP}data: {kept: '2'}`);
  expect(it.registry.get(CONFIG_MAPS, name).data).toEqual({ kept: '2', added: '1' });
});

test.each([
  [
    `${CLUSTER}  processCounts:\n    storag: 3`,
    'm.yaml:7: spec.processCounts.storag: unknown field; did you mean "storage"?',
  ],
  [`${CONFIG_MAP}---\n${CLUSTER}  engine: Other`, /m\.yaml:11: spec\.engine: Unsupported value: "Other".*"Builtin"/],
  [`${CLUSTER}\tskip: true`, 'm.yaml:6: not valid YAML'],
  [CLUSTER.replace('v1beta2', 'v1beta1'), 'm.yaml:1: apiVersion: must be apps.foundationdb.org/v1beta2'],
  ['kind: Ingress', 'kind: Unsupported value: "Ingress"'],
  ['apiVersion: v1\nkind: ConfigMap', 'metadata.name: Required value'],
  [CONFIG_MAP.replace(' ', '\u00a0'), 'no-break space'],
  ['just text', 'expected an object'],
  ['# nothing', 'holds no manifest'],
])('%j is refused', (content, message) => {
  expect(() => apply(content)).toThrow(message);
});

test('a value in a legacy code page is refused rather than garbled', () => {
  expect(() => apply(Buffer.from(`# é\n${CONFIG_MAP}data:\n  a: é`, 'latin1'))).toThrow(
    'm.yaml:7: the text is not UTF-8',
  );
});
