import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test } from '@jest/globals';
import { confTemplate, refreshCommand, reviveCommand, seedCommand, startScript } from './conf.js';
import { POD_VARIABLES } from './pod.js';

let dir;
beforeEach(() => {
  dir = mkdtempSync(join(tmpdir(), 'fdb start-'));
  writeFileSync(join(dir, 'cluster-file'), 'db:one@host:4501');
  writeFileSync(join(dir, 'fdbmonitor'), '#!/bin/sh\ncat "$2"\n', { mode: 0o755 });
});
afterEach(() => rmSync(dir, { recursive: true }));

function inPod([program, ...args], variables = {}) {
  const env = {
    ...Object.fromEntries(POD_VARIABLES.map((name) => [name, name.endsWith('_DIR') ? dir : name.toLowerCase()])),
    PATH: `${dir}:${process.env.PATH}`,
    FDB_CLUSTER_FILE: join(dir, 'fdb.cluster'),
    FDB_CONF_TEMPLATE: join(dir, 'log.conf'),
    FDB_POD_IP: '10.0.0.1',
    FDB_SERVERS: '1',
    ...variables,
  };
  return spawnSync(program, args, { env, cwd: dir, encoding: 'utf8' });
}

function start(customParameters, variables) {
  writeFileSync(join(dir, 'log.conf'), confTemplate('db', { processes: { general: { customParameters } } }, 'log'));
  return inPod(['bash', '-c', startScript({})], variables);
}

test('each server gets its own folder and port', () => {
  const { stdout } = start([], { FDB_SERVERS: '2', FDB_POD_IP: 'fd00::1' });
  expect(stdout).toContain('\nclass = log\n');
  expect(stdout).toContain(`[fdbserver.2]\ndatadir = ${dir}/2\npublic_address = [fd00::1]:4503\n`);
  expect(stdout).not.toContain('$');
});

test.each([
  ['TLS', '10.0.0.1:4502:tls'],
  ['Both', '10.0.0.1:4502:tls,10.0.0.1:4503'],
] as const)(
  'with the listeners %s the second server is at %s, but only in a pod with a certificate',
  (listeners, at) => {
    start([]);
    const spec = { mainContainer: { peerVerificationRules: 'S.CN=a b|S.O=c' } };
    writeFileSync(join(dir, 'log.conf'), confTemplate('db', spec, 'log', listeners));
    expect(inPod(['bash', '-c', startScript({})]).stdout).not.toContain('tls');
    const { stdout } = inPod(['bash', '-c', startScript({})], {
      FDB_SERVERS: '2',
      FDB_TLS_CERTIFICATE_FILE: 'tls.crt',
    });
    expect(stdout).toContain(`\npublic_address = ${at}\nlisten_address = ${at}\n`);
    expect(stdout).toContain('\ntls_verify_peers = S.CN=a b|S.O=c\n');
  },
);

test.each([
  ['knob_a=b=c', 'knob_a = b=c'],
  ['knob_a=$(touch x) `touch x`; * \\n', 'knob_a = $(touch x) `touch x`; * \\n'],
  ['knob_a=${RACK}x-$RACK-$ID', 'knob_a = $HOME&*x-$HOME&*-$ID'],
])('%s becomes %s, and nothing is evaluated', (parameter, line) => {
  expect(start([parameter], { RACK: '$HOME&*' }).stdout.split('\n')).toContain(line);
  expect(readdirSync(dir)).not.toContain('x');
});

test('a value of two lines makes no conf, even if no schema has refused it', () => {
  expect(() => confTemplate('db', { logGroup: 'a\ncommand = x' }, 'log')).toThrow('"loggroup" is not one line');
});

test.each([{}, { RACK: 'a\ndatadir = /' }])('with the variables %j nothing starts', (variables) => {
  const { status, stdout, stderr } = start(['locality_rack=$RACK'], variables);
  expect({ status, stdout }).toEqual({ status: 1, stdout: '' });
  expect(stderr).toContain('$RACK');
});

test.each(['a #b', ';b', '"a"', "'a'"])('the value %s of a variable would be cut, so nothing starts', (RACK) => {
  expect(start(['locality_rack=$RACK'], { RACK })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('part of locality_rack'),
  });
});

test('a container that restarts keeps its conf if the new one needs a variable that it lacks', () => {
  start(['knob_a=1']);
  expect(start(['knob_a=$NEWER']).stdout).toContain('knob_a = 1');
});

test('of the servers in a pod, only those with another conf are ended', async () => {
  const servers = ['old', 'new'].map((digest) =>
    spawn('bash', ['-c', 'read', 'fdbserver', `--datadir=${dir}/1`, `--locality_conf_digest=${digest}`]),
  );
  const ends = Promise.all(servers.map((server) => once(server, 'exit')));
  const { status } = inPod(reviveCommand('new'));
  for (const { stdin } of servers) stdin.destroy();
  expect([status, ...(await ends).map(([, signal]) => signal)]).toEqual([0, 'SIGKILL', null]);
});

test('a cluster file is written once, and never over one that exists', () => {
  expect(inPod(seedCommand('db:first@host:4501')).stdout).toBe('db:first@host:4501\n');
  expect(inPod(seedCommand('db:second@host:4501')).stdout).toBe('db:first@host:4501\n');
  expect(start([]).status).toBe(0);
  expect(readFileSync(join(dir, 'fdb.cluster'), 'utf8')).toBe('db:first@host:4501\n');
});

test('the operator gives a pod its conf with the labels of the node, and is told whether that changed it', () => {
  const template = confTemplate(
    'db',
    { processes: { general: { customParameters: ['locality_a=$NODE_LABEL_A'] } } },
    'log',
  );
  const refresh = (NODE_LABEL_A) => inPod(refreshCommand(template, { NODE_LABEL_A, FDB_ZONE_ID: 'east' }));
  expect(['$(touch x)', '$(touch x)'].map((value) => refresh(value).stdout)).toEqual(['written\n', '']);
  expect(refresh('a\ndatadir = /').status).toBe(1);
  const { stdout } = start(['locality_a=$NODE_LABEL_A'], { FDB_ZONE_ID: '' });
  expect(stdout.split('\n')).toEqual(expect.arrayContaining(['locality_a = $(touch x)', 'locality_zoneid = east']));
  expect(readdirSync(dir)).not.toContain('x');
});
