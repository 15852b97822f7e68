import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { useRegistry } from '../testing/registry.js';
import { CLAIMS, CONFIG_MAPS, EVENTS } from './builtin-kinds.js';
import { keepHouse } from './housekeeping.js';
import { PODS } from './pod-kind.js';

const it = useRegistry();
const at = (name: string) => ({ namespace: 'default', name });
const cluster = (spec = {}) => it.registry.create(it.clusters, 'default', { metadata: at('db'), spec });
const configMap = (name: string, metadata = {}) =>
  it.registry.create(CONFIG_MAPS, 'default', { metadata: { name, ...metadata } });
const pod = (container = {}) =>
  it.registry.create(PODS, 'default', {
    metadata: at('p'),
    spec: { containers: [{ name: 'c', image: 'i', ...container }] },
  });
const names = () => it.registry.store.list(CONFIG_MAPS).map(({ metadata }) => metadata.name);

describe('writes', () => {
  test('a stale version, another uid and a second creation conflict', () => {
    const first = configMap('a');
    it.registry.update(CONFIG_MAPS, at('a'), { ...first, data: { k: '1' } });
    expect(() => it.registry.update(CONFIG_MAPS, at('a'), { ...first, data: { k: '2' } })).toThrow('has been modified');
    expect(() => it.registry.delete(CONFIG_MAPS, at('a'), { preconditions: { uid: 'other' } })).toThrow('Precondition');
    expect(() => configMap('a')).toThrow('configmaps "a" already exists');
    expect(it.registry.get(CONFIG_MAPS, at('a')).data).toEqual({ k: '1' });
  });

  test('a write that changes nothing keeps the version', () => {
    const stored = configMap('a');
    expect(it.registry.update(CONFIG_MAPS, at('a'), { ...stored, data: {} })).toEqual(stored);
  });

  test('spec and status are written apart, and only the spec counts a generation', () => {
    cluster();
    const write = (skip: boolean, subresource?: string) =>
      it.registry.edit(
        it.clusters,
        at('db'),
        (db) => Object.assign(db, { spec: { skip }, status: { configured: skip } }),
        { subresource },
      );
    const observed = write(true, 'status');
    expect([observed.metadata.generation, observed.spec, observed.status]).toEqual([1, {}, { configured: true }]);
    expect(write(false)).toMatchObject({
      metadata: { generation: 2 },
      spec: { skip: false },
      status: { configured: true },
    });
    expect(it.registry.edit(it.clusters, at('db'), (db) => (db.metadata.labels = { a: 'b' })).metadata.generation).toBe(
      2,
    );
  });

  test.each([
    [{ version: 7.3 }, 'spec.version: Invalid value: 7.3: spec.version in body must be of type string'],
    [{ processCounts: { storage: -2 } }, 'spec.processCounts.storage in body should be greater than or equal to -1'],
    [{ processCounts: { storage: 1 } }, /spec\.processCounts\.storage: Invalid value: "object": too few/],
    [{ engine: 'Apple' }, /spec\.version: .*needs a version/],
  ])('the schema and its rules refuse %j', (spec, message) => {
    expect(() => cluster(spec)).toThrow(message);
  });

  test('a transition rule sees the old object', () => {
    cluster();
    expect(() => it.registry.edit(it.clusters, at('db'), (db) => (db.spec = { version: '7.3.69' }))).toThrow(
      'engine cannot change',
    );
  });

  test('a value that an earlier schema let in does not block other edits', () => {
    it.registry.store.put({ ...cluster(), spec: { processCounts: { storage: 1 } } });
    const observe = (db) => (db.status = { configured: true });
    expect(it.registry.edit(it.clusters, at('db'), observe, { subresource: 'status' }).status).toEqual({
      configured: true,
    });
  });

  test('an unknown field is dropped with a warning', () => {
    const warnings: string[] = [];
    const stored = it.registry.create(
      it.clusters,
      'default',
      { metadata: at('db'), spec: { skipp: true } },
      { warn: (text) => warnings.push(text) },
    );
    expect([stored.spec, warnings]).toEqual([{}, ['unknown field "spec.skipp"']]);
  });

  test('built-in kinds are checked too', () => {
    expect(() => configMap('../up')).toThrow('metadata.name');
    expect(() => configMap('a', { labels: { a: 'x'.repeat(64) } })).toThrow('metadata.labels');
    expect(() => it.registry.create(CONFIG_MAPS, 'default', { metadata: at('a'), data: { '../a': '' } })).toThrow(
      'data[../a]',
    );
    expect(() => it.registry.create(CONFIG_MAPS, 'nowhere', { metadata: { name: 'a' } })).toThrow(
      '"nowhere" not found',
    );
    expect(() => it.registry.create(CLAIMS, 'default', { metadata: at('a') })).toThrow(
      'spec.accessModes: Required value',
    );
    expect(() => pod({ volumeMounts: [{ name: 'v', mountPath: '/v' }] })).toThrow(
      'volumeMounts[0].name: Not found: "v"',
    );
    expect(() => pod({ resources: { limits: { memory: '1GB' } } })).toThrow(
      'spec.containers[0].resources.limits.memory',
    );
    expect(pod({ resources: { limits: { cpu: 1 } } }).spec.containers[0].resources).toEqual({ limits: { cpu: '1' } });
    expect(() => it.registry.edit(PODS, at('p'), (p) => (p.spec.containers[0].args = ['x']))).toThrow('may not change');
  });
});

describe('deletion', () => {
  const ownedBy = (...owners) => ({
    ownerReferences: owners.map(({ apiVersion, kind, metadata: { name, uid } }) => ({
      apiVersion,
      kind,
      name,
      uid,
      blockOwnerDeletion: true,
    })),
  });
  const settle = () => {
    for (let version = 0; version !== it.registry.store.resourceVersion; keepHouse(it.registry)) {
      version = it.registry.store.resourceVersion;
    }
  };

  test('dependents go when their last owner has gone', () => {
    const [a, b] = [configMap('a'), configMap('b')];
    configMap('grandchild', ownedBy(configMap('child', ownedBy(a))));
    configMap('shared', ownedBy(a, b));
    it.registry.delete(CONFIG_MAPS, at('a'));
    settle();
    expect(names()).toEqual(['b', 'shared']);
  });

  test('orphans stay', () => {
    configMap('child', ownedBy(configMap('a')));
    it.registry.delete(CONFIG_MAPS, at('a'), { propagationPolicy: 'Orphan' });
    settle();
    expect(names()).toEqual(['child']);
  });

  test('in the foreground, an owner waits for a dependent that a finalizer holds', () => {
    configMap('child', { ...ownedBy(configMap('a')), finalizers: ['example.com/hold'] });
    it.registry.delete(CONFIG_MAPS, at('a'), { propagationPolicy: 'Foreground' });
    settle();
    expect(names()).toEqual(['a', 'child']);
    it.registry.edit(CONFIG_MAPS, at('child'), ({ metadata }) => delete metadata.finalizers);
    settle();
    expect(names()).toEqual([]);
  });

  test('old events expire', () => {
    const event = (name: string, time: number) =>
      it.registry.create(EVENTS, 'default', { metadata: { name }, involvedObject: {}, lastTimestamp: new Date(time) });
    event('old', 0);
    event('new', Date.now());
    settle();
    expect(it.registry.store.list(EVENTS).map(({ metadata }) => metadata.name)).toEqual(['new']);
  });
});

describe('the store', () => {
  test('saved objects come back, and watches from before the restart have expired', async () => {
    await it.registry.store.startSaving();
    const stored = configMap('a');
    configMap('b');
    await it.registry.store.saved();
    const { store } = it.open();
    expect(store.get(CONFIG_MAPS, at('a'))).toEqual(stored);
    expect(() => store.changesSince(Number(stored.metadata.resourceVersion))).toThrow('too old resource version');
  });

  test('the history is bounded', async () => {
    const { store } = it.registry;
    const stored = configMap('a');
    for (let i = 0; i < 1500; i++) store.put(stored);
    await store.startSaving();
    expect(store.changesSince(store.resourceVersion - 1000)).toHaveLength(1000);
    expect(() => store.changesSince(store.resourceVersion - 1001)).toThrow('too old resource version');
  });

  test('a write that cannot be saved is neither confirmed nor announced', async () => {
    const { store } = it.registry;
    await store.startSaving();
    const seen: string[] = [];
    store.on('changes', () => seen.push('changes')).on('error', () => seen.push('error'));
    rmSync(it.dir, { recursive: true });
    configMap('a');
    await expect(store.saved()).rejects.toThrow('Cannot write');
    expect(seen).toEqual(['error']);
  });

  test('a file from a newer release is refused', () => {
    writeFileSync(join(it.dir, 'state.json'), '{"formatVersion":2}');
    expect(it.open).toThrow('needs a newer fdb-operator');
  });
});
