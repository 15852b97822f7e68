import type { IncomingMessage, ServerResponse } from 'node:http';
import { parse as parseYaml } from 'yaml';
import { messageOf } from '../../kube/client.js';
import { basePath } from './discovery.js';
import { ApiError, noSuchPath } from './errors.js';
import type { Kind } from './kind.js';
import { decodeProtobuf, PROTOBUF } from './protobuf.js';

const MAX_BODY_BYTES = 3 * 1024 * 1024;

/** What the URL of a request names. */
export interface Target {
  kind: Kind;
  namespace?: string;
  name?: string;
  subresource?: string;
  query: URLSearchParams;
}

export const urlOf = (request: IncomingMessage): URL => new URL(`https://sandbox${request.url}`);

export function parseTarget(kinds: readonly Kind[], { pathname, searchParams }: URL): Target {
  for (const kind of kinds) {
    if (!pathname.startsWith(`${basePath(kind)}/`)) continue;
    const steps = pathname.slice(basePath(kind).length).split('/').filter(Boolean).map(decodeURIComponent);
    const namespace = !kind.clusterScoped && steps[0] === 'namespaces' ? steps.splice(0, 2)[1] : undefined;
    const [plural, name, subresource, ...excess] = steps;
    if (plural !== kind.plural || excess.length > 0) continue;
    if (subresource && !kind.subresources?.includes(subresource)) continue;
    return { kind, namespace, name, subresource, query: searchParams };
  }
  throw noSuchPath();
}

export const flag = (query: URLSearchParams, name: string): boolean => /^(true|1)$/i.test(query.get(name) ?? '');

export function integer(query: URLSearchParams, name: string): number | undefined {
  const text = query.get(name);
  if (text && !/^\d+$/.test(text)) throw new ApiError('BadRequest', `${name} must be a whole number, not "${text}"`);
  return text ? Number(text) : undefined;
}

export const mediaTypeOf = (request: IncomingMessage): string =>
  (request.headers['content-type'] ?? '').replace(/\s*;.*/, '');

export async function readBody(request: IncomingMessage): Promise<unknown> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size <= MAX_BODY_BYTES) chunks.push(chunk);
  }
  if (size > MAX_BODY_BYTES) throw new ApiError('RequestEntityTooLarge', `limit is ${MAX_BODY_BYTES} bytes`);
  if (size === 0) return undefined;

  const body = Buffer.concat(chunks);
  const mediaType = mediaTypeOf(request);
  if (mediaType === PROTOBUF) return decodeProtobuf(body);
  try {
    return mediaType.endsWith('yaml') ? parseYaml(body.toString()) : JSON.parse(body.toString());
  } catch (error) {
    throw new ApiError('BadRequest', `cannot decode the body of the request: ${messageOf(error)}`);
  }
}

export function sendJson(response: ServerResponse, code: number, body: object): void {
  response.writeHead(code, { 'content-type': 'application/json' }).end(`${JSON.stringify(body)}\n`);
}
