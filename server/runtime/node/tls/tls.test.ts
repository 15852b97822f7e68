import { createPrivateKey } from 'node:crypto';
import { once } from 'node:events';
import { connect as connectPlain, createServer } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect as connectTls } from 'node:tls';
import { afterAll, afterEach, describe, expect, test } from '@jest/globals';
import { WebSocket } from 'ws';
import { eventually } from '../../../../e2e/support/eventually.js';
import { NETWORK_KNOBS } from '../../network-knobs.js';
import { createNodeRuntime } from '../index.js';
import { authority, issue, mountSecret } from '../testing/certificates.js';
import { reservePorts } from '../testing/ports.js';
import { useScratchFolders } from '../testing/scratch.js';
import { checkTls } from './credentials.js';
import { withDefaults, withoutPassword } from './settings.js';

const scratch = useScratchFolders();
const ports = await reservePorts();
const port = ports.next();
const closers = [];
afterEach(() => closers.splice(0).forEach((each) => each.close()));
afterAll(() => ports.release());

const past = { days: [-2, -1] };
const [root, second, lookAlike] = await Promise.all(['CN=root', 'CN=second', 'CN=root'].map((name) => authority(name)));
const middle = await authority('CN=middle/O=Acme', root, 0);
const altNames = [
  { type: 2, value: 'db.example.test' },
  { type: 6, value: 'spiffe://a/b, DNS:forged.test' },
  { type: 7, ip: '10.0.0.1' },
  { type: 1, value: 'me@example.test' },
];
const forMail = [{ name: 'extKeyUsage', emailProtection: true }];
const member = await issue('CN=member', root);
const borrowed = await issue('CN=member', second);
const PEERS = {
  member,
  named: await issue('CN=db-1/O=Äcme\\, Inc./OU=a/OU=b', middle, {
    extensions: [{ name: 'subjectAltName', altNames }],
  }),
  expired: await issue('CN=member', middle, past),
  early: await issue('CN=member', root, { days: [1, 2] }),
  'self-signed': await issue('CN=member'),
  'look-alike': await issue('CN=member', lookAlike),
  'padded with another root': { ...borrowed, cert: borrowed.cert + root.cert },
  'mail-only': await issue('CN=member', root, { extensions: forMail }),
  'expired mail-only': await issue('CN=member', root, { ...past, extensions: forMail }),
  'expired self-signed': await issue('CN=member', undefined, past),
  'expired member-signed': await issue(
    'CN=x',
    await issue('CN=y', root, { extensions: [{ name: 'basicConstraints' }] }),
    past,
  ),
  'expired too deep': await issue('CN=member', await authority('CN=deep', middle), past),
};

const bytesOf = ({ cert, key }, more = {}) => ({
  certificate: Buffer.from(cert),
  key: Buffer.from(key),
  ca: Buffer.from(root.cert + second.cert),
  ...more,
});

/** A process's network, and what it has logged. */
function party(tls, { knobs = {}, tlsOnly = false } = {}) {
  const log = [];
  const note = (event, { error }) => log.push(error ?? event);
  const trace = { info: note, warn: note, error: note };
  const { network } = createNodeRuntime({ tls, tlsOnly, trace, knobs: { ...NETWORK_KNOBS, ...knobs } });
  const keep = (closer) => (closers.push(closer), closer);
  const accepted = [];
  const accept = (connection) => {
    accepted.push(keep(connection));
    connection.receive((frame) => connection.send(frame), Object);
  };
  return {
    accepted,
    listen: (suffix = ':tls', at = port) => network.listen(`127.0.0.1:${at}${suffix}`, accept).then(keep),
    connect: (suffix = ':tls') => network.connect(`127.0.0.1:${port}${suffix}`).then(keep),
    async logged(cause) {
      for (let tries = 0; tries < 6000 && !log.join().includes(cause); tries++) await sleep(5);
      expect(log.join()).toContain(cause);
    },
    log,
  };
}

const echo = (connection, frame = Buffer.from('ping')) =>
  new Promise((resolve) => (connection.receive(resolve, Object), connection.send(frame)));

describe.each(['server', 'client'])('a %s', (side) => {
  async function meet(peer, verifyPeers) {
    const [judge, judged] = [party(bytesOf(member, { verifyPeers })), party(bytesOf(PEERS[peer]))];
    const [server, client] = side === 'server' ? [judge, judged] : [judged, judge];
    await server.listen();
    return { judge, judged, server, connecting: client.connect() };
  }

  test.each([
    ['member', undefined],
    ['member', 'I.CN=root,R.CN=root'],
    ['named', 'S.CN>=db-,CN<=-1,O=Äcme\\, Inc.,I.CN=middle,Issuer.O=Acme,Root.CN=root'],
    ['named', 'subjectAltName<=DNS:.test,subjectAltName=IP:10.0.0.1,subjectAltName>=EMAIL:me@'],
    ['named', 'CN=other|subjectAltName=URI:spiffe://a/b\\, DNS:forged.test'],
    ['expired', 'Check.Unexpired=0,R.CN=root'],
    ['self-signed', 'Check.Valid=0'],
  ])('lets in the %s certificate under %s', async (peer, rules) => {
    expect(String(await echo(await (await meet(peer, rules)).connecting))).toBe('ping');
  });

  const [UNTRUSTED, RULES] = ['is not from a trusted authority', 'does not meet the peer rules'];
  test.each([
    ['self-signed', undefined, UNTRUSTED],
    ['look-alike', undefined, UNTRUSTED],
    ['expired', undefined, 'has expired'],
    ['early', undefined, 'is not valid yet'],
    ['mail-only', undefined, 'may not be used by a'],
    ['member', 'CN=other|I.CN=second', RULES],
    ['named', 'CN>=db,CN<=2', RULES],
    ['named', 'OU=a', RULES],
    ['named', 'R.CN=middle', RULES],
    ['named', 'subjectAltName>=DNS:forged', RULES],
    ['padded with another root', 'R.CN=root', RULES],
    ['expired', 'CN=member|Check.Unexpired=0,CN=other', RULES],
    ['expired self-signed', 'Check.Unexpired=0', UNTRUSTED],
    ['expired member-signed', 'Check.Unexpired=0', UNTRUSTED],
    ['expired too deep', 'Check.Unexpired=0', UNTRUSTED],
    ['expired mail-only', 'Check.Unexpired=0', UNTRUSTED],
  ])('keeps out the %s certificate under %s, and both log that it %s', async (peer, rules, cause) => {
    const { judge, judged, server, connecting } = await meet(peer, rules);
    await expect(connecting).rejects.toThrow(cause);
    await judge.logged(`refused here: the certificate ${cause}`);
    await judged.logged(`refused by the peer: the certificate ${cause}`);
    expect(server.accepted).toEqual([]);
  });
});

test('a client without a certificate is kept out even where nothing is checked', async () => {
  const [server, client] = [
    party(bytesOf(member, { verifyPeers: 'Check.Valid=0' })),
    party({ ca: Buffer.from(root.cert) }),
  ];
  await server.listen();
  await expect(client.connect()).rejects.toThrow('refused by the peer: no certificate was presented');
  await server.logged('refused here: no certificate was presented');
});

test.each([
  [':tls', '', 'plain text was sent to a port that needs TLS'],
  ['', ':tls', 'TLS was sent to a port that speaks plain text'],
])('a listener with %j refuses a caller with %j, and logs that once', async (listening, calling, cause) => {
  const server = party(bytesOf(member));
  await server.listen(listening);
  for (let tries = 0; tries < 3; tries++) await expect(party(bytesOf(member)).connect(calling)).rejects.toThrow(cause);
  expect(server.log.filter((line) => line.includes(cause))).toHaveLength(1);
});

test('a client with only an old version of TLS is refused with that cause', async () => {
  const server = party(bytesOf(member));
  await server.listen();
  const old = { minVersion: 'TLSv1', maxVersion: 'TLSv1.1', ciphers: 'DEFAULT@SECLEVEL=0' };
  await once(connectTls({ host: '127.0.0.1', port, ...old }), 'error');
  await server.logged('the TLS handshake failed (unsupported protocol)');
});

test('a process with only TLS dials no plain address', async () => {
  const server = party({});
  await server.listen('');
  await expect(party(bytesOf(member), { tlsOnly: true }).connect('')).rejects.toThrow('speaks no plain text');
  expect(server.accepted).toEqual([]);
});

test('one file may hold the key, the certificate and the root, and large frames pass', async () => {
  const alone = { certificate: Buffer.from(member.key + member.cert + root.cert) };
  await party(alone).listen();
  const frame = Buffer.alloc(5_000_000, 'xyz');
  expect(frame.equals(await echo(await party(alone).connect(), frame))).toBe(true);
  await expect(party({ certificate: Buffer.from(member.key + member.cert) }).connect()).rejects.toThrow('trusted');
});

test.each(['TLSv1.2', 'TLSv1.3'])('%s resumes no session', async (maxVersion) => {
  await party(bytesOf(member)).listen();
  const visit = async (options) => {
    const socket = connectTls({ host: '127.0.0.1', port, maxVersion, rejectUnauthorized: false, ...options });
    let session;
    socket.on('session', (given) => (session = given)).write('GET / HTTP/1.1\r\nHost: a\r\n\r\n');
    await once(socket, 'secureConnect');
    const reused = socket.isSessionReused();
    session ??= socket.getSession();
    return { reused, reply: await text(socket), session };
  };
  const first = await visit(member);
  expect(first.reply).toContain('426');
  expect(await visit({ session: first.session })).toMatchObject({
    reused: false,
    reply: expect.stringContaining('403'),
  });
});

test('changed files are taken up, but only when they fit together', async () => {
  const folder = join(scratch(), 'secret');
  const server = party(mountSecret(folder, member, root), { knobs: { tlsCertRefreshDelaySeconds: 0.02 } });
  await server.listen();
  const early = await party(bytesOf(member)).connect();
  mountSecret(folder, { cert: borrowed.cert, key: member.key }, second);
  await server.logged('does not match the TLS certificate file');
  await party(bytesOf(member, { verifyPeers: 'I.CN=root' })).connect();
  mountSecret(folder, borrowed, second);
  await server.logged('TlsCertificateRefreshed');
  await party(bytesOf(borrowed, { verifyPeers: 'I.CN=second' })).connect();
  await expect(party(bytesOf(member)).connect()).rejects.toThrow('not from a trusted authority');
  expect(String(await echo(early))).toBe('ping');
  expect(server.log.filter((line) => line.includes('does not match'))).toHaveLength(1);
});

describe.each(['', ':tls'])('the limits of a listener with %j', (suffix) => {
  const silent = async (start = '') => {
    const socket = connectPlain(port, '127.0.0.1').on('error', Object).resume();
    await once(socket, 'connect');
    socket.write(start);
    return { closed: new Promise((resolve) => socket.on('close', resolve)) };
  };

  test('a handshake has a time limit, at both ends', async () => {
    const knobs = { handshakeTimeoutMs: 50 };
    const server = party(bytesOf(member), { knobs });
    const listener = await server.listen(suffix);
    for (const start of ['', suffix ? '\x16\x03' : 'GET /']) await (await silent(start)).closed;
    await server.logged('the handshake took too long');
    listener.close();
    const mute = createServer((socket) => socket.on('error', Object).resume());
    closers.push(mute.listen(port, '127.0.0.1'));
    await expect(party(bytesOf(member), { knobs }).connect(suffix)).rejects.toThrow('no answer');
  });

  test('a frame that claims to be too large ends its connection before it arrives', async () => {
    const server = party(bytesOf(member));
    await server.listen(suffix);
    const webSocket = new WebSocket(`${suffix ? 'wss' : 'ws'}://127.0.0.1:${port}`, {
      ...member,
      rejectUnauthorized: false,
    });
    const [[{ socket }]] = await Promise.all([once(webSocket, 'upgrade'), once(webSocket, 'open')]);
    socket.write(Buffer.from('82ff000000001000000100000000', 'hex'));
    await once(webSocket, 'close');
    await server.logged('Max payload size exceeded');
  });

  test('what a paused reader leaves stays queued until it resumes', async () => {
    const server = party(bytesOf(member));
    await server.listen(suffix);
    const reader = await party(bytesOf(member)).connect(suffix);
    const [writer] = server.accepted;
    reader.pause();
    for (let frames = 0; frames < 20; frames++) writer.send(Buffer.alloc(2 ** 20));
    const sent = new Promise((resolve) => writer.whenSent(() => resolve(writer.queuedBytes)));
    expect(await Promise.race([sent, sleep(50, 'queued')])).toBe('queued');
    reader.resume();
    expect(await sent).toBe(0);
  });

  test('silent sockets keep out no client, and clients keep out no server', async () => {
    const [server, other] = [party(bytesOf(member), { knobs: { maxConnections: 1 } }), party(bytesOf(member))];
    await server.listen(suffix);
    const { closed } = await silent();
    const first = await party(bytesOf(member)).connect(suffix);
    await closed;
    await expect(party(bytesOf(member)).connect(suffix)).rejects.toThrow('too many clients are connected');
    await other.listen(suffix, ports.next());
    await other.connect(suffix);
    first.close();
    await eventually('there is room again', () => party(bytesOf(member)).connect(suffix));
  });
});

describe('settings', () => {
  const cipher = { format: 'pem', cipher: 'aes-256-cbc', passphrase: 'sésame' };
  const locked = (type) => Buffer.from(createPrivateKey(member.key).export({ type, ...cipher }));

  test.each(['pkcs8', 'sec1'])('an encrypted %s key opens with its password', (type) => {
    expect(checkTls(bytesOf(member, { key: locked(type), password: 'sésame' }), [])).toBe(true);
    expect(() => checkTls(bytesOf(member, { key: locked(type) }), [])).toThrow('needs --tls_password');
    expect(() => checkTls(bytesOf(member, { key: locked(type), password: 'guess' }), [])).toThrow(/does not open it$/);
  });

  test('PEM that was saved as UTF-16, or with other line endings, is read', () => {
    const certificate = Buffer.from(`\ufeff${member.cert}`, 'utf16le');
    const key = Buffer.from(member.key.replace(/\r?\n/g, '\r'));
    expect(checkTls(bytesOf(member, { certificate, key }), [])).toBe(true);
  });

  test.each([
    [{ ca: '/no/such.pem' }, 'Cannot read the TLS CA file /no/such.pem: no such file'],
    [{ key: '/' }, 'Cannot read the TLS key file /: it is not a file'],
    [{ ca: Buffer.alloc(0) }, 'There is no PEM certificate in the TLS CA bytes'],
    [{ ca: Buffer.from(root.cert + second.cert.slice(0, 200)) }, 'Certificate 2 in the TLS CA bytes is damaged'],
    [{ key: Buffer.from(member.cert) }, 'There is no whole PEM private key'],
    [{ key: Buffer.from(root.key) }, 'does not match'],
    [{ verifyPeers: 'CN' }, 'The peer rules cannot hold "CN"'],
  ])('what cannot be used is named: %#', (change, message) => {
    expect(() => checkTls(bytesOf(member, change), [])).toThrow(message);
  });

  test('what is given comes before the variables, and an empty variable is none', () => {
    const env = { FDB_TLS_CERTIFICATE_FILE: '/a', FDB_TLS_CA_FILE: '/b', FDB_TLS_KEY_FILE: '', FDB_TLS_PASSWORD: 'p' };
    expect(withDefaults({ ca: '/c' }, env)).toEqual({ certificate: '/a', key: '/a', ca: '/c', password: 'p' });
  });

  test('the password is hidden in each spelling', () => {
    const shown = withoutPassword(['--tls_password', 'a', '--TLS-password=b=c', '-p', '--tls_key_file=k']);
    expect(shown).toEqual(['--tls_password', '***', '--TLS-password=***', '-p', '--tls_key_file=k']);
  });
});
