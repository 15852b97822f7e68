import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdirSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { afterEach, expect, test } from '@jest/globals';
import { eventually } from '../../e2e/support/eventually.js';
import { useScratchFolders } from '../runtime/node/testing/scratch.js';

const scratch = useScratchFolders();
const monitors = [];

afterEach(() => Promise.all(monitors.splice(0).map(({ child, closed }) => (child.kill('SIGKILL'), closed))));

function isAlive(pid) {
  try {
    process.kill(pid, 0);
    // An orphan stays a zombie where nothing reaps it.
    return process.platform !== 'linux' || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

/** A folder with a conf file whose programs print their process id, user, $GREETING and flags, and then sleep. */
function prepare(sections) {
  const folder = scratch();
  const script = '#!/bin/sh\necho "running $$ as $(id -u) $GREETING$*"\nexec sleep 600\n';
  writeFileSync(`${folder}/my program`, script, { mode: 0o755 });
  const text = (rest) => `[server]\ncommand = ${folder}/my program\n${rest}\n`;
  const edit = (rest) => writeFileSync(`${folder}/conf`, text(rest));
  edit(sections);
  return { folder, text, edit };
}

function startMonitor(folder) {
  const args = ['dist/bin/fdbmonitor.js', '--conffile', `${folder}/conf`, `--lockfile=${folder}/lock`];
  const child = spawn(process.execPath, args);
  const monitor = {
    child,
    output: '',
    closed: once(child, 'close'),
    printed: (text) => eventually(`the monitor prints ${text}`, () => monitor.output.includes(text), 60_000),
    runs: (id) =>
      [...monitor.output.matchAll(new RegExp(`"server.${id}": running (\\d+) as (\\d+) (.*)`, 'g'))].map(
        ([, pid, uid, flags]) => ({ pid: Number(pid), uid: Number(uid), flags }),
      ),
    run: (id, number) => eventually(`run ${number} of server.${id} begins`, () => monitor.runs(id)[number - 1], 60_000),
  };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (monitor.output += text));
  monitors.push(monitor);
  return monitor;
}

test('it restarts a program at once, then only after the delay, and SIGTERM ends everything', async () => {
  const monitor = startMonitor(prepare('port = $ID\nenvvars = GREETING=hi\n[server.1]\n[server.2]').folder);
  const other = await monitor.run(2, 1);
  expect(other.flags).toBe('hi--port=2');
  process.kill((await monitor.run(1, 1)).pid, 'SIGKILL');
  process.kill((await monitor.run(1, 2)).pid, 'SIGKILL');
  await eventually('it backs off', () => /ended by SIGKILL; restarting in [56]\d\.\d seconds/.test(monitor.output));
  expect(monitor.runs(1)).toHaveLength(2);
  monitor.child.kill('SIGTERM');
  expect((await monitor.closed)[0]).toBe(0);
  expect(isAlive(other.pid)).toBe(false);
});

test('a second monitor is refused; after SIGKILL of the first, its programs die and the lock is free', async () => {
  const { folder } = prepare('[server.1]');
  const first = startMonitor(folder);
  const { pid } = await first.run(1, 1);
  const second = startMonitor(folder);
  expect((await second.closed)[0]).toBe(1);
  expect(second.output).toBe(
    `ERROR: Another fdbmonitor (process ${first.child.pid}) holds the lock file ${folder}/lock\n`,
  );
  expect(isAlive(pid)).toBe(true);
  first.child.kill('SIGKILL');
  await eventually('the program dies', () => !isAlive(pid), 60_000);
  await startMonitor(folder).run(1, 1);
});

test('an edit touches only the programs that it changes, and a bad or missing file touches none', async () => {
  const { folder, edit } = prepare('[server.1]\n[server.2]\n[server.3]');
  const monitor = startMonitor(folder);
  const before = await Promise.all([1, 2, 3].map((id) => monitor.run(id, 1)));
  edit('[server.1]\nnonsense');
  await monitor.printed(`${folder}/conf, line 4: expected "name = value"`);
  rmSync(`${folder}/conf`);
  await monitor.printed(`Cannot read ${folder}/conf`);
  expect(before.map(({ pid }) => isAlive(pid))).toEqual([true, true, true]);
  edit('[server.1]\nrestart_delay = 1\n[server.2]\nclass = log\n[server.4]');
  expect((await monitor.run(2, 2)).flags).toBe('--class=log');
  await monitor.run(4, 1);
  await monitor.printed(`Process ${before[2].pid} was ended by SIGTERM`);
  expect(before.map(({ pid }) => isAlive(pid))).toEqual([true, false, false]);
});

test('without kill_on_configuration_change, a swapped link takes effect at the next start', async () => {
  const { folder, text } = prepare('');
  const publish = (version) => {
    mkdirSync(`${folder}/${version}`);
    const conf = text(`kill_on_configuration_change = false\n[server.1]\nversion = ${version}`);
    writeFileSync(`${folder}/${version}/conf`, conf);
    symlinkSync(version, `${folder}/next`);
    renameSync(`${folder}/next`, `${folder}/..data`);
  };
  publish('a');
  rmSync(`${folder}/conf`);
  symlinkSync('..data/conf', `${folder}/conf`);
  const monitor = startMonitor(folder);
  const { pid } = await monitor.run(1, 1);
  publish('b');
  await monitor.printed('takes effect when it next starts');
  monitor.child.kill('SIGHUP');
  await eventually('SIGHUP loads the file', () => monitor.output.match(/Loaded/g).length === 3, 60_000);
  expect(isAlive(pid)).toBe(true);
  process.kill(pid, 'SIGKILL');
  expect((await monitor.run(1, 2)).flags).toBe('--version=b');
});

test('a program that cannot start is tried again, and at once after an edit', async () => {
  const { folder, edit } = prepare('[server.1]\ncommand = /no/such/program');
  const monitor = startMonitor(folder);
  await eventually('it backs off', () =>
    /program: no such file or directory; restarting in [56]\d/.test(monitor.output),
  );
  edit('[server.1]');
  expect(isAlive((await monitor.run(1, 1)).pid)).toBe(true);
});

test('a bad file at the start gets one line and a non-zero exit', async () => {
  const { folder } = prepare('[server.1');
  const monitor = startMonitor(folder);
  expect((await monitor.closed)[0]).toBe(1);
  expect(monitor.output).toMatch(/^ERROR: .*conf, line 3: expected a section.*\n$/);
});

test('programs run as the user given, which takes root', async () => {
  const { folder } = prepare('[server.1]\n[fdbmonitor]\nuser = 54321');
  chmodSync(folder, 0o755);
  const monitor = startMonitor(folder);
  if (process.getuid() === 0) expect((await monitor.run(1, 1)).uid).toBe(54321);
  else await monitor.printed('line 5: only root can');
});
