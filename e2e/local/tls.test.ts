import { createPrivateKey } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { issue } from '../../server/runtime/node/testing/certificates.js';
import { Agent, runTool, succeed } from '../support/backup.js';
import { eventually } from '../support/eventually.js';
import { runFdbcli } from '../support/fdbcli.js';
import {
  cli,
  clusterFile,
  flagsOf,
  folder,
  good,
  member,
  nextAddress,
  otherRoot,
  root,
  running,
  secret,
  serverAt,
  startCounter,
} from '../support/tls-servers.js';
import { programPath } from '../support/tools.js';

const hasLogged = (server, type, cause = '') =>
  server.events().some((event) => event.Type === type && (event.Error ?? '').includes(cause));

test('a cluster with TLS serves every program, keeps all others out, and takes up new files', async () => {
  const address = `${nextAddress()}:tls`;
  const [file, rule] = [clusterFile('tls.cluster', address), '--tls_verify_peers=O=db'];
  const lock = { type: 'pkcs8', format: 'pem', cipher: 'aes-256-cbc', passphrase: 'open-sesame' };
  const locked = { ...member, key: createPrivateKey(member.key).export(lock) };
  const snapshotProgram = join(folder, 'fdbsnapshot');
  const snapshotScript = programPath('fdbsnapshot');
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
    // On a busy machine `status` may give up before the handshake has ended, or before the server has heard why.
    await eventually(`fdbcli and ${at} name the cause: ${cause}`, async () => {
      const { stdout, stderr } = await runFdbcli(['-C', clusterFile(cause, at), '--exec', 'status minimal', ...args]);
      expect(stdout).toContain('The database is unavailable');
      expect(stderr).toContain(`WARNING: No connection with ${at}: refused ${told}: ${cause}`);
      return hasLogged(target, 'HandshakeRefused', `refused ${logs}: ${cause}`);
    });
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
  const taken = await succeed(runTool('fdbsnapshot', [...create, '--binpath', snapshotProgram, ...flagsOf(good)]));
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
  await eventually('the server has its new files', () => hasLogged(server, 'TlsCertificateRefreshed'));
  await Promise.all([
    cli(file, 'get a', files),
    refusal(server, 'the certificate is not from a trusted', address, flagsOf(secret('old', member, otherRoot))),
  ]);
  // The agent and the application have to shake hands anew.
  await server.restart();
  await counter.goesOn();
  counter.stop();
  await succeed(runTool('fdbbackup', ['start', '-C', file, '-d', `file://${folder}/backup`, '-w'], env));
}, 280_000);
