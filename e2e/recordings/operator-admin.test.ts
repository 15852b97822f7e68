import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { sameStorageEngine } from '../../operator/admin/engines.js';
import {
  changeCoordinators,
  configure,
  configureNew,
  exclude,
  include,
  kill,
  proveDrained,
  readStatus,
} from '../../operator/admin/fdbcli.js';
import {
  excludedGroups,
  faultTolerance,
  hasUnmeasuredStorage,
  isAvailable,
  isFullyReplicated,
  serversIn,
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

test('its storage servers report their free space', async () => {
  expect(hasUnmeasuredStorage(await status('healthy'))).toBe(false);
});

test('it finds the servers and the configuration', async () => {
  const { processes, configuration } = (await status('healthy')).cluster;
  expect(Object.values(processes)).toContainEqual(
    expect.objectContaining({
      address: '127.0.0.1:4513',
      locality: { instance_id: 'process-2', zoneid: 'zone-2' },
      version: '7.1.67',
    }),
  );
  expect(configuration.redundancy_mode).toBe('double');
  expect(sameStorageEngine(configuration.storage_engine, 'ssd')).toBe(true);
});

/** What Apple's fdbcli replied each time to the commands that match. */
function replies(file, command) {
  const found = recording(file).matchAll(new RegExp(`--exec '${command}'\\n([^]*?)\\[exit (\\d+)\\]`, 'g'));
  return [...found].map(([, output, code]) => {
    const [stdout, ...stderr] = output.split('stderr: ');
    return async () => ({ exitCode: Number(code), stdout, stderr: stderr.join('') });
  });
}

test("it understands each of Apple's replies to configure new", async () => {
  const outcomes = replies('fdbcli.txt', "configure new [^']*")
    .slice(0, 3)
    .map((run) => configureNew(run, configurationOf({})).catch(() => 'failed'));
  expect(await Promise.all(outcomes)).toEqual(['failed', 'created', 'exists']);
});

test.each([
  ['fdbcli.txt', 'configure logs=-1', configure, 'done'],
  ['fdbcli.txt', 'configure triple', configure, 'failed'],
  ['fdbcli.txt', 'configure memory', configure, 'failed'],
  ['fdbcli.txt', 'exclude nope', exclude, 'failed'],
  ['fdbcli-cluster.txt', 'exclude no_wait locality.*', exclude, 'done'],
  ['fdbcli-cluster.txt', 'exclude no_wait locality.*', proveDrained, 'failed'],
  ['fdbcli-cluster.txt', 'exclude locality.*', proveDrained, 'done'],
  ['fdbcli-cluster.txt', 'exclude 127.0.0.1:4512 .*', proveDrained, 'failed'],
  ['fdbcli-cluster.txt', 'include all', include, 'done'],
  ['fdbcli-cluster.txt', 'coordinators 127.*', changeCoordinators, 'done'],
  ['fdbcli-cluster.txt', 'kill; kill .*', kill, 'done'],
])('the reply in %s to %s, given to %p, means %s', async (file, command, send, outcome) => {
  const [run] = replies(file, command);
  expect(run).toBeDefined();
  expect(
    await send(run, []).then(
      () => 'done',
      () => 'failed',
    ),
  ).toBe(outcome);
});

test.each([
  ['excluding', ['grv_proxy', 'storage']],
  ['excluded', []],
])('in the status %s it finds the excluded group, with the roles %j', async (name, roles) => {
  const parsed = await status(name);
  expect(excludedGroups(parsed)).toEqual(['process-3']);
  expect(serversIn(parsed).filter(({ excluded }) => excluded)).toMatchObject([
    { roles: roles.map((role) => ({ role })) },
  ]);
});

test("the plugin and the metrics find each of their figures in Apple's status", async () => {
  const missing = (value, path) =>
    value === undefined
      ? [path]
      : Object.entries(typeof value === 'object' ? value : {}).flatMap(([key, child]) =>
          missing(child, `${path}.${key}`),
        );
  const { figures } = await status('backup-running');
  // It is there only while it is true.
  expect(missing(figures, '')).toEqual(['.servers.0.degraded']);
  expect(figures.data).toMatchObject({ keyValueBytes: 4063661, diskBytes: 212030704 });
});
