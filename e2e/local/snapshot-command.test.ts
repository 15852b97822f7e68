import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { useScratchFolders } from '../../server/runtime/node/testing/scratch.js';
import { Engine } from '../support/engine.js';
import { eventually } from '../support/eventually.js';
import { fdbcli, tryCommands } from '../support/fdbcli.js';

/** Its first argument names a role, and its second says what to do at that role instead of copying. */
const HOOK = `#!/bin/bash
here=\${0%/*}
echo "$*" >>"$here/calls"
if [[ $1 == "$8" ]]; then
  [[ $2 == fail ]] && echo 'the disk array is busy' >&2 && exit 3
  sleep 1000 &
  echo $! >"$here/sleeper"
  wait
fi
mkdir -p "$here/\${10}/$8" && cp "$4"/* "$here/\${10}/$8/"
`;

const folder = useScratchFolders()();
const hook = join(folder, 'snap_create.sh');
const engines: Engine[] = [];
let source: Engine;

const calls = () => readFileSync(join(folder, 'calls'), 'utf8').trim().split('\n');
const isAlive = (pid) => existsSync(`/proc/${pid}`) && !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
const leftovers = () => readdirSync(source.servers[0].dataFolder).filter((name) => name.startsWith('snapshot'));

beforeAll(async () => {
  writeFileSync(hook, HOOK, { mode: 0o755 });
  engines.push((source = await Engine.start({ args: ['--whitelist_binpath', `"${hook}",/no/such/hook`] })));
});
afterAll(() => Promise.all(engines.map((engine) => engine.destroy())));

test('the images of a plain cp, put back by prefix, start on a new address and leave the source alone', async () => {
  await source.whenHealthy();
  const reply = await fdbcli(source, `writemode on; set key1 value1; snapshot ${hook} no "a;b"; set key2 later`);
  const [, uid] = /^Snapshot command succeeded with UID ([0-9a-f]{32})$/m.exec(reply);
  expect(calls().map((call) => call.replace(/--path \S+/, '--path P'))).toEqual(
    ['storage', 'tlog', 'coord'].map((role) => `no a;b --path P --version 7.1.67 --role ${role} --uid ${uid}`),
  );
  expect(leftovers()).toEqual([]);

  const clone = await Engine.start({ configuration: false });
  engines.push(clone);
  const [server] = clone.servers;
  await server.kill();
  const dataFolder = join(folder, 'restored');
  mkdirSync(dataFolder);
  for (const [role, prefix] of Object.entries({ coord: 'coord', tlog: 'log', storage: 'storage' })) {
    for (const name of readdirSync(join(folder, uid, role)).filter((each) => each.startsWith(prefix))) {
      copyFileSync(join(folder, uid, role, name), join(dataFolder, name));
    }
  }
  writeFileSync(server.clusterFile, readFileSync(source.clusterFile, 'utf8').replace(/@.*/, `@${server.address}`));
  await server.start(['-d', dataFolder]);

  const rows = (target) => fdbcli(target, 'getrangekeys key').then((text) => text.match(/key\d/g));
  await fdbcli(server, 'writemode on; set key3 clone');
  expect(await rows(server)).toEqual(['key1', 'key3']);
  expect(await rows(source)).toEqual(['key1', 'key2']);
  expect(engines.flatMap((engine) => engine.errors())).toEqual([]);
});

test.each([
  ['/bin/true', /failed 2505 \(Snapshot create binary path not whitelisted\)\. Please cleanup .* UID \w{32}\.\n$/],
  ['/no/such/hook', /failed 2501 \(Failed to snapshot storage nodes\)[^]*: \/no\/such\/hook: no such file/],
  [`${hook} tlog fail`, /failed 2502 [^]*: exit status 3: the disk array is busy\n$/],
  [`${hook} coord fail`, /failed 2503 /],
])('snapshot %s fails with its cause', async (words, message) => {
  expect(await tryCommands(source, `snapshot ${words}`)).toEqual({
    stdout: '',
    stderr: expect.stringMatching(message),
    exit: 1,
  });
});

async function hang() {
  writeFileSync(join(folder, 'sleeper'), '');
  const reply = tryCommands(source, `snapshot ${hook} storage hang`);
  const sleeper = await eventually('the hook runs', () => Number(readFileSync(join(folder, 'sleeper'))) || false);
  return { reply, ended: () => eventually('the hook is gone', () => !isAlive(sleeper) && leftovers().length === 0) };
}

test('commits go on while a hook hangs, and a recovery fails the snapshot and ends the hook', async () => {
  const { reply, ended } = await hang();
  await fdbcli(source, 'writemode on; set key4 value; configure resolvers=2');
  expect((await reply).stderr).toMatch(/^Snapshot command failed 2508 /);
  await ended();
});

test('a hook is killed at its time limit', async () => {
  await source.servers[0].kill();
  await source.servers[0].start(['--knob_snap_create_max_timeout', '2']);
  await source.whenHealthy();
  const { reply, ended } = await hang();
  expect((await reply).stderr).toMatch(/failed 2501 [^]*killed at its time limit of 2 s/);
  await ended();
});
