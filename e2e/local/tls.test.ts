import { createPrivateKey } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from '@jest/globals';
import { spawnTethered } from '../../server/monitor/tether.js';
import { coordinatorAt } from '../../server/protocol/locator.js';
import { Transport } from '../../server/protocol/rpc/transport.js';
import { ControllerService } from '../../server/protocol/services/controller.js';
import { CoordinatorService } from '../../server/protocol/services/coordinator.js';
import { createNodeRuntime } from '../../server/runtime/node/index.js';
import { authority, issue, mountSecret } from '../../server/runtime/node/testing/certificates.js';
import { reservePorts } from '../../server/runtime/node/testing/ports.js';
import { useScratchFolders } from '../../server/runtime/node/testing/scratch.js';
import { Scope } from '../../server/runtime/scope.js';
import { Agent, runTool, succeed } from '../support/backup.js';
import { Server } from '../support/engine.js';
import { eventually } from '../support/eventually.js';
import { runFdbcli } from '../support/fdbcli.js';
import { repositoryRoot } from '../support/tools.js';

const folder = useScratchFolders()();
const ports = await reservePorts();
const running = [];
afterAll(async () => {
  await Promise.all(running.map((each) => each.kill('SIGKILL')));
  ports.release();
});

const [root, otherRoot] = [await authority('CN=root'), await authority('CN=other root')];
const member = await issue('CN=member/O=db', root);
const secret = (name, identity, ...trusted) => mountSecret(join(folder, name), identity, ...trusted);
const flagsOf = ({ certificate, key, ca }) => [
  '--tls_certificate_file',
  certificate,
  '--tls-key-file',
  key,
  `--tls_ca_file=${ca}`,
];
const good = secret('good', member, root);
const nextAddress = () => `127.0.0.1:${ports.next()}`;

function serverAt(address, coordinators, args) {
  const name = `server-${running.length}`;
  running.push(new Server(join(folder, name), address, `tls:a@${coordinators}`, [...args, '--machine_id', name]));
  return running.at(-1);
}

function clusterFile(name, coordinators) {
  writeFileSync(join(folder, name), `tls:a@${coordinators}\n`);
  return join(folder, name);
}

async function cli(file, commands, files = good) {
  const { stdout, stderr, exit } = await runFdbcli(['-C', file, '--exec', commands, ...flagsOf(files)]);
  if (exit !== 0) throw new Error(stdout + stderr);
  return stdout;
}

const logged = (server, type, cause = '') =>
  eventually(`${server.address} logs ${type} ${cause}`, () =>
    server.events().some((event) => event.Type === type && (event.Error ?? '').includes(cause)),
  );

/** An application that counts for as long as it runs, and ends if an acknowledged step is lost. */
function startCounter(file, options) {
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

/** The addresses that a client hears if it asks as those do that know no TLS. */
function toldToClientWithoutTls(coordinator) {
  return new Scope(createNodeRuntime()).run(async (scope) => {
    const transport = new Transport(scope, 60_000);
    const ask = () => transport.call(coordinatorAt(coordinator), CoordinatorService.watchNomination, { key: 'tls:a' });
    return eventually('the controller names its roles', async () => {
      const { nominee } = await ask();
      const { info } = await transport.call(nominee, ControllerService.watchClientInfo, {
        known: 0,
        clientVersion: '7.1.67',
        logGroup: 'old',
      });
      return info.grvProxies.length > 0 && [nominee, ...Object.values(info).flat()].map(({ address }) => address);
    });
  });
}

test('a cluster with TLS serves every program, keeps all others out, and takes up new files', async () => {
  const address = `${nextAddress()}:tls`;
  const [file, rule] = [clusterFile('tls.cluster', address), '--tls_verify_peers=O=db'];
  const lock = { type: 'pkcs8', format: 'pem', cipher: 'aes-256-cbc', passphrase: 'open-sesame' };
  const locked = { ...member, key: createPrivateKey(member.key).export(lock) };
  const snapshotProgram = join(folder, 'fdbsnapshot');
  const snapshotScript = join(repositoryRoot, 'dist/server/snapshot/fdbsnapshot.js');
  const wrapper = `#!/bin/sh\necho "$3" >"$0.url"\nexec '${process.execPath}' '${snapshotScript}' "$@"\n`;
  writeFileSync(snapshotProgram, wrapper, { mode: 0o755 });
  const quick = '--knob_tls_cert_refresh_delay_seconds=1';
  const own = [...flagsOf(secret('server', locked, root)), '--tls_password', 'open-sesame', rule, quick];
  const server = serverAt(address, address, [...own, '--whitelist_binpath', snapshotProgram]);
  await server.start();
  await cli(file, 'configure new single memory; writemode on; set a b');
  const status = await cli(file, 'status json');
  expect(Object.values(JSON.parse(status).cluster.processes)).toMatchObject([{ address }]);
  expect(status + server.output + JSON.stringify(server.events())).not.toContain('open-sesame');

  const intruders = {
    'the certificate is not from a trusted authority': secret('stranger', await issue('O=db', otherRoot), root),
    'the certificate has expired': secret('expired', await issue('O=db', root, { days: [-2, -1] }), root),
    'the certificate does not meet the peer rules': secret('outsider', await issue('O=web', root), root),
  };
  const refusal = async (target, cause, at, args, [told, logs] = ['by the peer', 'here']) => {
    const { stdout, stderr } = await runFdbcli(['-C', clusterFile(cause, at), '--exec', 'status minimal', ...args]);
    expect(stdout).toContain('The database is unavailable');
    expect(stderr).toContain(`WARNING: No connection with ${at}: refused ${told}: ${cause}`);
    await logged(target, 'HandshakeRefused', `refused ${logs}: ${cause}`);
  };
  await Promise.all([
    ...Object.entries(intruders).map(async ([cause, files]) => {
      await refusal(server, cause, address, flagsOf(files));
      const at = `${nextAddress()}:tls`;
      const impostor = serverAt(at, at, flagsOf(files));
      await impostor.start();
      await refusal(impostor, cause, at, [...flagsOf(good), rule], ['here', 'by the peer']);
      await impostor.kill();
    }),
    refusal(server, 'no certificate was presented', address, ['--tls_ca_file', good.ca]),
    refusal(server, 'plain text was sent to a port that needs TLS', address.replace(':tls', ''), []),
  ]);

  const create = ['create', '-C', file, '-d', `file://${folder}/shelf`, '--listen', '127.0.0.1'];
  const taken = await succeed(
    runTool('../snapshot/fdbsnapshot', [...create, '--binpath', snapshotProgram, ...flagsOf(good)]),
  );
  expect(JSON.parse(taken).images).toHaveLength(3);
  expect(taken).not.toContain('open-sesame');
  expect(readFileSync(`${snapshotProgram}.url`, 'utf8')).toMatch(/^https:/);

  const files = secret('clients', member, root);
  const env = { FDB_TLS_CERTIFICATE_FILE: files.certificate, FDB_TLS_KEY_FILE: files.key, FDB_TLS_CA_FILE: files.ca };
  running.push(new Agent({ clusterFile: file, scope: { onClose() {} } }, [quick], env));
  const counter = startCounter(
    file,
    JSON.stringify({ TLS_cert_path: files.certificate, TLS_key_path: files.key, TLS_ca_path: files.ca }),
  );
  await counter.goesOn();
  const successor = await issue('CN=successor/O=db', otherRoot);
  for (const name of ['server', 'clients']) secret(name, successor, otherRoot);
  await logged(server, 'TlsCertificateRefreshed');
  await Promise.all([
    cli(file, 'get a', files),
    refusal(server, 'the certificate is not from a trusted', address, flagsOf(secret('old', member, otherRoot))),
  ]);
  // The agent and the application have to shake hands anew.
  await server.restart();
  await counter.goesOn();
  counter.stop();
  await succeed(runTool('fdbbackup', ['start', '-C', file, '-d', `file://${folder}/backup`, '-w'], env));
});

test('a running cluster converts to TLS and back, and loses nothing', async () => {
  const plain = [nextAddress(), nextAddress()];
  const secure = plain.map(() => `${nextAddress()}:tls`);
  const both = plain.map((address, i) => `${secure[i]},${address}`);
  const servers = plain.map((address) => serverAt(address, plain, []));
  await Promise.all(servers.map((server) => server.start()));
  const file = clusterFile('converted.cluster', plain);
  await cli(file, 'configure new single memory');
  const bytes = `{ TLS_cert_bytes: read('${good.certificate}'), TLS_key_bytes: read('${good.key}'), TLS_ca_bytes: read('${good.ca}') }`;
  const counter = startCounter(clusterFile('counter.cluster', plain), bytes);
  const run = (commands) => cli(file, commands).then(counter.goesOn);
  async function listenOn(addresses) {
    for (const [i, server] of servers.entries()) {
      await server.kill();
      server.address = addresses[i];
      await server.start(flagsOf(good));
      await counter.goesOn();
    }
  }
  const shownAs = async (addresses) => {
    const { client, cluster } = JSON.parse(await cli(file, 'status json'));
    expect(
      Object.values(cluster.processes)
        .map(({ address }) => address)
        .sort(),
    ).toEqual(addresses);
    expect(client.coordinators.coordinators.map(({ reachable }) => reachable)).toEqual([true, true]);
  };

  await counter.goesOn();
  await listenOn(both);
  await shownAs(secure);
  expect(plain).toEqual(expect.arrayContaining(await toldToClientWithoutTls(plain[0])));
  await expect(cli(file, `coordinators ${both[0]}`)).rejects.toThrow('the same process');
  await run(`coordinators ${secure[0]} ${plain[1]}`);
  await run(`coordinators ${secure}`);
  await listenOn(secure);
  expect(readFileSync(join(folder, 'counter.cluster'), 'utf8')).toContain(`@${secure}\n`);

  await listenOn(both);
  for (const address of [plain[1], secure[1]]) {
    const reply = await cli(file, `exclude FORCE no_wait ${address}; status json; include all`);
    expect(reply.match(/"excluded": true/g)).toHaveLength(2);
  }
  await run(`coordinators ${plain}`);
  const listed = await cli(file, `kill; kill ${plain[0]} ${secure[1]}`);
  expect(listed.match(/^127\.0\.0\.1:\d+$/gm)).toHaveLength(4);
  await eventually('both have ended', () => servers.every((server) => !server.running));
  for (const [i, server] of servers.entries()) server.address = plain[i];
  await Promise.all(servers.map((server) => server.start()));
  await counter.goesOn();
  await shownAs(plain);
  expect(servers.flatMap((server) => server.events()).filter(({ Severity }) => Severity === '40')).toEqual([]);
});
