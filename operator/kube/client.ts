/**
 * Requests to the Kubernetes API. The library supplies addresses and credentials; its typed clients are not used,
 * since they drop fields that they do not know from a user's templates and cannot be given a time limit.
 */
import http from 'node:http';
import https from 'node:https';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import type { KubeConfig, KubernetesObject, V1ObjectMeta } from '@kubernetes/client-node';
import { PACKAGE_VERSION } from '../../server/protocol/release.js';

/** `T` is the type of the kind's objects. */
export interface Kind<T extends KubernetesObject = KubernetesObject> {
  readonly apiVersion: string;
  readonly kind: string;
  readonly plural: string;
  readonly example?: T;
}

export interface Ref {
  readonly namespace: string;
  readonly name: string;
}

/** An object as the API returns it. */
export type Stored<T extends KubernetesObject = KubernetesObject> = T & {
  metadata: V1ObjectMeta & Ref & { uid: string; resourceVersion: string };
};

/** With no namespace, all of them. */
export interface Scope {
  readonly namespace?: string;
  readonly labelSelector?: string;
}

export interface WatchEvent<T extends KubernetesObject> {
  readonly type: 'ADDED' | 'MODIFIED' | 'DELETED' | 'BOOKMARK';
  readonly object: Stored<T>;
}

export class ApiError extends Error {
  constructor(
    readonly code: number,
    message: string,
  ) {
    super(message);
  }
}

export function hasCode(error: unknown, ...codes: number[]): boolean {
  return error instanceof ApiError && codes.includes(error.code);
}

export function messageOf(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return String((error as { message?: unknown } | undefined)?.message ?? error);
}

/** The right to act, which ends for good. */
export interface Term {
  readonly signal: AbortSignal;
  /** Throws once the term is over, even if no timer has had the chance to say so. */
  check(): void;
}

export function termUntil(signal: AbortSignal): Term {
  return { signal, check: () => signal.throwIfAborted() };
}

const WATCH_SECONDS = 240;
const PAGE_SIZE = 100;

/** Saves a TLS handshake for each request of a burst. Idle connections end before a server would drop them. */
const pool = new https.Agent({ keepAlive: true, timeout: 3000 });

type Query = Record<string, string | number | undefined>;

function pathOf(kind: Kind, { namespace, name }: Partial<Ref>, query: Query = {}, subresource?: string): string {
  const segments = [...(namespace ? ['namespaces', namespace] : []), kind.plural, name, subresource];
  const path = segments.flatMap((segment) => (segment ? [encodeURIComponent(segment)] : [])).join('/');
  const given = Object.entries(query).flatMap(([key, value]) => (value ? [[key, String(value)]] : []));
  const search = given.length > 0 ? `?${new URLSearchParams(Object.fromEntries(given))}` : '';
  return `/${kind.apiVersion === 'v1' ? 'api' : 'apis'}/${kind.apiVersion}/${path}${search}`;
}

const namespaceIn = (path: string) =>
  /^\/(?:api|apis\/[^/]+)\/[^/]+\/namespaces\/([^/]+)\/./.exec(new URL(path, 'http://api').pathname)?.[1];

export function requireNamespace(own: string, asked: string | undefined): void {
  if (asked !== own) throw new Error(`a resource in namespace ${own} may not reach ${asked ?? 'beyond it'}`);
}

export class KubeClient {
  constructor(
    private readonly config: KubeConfig,
    private readonly term: Term,
    private readonly timeLimitMs = 30_000,
    private readonly onlyNamespace?: string,
  ) {}

  /** A client that refuses every request for anything outside the namespace. */
  confinedTo(namespace: string): KubeClient {
    return new KubeClient(this.config, this.term, this.timeLimitMs, namespace);
  }

  async get<T extends KubernetesObject>(kind: Kind<T>, ref: Ref): Promise<Stored<T> | undefined> {
    try {
      return await this.call('GET', pathOf(kind, ref));
    } catch (error) {
      if (hasCode(error, 404)) return undefined;
      throw error;
    }
  }

  /** `keep` sees each object as its page arrives, and gives what is to be held of it. */
  async list<T extends KubernetesObject>(
    kind: Kind<T>,
    { namespace, labelSelector }: Scope,
    keep = (object: Stored<T>) => object,
  ): Promise<{ items: Stored<T>[]; resourceVersion: string }> {
    type Page = { items: Stored<T>[]; metadata: { resourceVersion: string; continue?: string } };
    const items: Stored<T>[] = [];
    for (let next: string | undefined; ;) {
      const query = { labelSelector, limit: PAGE_SIZE, continue: next };
      const page: Page = await this.call('GET', pathOf(kind, { namespace }, query));
      items.push(...page.items.map(keep));
      next = page.metadata.continue;
      if (!next) return { items, resourceVersion: page.metadata.resourceVersion };
    }
  }

  /** A misspelled field is refused, not dropped. */
  create<T extends KubernetesObject>(kind: Kind<T>, object: T): Promise<Stored<T>> {
    const path = pathOf(kind, { namespace: object.metadata?.namespace }, { fieldValidation: 'Strict' });
    return this.call('POST', path, { ...object, apiVersion: kind.apiVersion, kind: kind.kind });
  }

  /** Fails with 409 unless `object` carries the latest resource version. */
  replace<T extends KubernetesObject>(kind: Kind<T>, object: Stored<T>, subresource?: 'status'): Promise<Stored<T>> {
    const body = { ...object, apiVersion: kind.apiVersion, kind: kind.kind };
    const query = subresource ? {} : { fieldValidation: 'Strict' };
    return this.call('PUT', pathOf(kind, object.metadata, query, subresource), body);
  }

  /** A JSON merge patch. A `uid` or `resourceVersion` in its metadata is a precondition. */
  patch<T extends KubernetesObject>(kind: Kind<T>, ref: Ref, patch: object): Promise<Stored<T>> {
    return this.call('PATCH', pathOf(kind, ref), patch);
  }

  /** What the API would store if the object were created or, with a resource version, replaced. Stores nothing. */
  rehearse<T extends KubernetesObject>(kind: Kind<T>, object: T): Promise<Stored<T>> {
    const { namespace, name, resourceVersion } = object.metadata ?? {};
    const query = { fieldValidation: 'Strict', dryRun: 'All' };
    const path = pathOf(kind, { namespace, name: resourceVersion && name }, query);
    return this.call(resourceVersion ? 'PUT' : 'POST', path, {
      ...object,
      apiVersion: kind.apiVersion,
      kind: kind.kind,
    });
  }

  /** Deletes this very object, never a later one of the same name. */
  async delete(kind: Kind, { metadata }: Stored): Promise<void> {
    const options = { apiVersion: 'v1', kind: 'DeleteOptions', preconditions: { uid: metadata.uid } };
    // Left to itself, a Job would leave its pods behind.
    await this.call('DELETE', pathOf(kind, metadata), { ...options, propagationPolicy: 'Background' });
  }

  /** The last lines that a container has printed. */
  async log(pod: Ref, container: string): Promise<string> {
    const path = pathOf({ apiVersion: 'v1', kind: 'Pod', plural: 'pods' }, pod, { container, tailLines: 100 }, 'log');
    return text(await this.send('GET', path, undefined, this.timeLimitMs));
  }

  /** Yields changes after `resourceVersion` until the server ends the stream. Throws 410 if that version is too old. */
  async *watch<T extends KubernetesObject>(
    kind: Kind<T>,
    { namespace, labelSelector }: Scope,
    resourceVersion: string,
  ): AsyncGenerator<WatchEvent<T>> {
    const query = {
      watch: 'true',
      allowWatchBookmarks: 'true',
      timeoutSeconds: WATCH_SECONDS,
      labelSelector,
      resourceVersion,
    };
    const path = pathOf(kind, { namespace }, query);
    const response = await this.send('GET', path, undefined, WATCH_SECONDS * 1000 + this.timeLimitMs);
    // Probes find a server that vanished without closing the connection.
    response.socket?.setKeepAlive(true, 15_000);
    try {
      for await (const line of createInterface({ input: response })) {
        if (!line) continue;
        const event = JSON.parse(line);
        if (event.type === 'ERROR') throw new ApiError(event.object.code, event.object.message);
        yield event;
      }
    } finally {
      response.destroy();
    }
  }

  private async call<T>(method: string, path: string, body?: object): Promise<T> {
    return JSON.parse(await text(await this.send(method, path, body, this.timeLimitMs)));
  }

  private async send(method: string, path: string, body: object | undefined, limitMs: number) {
    if (this.onlyNamespace !== undefined) requireNamespace(this.onlyNamespace, namespaceIn(path));
    const { server, proxyUrl } = this.config.getCurrentCluster() ?? {};
    if (!server) throw new Error('the kubeconfig names no cluster');
    const payload = body && JSON.stringify(body);
    const headers = {
      Accept: 'application/json',
      'User-Agent': `fdb-operator/${PACKAGE_VERSION}`,
      ...(payload && {
        'Content-Type': method === 'PATCH' ? 'application/merge-patch+json' : 'application/json',
        'Content-Length': Buffer.byteLength(payload),
      }),
    };
    const options: https.RequestOptions = { method, headers };
    await this.config.applyToHTTPSOptions(options);
    const secure = !server.startsWith('http:');
    if (secure && !proxyUrl) options.agent = pool;
    this.term.check();
    const response = await new Promise<http.IncomingMessage>((resolve, reject) => {
      const transport = secure ? https : http;
      const url = server.replace(/\/$/, '') + path;
      const request = transport.request(url, { ...options, signal: this.term.signal }, resolve);
      const timer = setTimeout(() => request.destroy(new Error('the Kubernetes API did not answer in time')), limitMs);
      request.on('close', () => clearTimeout(timer));
      request.on('error', reject);
      request.end(payload);
    });
    const code = response.statusCode ?? 0;
    if (code < 300) return response;
    throw new ApiError(code, refusal(await text(response)) || `the Kubernetes API answered ${code}`);
  }
}

function refusal(body: string): string | undefined {
  try {
    return JSON.parse(body).message;
  } catch {
    return body.trim().slice(0, 200);
  }
}
