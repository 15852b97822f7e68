import { type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ListObjectsCommand, S3Client } from '@aws-sdk/client-s3';
import { spawnTethered } from '../../server/monitor/tether.js';
import { reservePorts } from '../../server/runtime/node/testing/ports.js';
import { eventually } from './eventually.js';
import { repositoryRoot } from './tools.js';

// Tests, and the programs that they start, must never ask a cloud's metadata service for keys.
process.env.AWS_EC2_METADATA_DISABLED = 'true';
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';

/** A real S3 server on loopback, in a process of its own. */
export class S3Server {
  readonly bucket = 'backups';
  accessKey = 'S3RVER';
  secretKey = 'S3RVER';
  private readonly folder = mkdtempSync(join(tmpdir(), 'fdb-s3-'));
  private child: ChildProcess | undefined;
  private release = () => {};
  host = '127.0.0.1';
  port = 0;

  /** s3rver knows its access key, but does not check signatures. `host` is another address of this machine. */
  static async start(host?: string): Promise<S3Server> {
    const server = new S3Server();
    server.host = host ?? server.host;
    const program = createRequire(import.meta.url).resolve('s3rver/bin/s3rver.js');
    await server.launch(process.execPath, (port) => [
      ...['--require', join(repositoryRoot, 'e2e', 'support', 's3rver-listing.cjs')],
      ...[program, '--silent', '--no-vhost-buckets', '-a', server.host, '-p', port, '-d', server.folder],
      ...['--configure-bucket', server.bucket],
    ]);
    return server;
  }

  /** Starts moto, which checks every signature. `program` is its `moto_server`. It has no bucket yet. */
  static async startStrict(program: string): Promise<S3Server> {
    const server = new S3Server();
    const policy = { Version: '2012-10-17', Statement: [{ Effect: 'Allow', Action: '*', Resource: '*' }] };
    const setup = [
      { Action: 'CreateUser' },
      { Action: 'PutUserPolicy', PolicyName: 'all', PolicyDocument: JSON.stringify(policy) },
      { Action: 'CreateAccessKey' },
    ] as Record<string, string>[];
    // That many requests pass unchecked, which is how moto gets its first user.
    const env = { INITIAL_NO_AUTH_ACTION_COUNT: String(setup.length) };
    await server.launch(program, (port) => ['-H', '127.0.0.1', '-p', port], env);
    const headers = { authorization: 'AWS4-HMAC-SHA256 Credential=setup/20200101/us-east-1/iam/aws4_request' };
    let reply = '';
    for (const action of setup) {
      const body = new URLSearchParams({ ...action, UserName: 'tester', Version: '2010-05-08' });
      reply = await (await fetch(server.endpoint, { method: 'POST', headers, body })).text();
    }
    server.accessKey = /<AccessKeyId>(.+?)</.exec(reply)![1]!;
    server.secretKey = /<SecretAccessKey>(.+?)</.exec(reply)![1]!;
    return server;
  }

  get endpoint(): string {
    return `http://${this.host}:${this.port}`;
  }

  /** A backup URL. `account` is what stands before the `@`. */
  url(
    name: string,
    { account = `${this.accessKey}:${this.secretKey}`, port = this.port, secure = false } = {},
  ): string {
    return `blobstore://${account}@${this.host}:${port}/${name}?bucket=${this.bucket}&sc=${Number(secure)}&region=us-east-1`;
  }

  client(): S3Client {
    const credentials = { accessKeyId: this.accessKey, secretAccessKey: this.secretKey };
    return new S3Client({ endpoint: this.endpoint, region: 'us-east-1', forcePathStyle: true, credentials });
  }

  async keys(prefix = ''): Promise<string[]> {
    const [client, keys] = [this.client(), [] as string[]];
    for (let more = true; more;) {
      const page = await client.send(
        new ListObjectsCommand({ Bucket: this.bucket, Prefix: prefix, Marker: keys.at(-1) }),
      );
      keys.push(...(page.Contents ?? []).map(({ Key }) => Key!));
      more = page.IsTruncated === true;
    }
    client.destroy();
    return keys;
  }

  async stop(): Promise<void> {
    if (this.child?.kill('SIGKILL')) await once(this.child, 'exit');
    this.release();
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  }

  private async launch(program: string, args: (port: string) => string[], env = {}): Promise<void> {
    const ports = await reservePorts();
    [this.port, this.release] = [ports.next(), () => ports.release()];
    this.child = spawnTethered(program, args(String(this.port)), { stdio: 'ignore', env: { ...process.env, ...env } });
    await once(this.child, 'spawn');
    // The path is not one of moto's counted requests, and s3rver answers it too.
    await eventually(
      'the S3 server answers',
      async () => Boolean(await (await fetch(`${this.endpoint}/moto-api/`)).text()),
      60_000,
    );
  }
}
