import { readdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from '@jest/globals';
import { generate } from 'selfsigned';
import { MutationType } from '../../server/protocol/mutation.js';
import { Agent, rowsOf, runTool, succeed, Tools } from '../support/backup.js';
import { Engine } from '../support/engine.js';
import { eventually } from '../support/eventually.js';
import { listenOnLoopback, type Mishap, S3Proxy } from '../support/s3-proxy.js';
import { S3Server } from '../support/s3.js';

let s3: S3Server;
let proxy: S3Proxy;
let tools: Tools;
let agent: Agent | undefined;

beforeAll(async () => {
  // A fine sample lets a small database be cut into many files.
  tools = new Tools(await Engine.start({ args: ['--knob_byte_sample_bytes=50'] }));
  s3 = await S3Server.start();
});
afterAll(() => Promise.all([s3.stop(), tools.engine.destroy()]));
beforeEach(async () => {
  proxy = await S3Proxy.start(s3);
  await tools.clear();
});
afterEach(async () => {
  await agent?.kill();
  proxy.stop();
});

const scratch = (name: string, contents: string) => {
  writeFileSync(join(tools.engine.folder, name), contents);
  return join(tools.engine.folder, name);
};

async function expectRestores(url: string, ...flags: string[]) {
  const wanted = await tools.rows();
  await tools.clear();
  await succeed(tools.restore('start', '-r', url, '-w', ...flags));
  expect(await tools.rows()).toEqual(wanted);
}

test('a snapshot of more than 1,000 files is listed in pages, and restored', async () => {
  const url = s3.url('many', { port: proxy.port });
  await tools.write(rowsOf('k', 1020, 200));
  // The rows enter the sample only when they are flushed.
  const { client, scope } = tools.engine;
  await eventually('the rows can be cut into many pieces', async () => {
    const points = await client.run(scope, (txn) => txn.getRangeSplitPoints({ begin: '', end: '\xff' }, 150));
    return points.length > 1010;
  });
  agent = new Agent(tools.engine, ['--knob_backup_file_bytes=150', '--knob_backup_tasks_per_agent=16']);
  await succeed(tools.backup('start', '-t', 'many', '-w', '-d', url));
  expect((await s3.keys('data/many/kvranges/')).length).toBeGreaterThan(1000);
  await expectRestores(url);
  expect(proxy.seen.some((request) => request.url.includes('marker='))).toBe(true);
}, 600_000);

test('500s, 503s, dropped connections and an outage cost only time', async () => {
  const { client, scope } = tools.engine;
  const url = `${s3.url('rough', { port: proxy.port })}&max_delay_retryable_error=0&header=x-amz-storage-class:STANDARD_IA`;
  // Of the tries of one request, at most two in a row fail.
  const tries = new Map<string, number>();
  const mishaps: Mishap[] = [500, 'cut', 503, 'drop', 'cut'];
  let failures = 0;
  const rough: S3Proxy['choose'] = ({ method, url: path, headers }) => {
    const id = [method, path, headers.range].join();
    tries.set(id, (tries.get(id) ?? 0) + 1);
    return tries.get(id)! % 3 === 0 ? undefined : mishaps[failures++ % mishaps.length];
  };
  proxy.choose = rough;
  await tools.write(rowsOf('big/', 70, 100_000));
  agent = new Agent(tools.engine);
  await succeed(tools.backup('start', '-t', 'rough', '-z', '-d', url));
  await tools.whenCaughtUp('rough');

  proxy.choose = () => 'drop';
  for (let i = 0; i < 50; i++)
    await client.run(scope, async (txn) => txn.atomic(MutationType.AppendIfFits, 'list', `${i},`));
  await tools.write(rowsOf('late/', 70, 100_000));
  const isShown = async () =>
    (await tools.status('rough')).Errors.some(({ Message }) => /Cannot write backups\/data\/rough/.test(Message));
  await eventually('the status shows the outage', isShown);
  proxy.choose = rough;
  await tools.whenCaughtUp('rough');
  await succeed(tools.backup('discontinue', '-t', 'rough', '-w'));
  await expectRestores(url);

  expect(new Set(proxy.seen.map(({ mishap }) => mishap))).toEqual(new Set([undefined, ...mishaps]));
  expect(proxy.seen.some((request) => request.url.includes('partNumber=2'))).toBe(true);
  const classes = proxy.seen
    .filter((request) => request.url.includes('?uploads'))
    .map(({ headers }) => headers['x-amz-storage-class']);
  expect(new Set(classes)).toEqual(new Set(['STANDARD_IA']));
}, 300_000);

test('a backup carries on when the key, secret and token in its credentials file rotate', async () => {
  const accounts = (n: number) => ({
    accounts: { '@127.0.0.1': { api_key: `key${n}`, secret: `secret${n}`, token: `token${n}` } },
  });
  const accept = (n: number) => {
    proxy.choose = ({ accessKey, headers }) =>
      accessKey === `key${n}` && headers['x-amz-security-token'] === `token${n}` ? undefined : 403;
  };
  const file = scratch('credentials.json', JSON.stringify(accounts(1)));
  const url = s3.url('rotating', { account: '', port: proxy.port });
  accept(1);
  agent = new Agent(tools.engine, [], { FDB_BLOB_CREDENTIALS: `/nowhere:${file}` });
  await succeed(tools.backup('start', '-t', 'rotating', '-z', '-d', url, '--blob_credentials', file));
  await tools.whenCaughtUp('rotating');

  accept(2);
  await tools.write(rowsOf('k', 10));
  await eventually('the status shows the refusal', async () =>
    JSON.stringify(await tools.status('rotating')).includes('403 InvalidAccessKeyId'),
  );
  scratch('credentials.json', JSON.stringify(accounts(2)));
  await tools.whenCaughtUp('rotating');
  await succeed(tools.backup('abort', '-t', 'rotating'));
  await expectRestores(url, '--blob-credentials', file);
  expect(agent.output + JSON.stringify(await tools.status('rotating'))).not.toMatch(/secret\d|token\d/);
});

test('a URL in single quotes takes its keys from the environment, and a private CA must be named', async () => {
  const extensions = [{ name: 'subjectAltName' as const, altNames: [{ type: 7 as const, ip: '127.0.0.1' }] }];
  const { private: key, cert } = await generate([{ name: 'commonName', value: 'test store' }], {
    algorithm: 'sha256',
    extensions,
  });
  const secure = await S3Proxy.start(s3, { key, cert });
  try {
    const url = s3.url('', {
      account: '${AWS_ACCESS_KEY_ID}:${AWS_SECRET_ACCESS_KEY}',
      port: secure.port,
      secure: true,
    });
    const env = { AWS_ACCESS_KEY_ID: 'from-env', AWS_SECRET_ACCESS_KEY: 'secret' };
    const list = (...flags: string[]) => runTool('fdbbackup', ['list', '-b', url, ...flags], env, tools.engine.folder);
    const refused = await list();
    expect([refused.code, refused.stderr]).toEqual([1, expect.stringMatching(/self.signed certificate/)]);
    await succeed(list('--tls_ca_file', scratch('ca.pem', cert)));
    await succeed(list('--tls_verify_peers', 'Check.Valid=0', '--knob_http_request_aws_v4_header=true', '--log'));
    expect(secure.seen.map(({ accessKey }) => accessKey)).toEqual(['from-env', 'from-env']);
  } finally {
    secure.stop();
  }
});

test('a role is assumed with the web identity token', async () => {
  const asked: URLSearchParams[] = [];
  const sts = createServer(async (request, reply) => {
    asked.push(new URLSearchParams(await text(request)));
    const keys =
      '<AccessKeyId>role-key</AccessKeyId><SecretAccessKey>s</SecretAccessKey><SessionToken>role-token</SessionToken>';
    const credentials = `<Credentials>${keys}<Expiration>${new Date(Date.now() + 3_600_000).toISOString()}</Expiration></Credentials>`;
    reply.end(
      `<AssumeRoleWithWebIdentityResponse><AssumeRoleWithWebIdentityResult>${credentials}</AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>`,
    );
  });
  const env = {
    AWS_ENDPOINT_URL_STS: `http://127.0.0.1:${await listenOnLoopback(sts)}`,
    AWS_ROLE_ARN: 'arn:aws:iam::123456789012:role/backup',
    AWS_WEB_IDENTITY_TOKEN_FILE: scratch('token', 'the-pod'),
  };
  try {
    proxy.choose = ({ accessKey, headers }) =>
      accessKey === 'role-key' && headers['x-amz-security-token'] === 'role-token' ? undefined : 403;
    await succeed(runTool('fdbbackup', ['list', '-b', s3.url('', { account: '', port: proxy.port })], env));
    expect(asked.map((form) => [form.get('RoleArn'), form.get('WebIdentityToken')])).toEqual([
      [env.AWS_ROLE_ARN, 'the-pod'],
    ]);
  } finally {
    sts.close();
  }
});

test('several tags run at once, and one moves to another folder', async () => {
  const base = (name: string) => `file://${tools.engine.folder}/${name}`;
  await tools.write([...rowsOf('a', 5), ...rowsOf('b', 5)]);
  agent = new Agent(tools.engine);
  for (const tag of ['a', 'b'])
    await succeed(tools.backup('start', '-t', tag, '-k', tag, '-z', '-s', '1', '-d', base(tag)));
  await tools.whenCaughtUp('a');
  await succeed(tools.backup('modify', '-t', 'a', '-d', base('moved')));
  await tools.write([...rowsOf('a+', 5), ...rowsOf('b+', 5)]);
  const urls = [];
  for (const tag of ['a', 'b']) {
    await tools.whenCaughtUp(tag);
    await succeed(tools.backup('discontinue', '-t', tag));
    urls.push((await tools.status(tag)).DestinationURL);
  }
  expect(urls[0]).toBe(`${base('moved')}/${readdirSync(join(tools.engine.folder, 'moved'))[0]}`);

  const describe = async () =>
    JSON.parse(await succeed(runTool('fdbbackup', ['describe', '-d', urls[1], '--json', '--version-timestamps'])));
  const { Snapshots: before } = await describe();
  const kept = before.findLast(({ Restorable }) => Restorable);
  await succeed(runTool('fdbbackup', ['expire', '-d', urls[1], '--expire-before-timestamp', kept.Start.Timestamp]));
  expect((await describe()).ExpiredEnd.Version).toBeLessThanOrEqual(kept.Start.Version);

  const wanted = await tools.rows();
  await tools.clear();
  for (const [i, keys] of ['a', 'b'].entries()) await succeed(tools.restore('start', '-r', urls[i], '-k', keys, '-w'));
  expect(await tools.rows()).toEqual(wanted);
});

// .ci/install-moto prints the path for this variable.
const { MOTO_SERVER: moto } = process.env;

(moto ? test : test.skip)('a store that checks signatures takes ours, and refuses a wrong secret', async () => {
  const strict = await S3Server.startStrict(moto!);
  try {
    const wrong = strict.url('signed', { account: `${strict.accessKey}:wrong/secret+key` });
    const refused = await tools.backup('start', '-d', wrong);
    expect([refused.code, refused.stderr]).toEqual([1, expect.stringContaining('403 SignatureDoesNotMatch')]);
    expect(refused.stderr).not.toContain('wrong/secret');

    const url = `${strict.url('signed')}&header=x-amz-storage-class:STANDARD_IA`;
    await tools.write(rowsOf('big/', 70, 100_000));
    agent = new Agent(tools.engine);
    await succeed(tools.backup('start', '-t', 'signed', '-w', '-d', url));
    await expectRestores(url);
    await succeed(runTool('fdbbackup', ['delete', '-d', url]));
    expect(await strict.keys()).toEqual([]);
  } finally {
    await strict.stop();
  }
});
