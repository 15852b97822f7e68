// Sends requests to one bucket within its URL's limits, and repeats those that may go better next time.
import { readFileSync } from 'node:fs';
import { Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent, type AgentOptions } from 'node:https';
import { S3Client } from '@aws-sdk/client-s3';
import { NodeHttpHandler } from '@smithy/node-http-handler';
import { describeError, Fault } from '../../runtime/faults.js';
import { codeOf, diskFault } from '../../runtime/node/system-error.js';
import { nodeTls } from '../../runtime/node/tls/credentials.js';
import type { Scope } from '../../runtime/scope.js';
import { StoreFault } from '../container/blob-store.js';
import type { BucketLocation, Parameter } from '../container/url.js';
import { keyFinder, type Keys } from './credentials.js';

export interface BucketAccess {
  readonly credentialFiles: readonly string[];
  readonly env: NodeJS.ProcessEnv;
  readonly caFile?: string;
  /** The CA file is the cluster's, so it adds to the public roots instead of replacing them. */
  readonly withPublicRoots?: boolean;
  readonly verifyPeers?: string;
}

export interface Request {
  readonly action: 'list' | 'read' | 'write' | 'delete';
  /** For the error text. */
  readonly subject: string;
  readonly bytes?: number;
}

/** Reads the whole reply, so that one that breaks off is repeated too. */
export type Send<T> = (client: S3Client, options: { abortSignal: AbortSignal }) => Promise<T>;

const DEFAULTS = { request_tries: 5, connect_timeout: 10, request_timeout_min: 60, concurrent_requests: 25 };
const FIRST_PAUSE = 200;
/** Beyond 408, 429 and 5xx: what new keys, or simply another try, can mend. */
const PASSING = /^(ExpiredToken|TokenRefreshRequired|RequestTimeout|BadDigest|IncompleteBody)/;

export const statusOf = (error: unknown): number | undefined =>
  (error as { $metadata?: { httpStatusCode?: number } } | undefined)?.$metadata?.httpStatusCode;

function mayPass(error: unknown): boolean {
  const status = statusOf(error) ?? 0;
  // Only the connection's own errors have a code. It can break during a reply of any status.
  if (status < 300 || codeOf(error)) return !/CERT|SIGNATURE|EPROTO/.test(codeOf(error) ?? '');
  return status >= 500 || status === 408 || status === 429 || PASSING.test((error as Error).name);
}

function tlsOptions({ caFile, withPublicRoots, verifyPeers }: BucketAccess): AgentOptions {
  try {
    const ca = caFile && [readFileSync(caFile), ...(withPublicRoots ? nodeTls().rootCertificates : [])];
    return { ca, rejectUnauthorized: !/Check\.Valid=0/.test(verifyPeers ?? '') };
  } catch (error) {
    throw diskFault('read the CA file', caFile!, error);
  }
}

export class BucketClient {
  private readonly findKeys;
  private readonly settings;
  private readonly endpoint: string;
  /** For each limit, the time from which it allows the next request. */
  private readonly freeAt = new Map<Parameter, number>();
  private readonly agent: HttpAgent;
  private current: { readonly keys: string; readonly client: S3Client } | undefined;

  constructor(
    private readonly location: BucketLocation,
    access: BucketAccess,
  ) {
    const { host, port, bucket, parameters } = location;
    this.findKeys = keyFinder(location, access.credentialFiles, access.env);
    this.settings = { ...DEFAULTS, ...parameters };
    const secure = parameters.secure_connection !== 0;
    const options = { keepAlive: true, maxSockets: this.settings.concurrent_requests || 1 };
    this.agent = secure ? new HttpsAgent({ ...options, ...tlsOptions(access) }) : new HttpAgent(options);
    const server = this.hostNamesBucket ? host.slice(bucket.length + 1) : host;
    const portNumber = { http: '80', https: '443' }[port ?? ''] ?? port;
    this.endpoint = `${secure ? 'https' : 'http'}://${server}${portNumber ? `:${portNumber}` : ''}`;
  }

  private get hostNamesBucket(): boolean {
    return this.location.host.startsWith(`${this.location.bucket}.s3`);
  }

  async request<T>(scope: Scope, request: Request, send: Send<T>): Promise<T> {
    const {
      request_tries: tries,
      request_timeout_min: seconds,
      max_delay_retryable_error: longest = 30,
    } = this.settings;
    for (let tried = 1; ; tried++) {
      await this.pace(scope, request);
      const keys = await scope.guard(this.findKeys());
      try {
        // The limit allows for a slow link: at least 100 kB a second.
        return await scope.within(seconds * 1000 + (request.bytes ?? 0) / 100, (attempt) => {
          const abort = new AbortController();
          let settled = false;
          attempt.onClose(() => settled || abort.abort());
          return send(this.clientWith(keys), { abortSignal: abort.signal }).finally(() => (settled = true));
        });
      } catch (error) {
        scope.throwIfClosed();
        if (tried >= tries || !mayPass(error)) throw this.fault(request, keys, error);
      }
      await scope.sleep(
        Math.min(FIRST_PAUSE * 2 ** (tried - 1), longest * 1000) * (0.5 + scope.runtime.random.float() / 2),
      );
    }
  }

  private async pace(scope: Scope, { action, bytes = 0 }: Request): Promise<void> {
    const now = scope.runtime.clock.now();
    const costs: [Parameter, number][] = [
      ['requests_per_second', 1],
      [`${action}_requests_per_second`, 1],
      [action === 'write' ? 'max_send_bytes_per_second' : 'max_recv_bytes_per_second', bytes],
    ];
    let start = now;
    for (const [limit, cost] of costs) {
      const rate = this.location.parameters[limit];
      if (!rate || !cost) continue;
      const free = Math.max(now, this.freeAt.get(limit) ?? now);
      this.freeAt.set(limit, free + (1000 * cost) / rate);
      start = Math.max(start, free);
    }
    if (start > now) await scope.sleep(start - now);
  }

  /** The SDK keeps the keys that it was first given, so new keys get a new client, on the same connections. */
  private clientWith(keys: Keys): S3Client {
    if (this.current?.keys === JSON.stringify(keys)) return this.current.client;
    const { region, headers } = this.location;
    const client = new S3Client({
      endpoint: this.endpoint,
      region,
      credentials: { ...keys },
      forcePathStyle: !this.hostNamesBucket,
      maxAttempts: 1,
      // Many stores know only Content-MD5.
      requestChecksumCalculation: 'WHEN_REQUIRED',
      responseChecksumValidation: 'WHEN_REQUIRED',
      expectContinueHeader: false,
      requestHandler: new NodeHttpHandler({
        httpAgent: this.agent,
        httpsAgent: this.agent as HttpsAgent,
        connectionTimeout: this.settings.connect_timeout * 1000,
      }),
    });
    client.middlewareStack.add(
      (next, { commandName = '' }) =>
        (args) => {
          // S3 refuses the headers that describe a new object on any other request.
          const creates = /^(PutObject|CreateMultipartUpload)/.test(commandName);
          const fitting = headers.filter(
            ([name]) => creates || !/^x-amz-(storage-class|acl|tagging|server-side-encryption(?!-customer))/.test(name),
          );
          Object.assign((args.request as { headers: object }).headers, Object.fromEntries(fitting));
          return next(args);
        },
      { step: 'build' },
    );
    this.current = { keys: JSON.stringify(keys), client };
    return client;
  }

  private fault({ action, subject }: Request, { secretAccessKey, sessionToken }: Keys, error: unknown): Fault {
    const status = statusOf(error);
    let cause = describeError(error).split('\n')[0] || (codeOf(error) ?? 'no answer');
    if (status && status >= 300) cause = `HTTP ${status} ${(error as Error).name}: ${cause}`;
    for (const secret of [secretAccessKey, sessionToken]) if (secret) cause = cause.replaceAll(secret, '***');
    return new StoreFault(`Cannot ${action} ${this.location.bucket}/${subject} at ${this.endpoint}: ${cause}`);
  }
}
