import type { IncomingMessage, ServerResponse } from 'node:http';
import type { V1DeleteOptions, V1Eviction } from '@kubernetes/client-node';
import { fromModel } from '../../manifests/schema.js';
import { ApiError } from './errors.js';
import { qualifiedName } from './kind.js';
import { patched } from './patch.js';
import { selectorOf, toList } from './reads.js';
import type { Registry, WriteOptions } from './registry.js';
import { integer, mediaTypeOf, readBody, sendJson, type Target } from './request.js';
import { evict } from './scheduling.js';
import { schemaErrors } from './schema.js';

const DELETE_OPTIONS = await fromModel('V1DeleteOptions');

/** Answers create, update, patch and delete. */
export async function serveWrite(
  registry: Registry,
  target: Target,
  request: IncomingMessage,
  response: ServerResponse,
) {
  const { kind, namespace, name, subresource, query } = target;
  if (kind.readOnly) throw new ApiError('MethodNotAllowed', `${qualifiedName(kind)} are built into the sandbox`);
  const body = await readBody(request);
  const options: WriteOptions = {
    subresource,
    dryRun: query.has('dryRun'),
    fieldValidation: query.get('fieldValidation') ?? undefined,
    warn: (text) => response.appendHeader('warning', `299 - ${JSON.stringify(text.replace(/[^ -~]/g, '?'))}`),
  };

  const write = (): object => {
    const { method } = request;
    if (subresource === 'eviction') {
      if (method !== 'POST') throw new ApiError('MethodNotAllowed', 'an eviction can only be created');
      return evict(
        registry,
        { namespace, name: name! },
        deleteOptions(query, (body as V1Eviction | undefined)?.deleteOptions),
      );
    }
    if (method === 'POST' && !name) return registry.create(kind, namespace, body, options);
    if (method === 'PUT' && name) return registry.update(kind, { namespace, name }, body, options);
    if (method === 'PATCH' && name) {
      const result = patched(kind, registry.get(kind, { namespace, name }), mediaTypeOf(request), body);
      return registry.update(kind, { namespace, name }, result, options);
    }
    if (method === 'DELETE' && !subresource && (namespace || kind.clusterScoped)) {
      const deletion = deleteOptions(query, body);
      if (name) return registry.delete(kind, { namespace, name }, deletion);
      const doomed = registry.store.list(kind, namespace).filter(selectorOf(target));
      return toList(
        target,
        doomed.map(({ metadata }) => registry.delete(kind, metadata, deletion)),
        registry.store,
      );
    }
    throw new ApiError('MethodNotAllowed', 'the server does not allow this method on the requested resource');
  };
  const answer = write();
  await registry.store.saved();
  sendJson(response, request.method === 'POST' ? 201 : 200, answer);
}

function deleteOptions(query: URLSearchParams, body: unknown = {}): V1DeleteOptions {
  const [error] = schemaErrors(body, DELETE_OPTIONS);
  if (error) throw new ApiError('BadRequest', `cannot decode the delete options: ${error.message}`);
  return {
    gracePeriodSeconds: integer(query, 'gracePeriodSeconds'),
    propagationPolicy: query.get('propagationPolicy') ?? undefined,
    dryRun: query.getAll('dryRun'),
    ...(body as V1DeleteOptions),
  };
}
