import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { configureNew, readStatus, sameStorageEngine } from '../../operator/admin/fdbcli.js';
import {
  faultTolerance,
  isAvailable,
  isFullyReplicated,
  showsDatabase,
  unreachableCoordinators,
} from '../../operator/admin/status.js';
import { configurationOf } from '../../operator/api/cluster-defaults.js';
import { repositoryRoot } from '../support/tools.js';

const recording = (path) => readFileSync(join(repositoryRoot, '..', 'shared', 'apple-7.1', path), 'utf8');
const status = (name) =>
  readStatus(async () => ({ exitCode: 0, stdout: recording(`status/${name}.json`), stderr: '' }));

test.each([
  ['healthy', { available: true, exists: true, replicated: true, tolerance: 1, silent: [] }],
  ['excluding', { available: true, exists: true, replicated: true }],
  ['excluded', { available: true, exists: true }],
  ['backup-running', { available: true, exists: true }],
  ['dr-destination', { available: true, exists: true }],
  ['one-storage-down', { available: true, exists: true, replicated: false }],
  ['no-quorum', { available: false, exists: false, replicated: false, silent: ['127.0.0.1:4514', '127.0.0.1:4515'] }],
  ['unconfigured', { available: false, exists: false, replicated: false, tolerance: undefined, silent: [] }],
])("the operator reads Apple's status %s", async (name, expected) => {
  const parsed = await status(name);
  expect({
    available: isAvailable(parsed),
    exists: showsDatabase(parsed),
    replicated: isFullyReplicated(parsed, 2),
    tolerance: faultTolerance(parsed),
    silent: unreachableCoordinators(parsed),
  }).toMatchObject(expected);
});

test('it finds the servers and the configuration', async () => {
  const { processes, configuration } = (await status('healthy')).cluster;
  expect(Object.values(processes)).toContainEqual(
    expect.objectContaining({ address: '127.0.0.1:4513', locality: { instance_id: 'process-2' }, version: '7.1.67' }),
  );
  expect(configuration.redundancy_mode).toBe('double');
  expect(sameStorageEngine(configuration.storage_engine, 'ssd')).toBe(true);
});

test("it understands each of Apple's replies to configure new", async () => {
  const replies = [...recording('fdbcli.txt').matchAll(/'configure new [^']*'\n([^]*?)\[exit (\d+)\]/g)];
  const outcomes = replies.slice(0, 3).map(([, output, code]) => {
    const [stdout, ...stderr] = output.split('stderr: ');
    const run = async () => ({ exitCode: Number(code), stdout, stderr: stderr.join('') });
    return configureNew(run, configurationOf({})).catch(() => 'failed');
  });
  expect(await Promise.all(outcomes)).toEqual(['failed', 'created', 'exists']);
});
