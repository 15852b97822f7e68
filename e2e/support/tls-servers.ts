// Real servers and clients with certificates. A test file that imports this gets a folder, ports and their clean-up.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll } from '@jest/globals';
import { spawnTethered } from '../../server/monitor/tether.js';
import { authority, issue, mountSecret } from '../../server/runtime/node/testing/certificates.js';
import { reservePorts } from '../../server/runtime/node/testing/ports.js';
import { useScratchFolders } from '../../server/runtime/node/testing/scratch.js';
import { Server } from './engine.js';
import { runFdbcli } from './fdbcli.js';
import { repositoryRoot } from './tools.js';

export const folder = useScratchFolders()();
const ports = await reservePorts();
export const running = [];
afterAll(async () => {
  await Promise.all(running.map((each) => each.kill('SIGKILL')));
  ports.release();
});

export const [root, otherRoot] = [await authority('CN=root'), await authority('CN=other root')];
export const member = await issue('CN=member/O=db', root);
export const secret = (name, identity, ...trusted) => mountSecret(join(folder, name), identity, ...trusted);
export const flagsOf = ({ certificate, key, ca }) => [
  '--tls_certificate_file',
  certificate,
  '--tls-key-file',
  key,
  `--tls_ca_file=${ca}`,
];
export const good = secret('good', member, root);
export const nextAddress = () => `127.0.0.1:${ports.next()}`;

export function serverAt(address, coordinators, args) {
  const name = `server-${running.length}`;
  running.push(new Server(join(folder, name), address, `tls:a@${coordinators}`, [...args, '--machine_id', name]));
  return running.at(-1);
}

export function clusterFile(name, coordinators) {
  writeFileSync(join(folder, name), `tls:a@${coordinators}\n`);
  return join(folder, name);
}

export async function cli(file, commands, files = good) {
  const { stdout, stderr, exit } = await runFdbcli(['-C', file, '--exec', commands, ...flagsOf(files)]);
  if (exit !== 0) throw new Error(stdout + stderr);
  return stdout;
}

/** An application that counts for as long as it runs, and ends if an acknowledged step is lost. */
export function startCounter(file, options) {
  const program = `
    import { readFileSync as read } from 'node:fs';
    import * as fdb from 'fdb-operator/client';
    fdb.setAPIVersion(710);
    fdb.configNetwork(${options});
    const db = fdb.open(${JSON.stringify(file)});
    for (let count = 0; ; await new Promise((resolve) => setTimeout(resolve, 50))) {
      const before = await db.doTn(async (tn) => {
        const found = Number((await tn.get('count')) ?? 0);
        tn.set('count', String(count + 1));
        return found;
      });
      if (before < count++) throw new Error('A commit was lost');
      console.log(count);
    }`;
  const child = spawnTethered(process.execPath, ['--input-type=module', '-e', program], {
    cwd: repositoryRoot,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  running.push(child);
  let errors = '';
  child.stdout.resume();
  child.stderr.on('data', (text) => (errors += text));
  const ended = once(child, 'close').then(() => Promise.reject(new Error(`The counter ended: ${errors}`)));
  ended.catch(() => {});
  const step = () => Promise.race([once(child.stdout, 'data'), ended]);
  return { goesOn: () => step().then(step), stop: () => child.kill() };
}
