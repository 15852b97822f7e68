import type { IncomingMessage, ServerResponse } from 'node:http';
import { ApiError } from './errors.js';
import { apiVersionOf, type Kind } from './kind.js';
import type { ApiObject } from './objects.js';
import { pageOf, type Page } from './pages.js';
import type { Registry } from './registry.js';
import { flag, integer, sendJson, type Target } from './request.js';
import { parseSelectors, type Selector } from './selectors.js';
import { versionOf, type Change, type Store } from './store.js';
import { toTable } from './table.js';

/** A watcher that falls this far behind is dropped, and catches up by watching again. */
const MAX_UNSENT_BYTES = 16 * 1024 * 1024;
const MAX_WATCH_SECONDS = 3600;

export function selectorOf({ kind, namespace, name, query }: Target): Selector {
  const selected = parseSelectors(kind, query);
  return (object) =>
    object.kind === kind.kind &&
    (!namespace || object.metadata.namespace === namespace) &&
    (!name || object.metadata.name === name) &&
    selected(object);
}

const headerOf = (kind: Kind) => ({ kind: `${kind.kind}List`, apiVersion: apiVersionOf(kind) });

export function toList({ kind }: Target, items: ApiObject[], store: Store): Page {
  return { ...headerOf(kind), metadata: { resourceVersion: String(store.resourceVersion) }, items };
}

/** Answers get, list and watch. */
export async function serveRead(
  registry: Registry,
  target: Target,
  request: IncomingMessage,
  response: ServerResponse,
) {
  const { store } = registry;
  const { kind, namespace, name, query } = target;
  const wantsTable = request.headers.accept?.includes('as=Table');
  const table = (objects: ApiObject[], version: number) =>
    toTable(kind, objects, String(version), query.get('includeObject'));
  const present = (object: ApiObject) => (wantsTable ? table([object], versionOf(object)) : object);
  if (flag(query, 'watch')) return serveWatch(store, target, present, response);

  let answer: object;
  if (name) {
    answer = present(registry.get(kind, { namespace, name }));
  } else {
    const list = () => toList(target, store.list(kind, namespace).filter(selectorOf(target)), store);
    answer = wantsTable ? table(list().items, store.resourceVersion) : { ...headerOf(kind), ...pageOf(query, list) };
  }
  await store.saved();
  sendJson(response, 200, answer);
}

async function serveWatch(
  store: Store,
  target: Target,
  present: (object: ApiObject) => object,
  response: ServerResponse,
) {
  const { kind, query } = target;
  const selected = selectorOf(target);
  const seconds = Math.min(integer(query, 'timeoutSeconds') || Infinity, MAX_WATCH_SECONDS);
  const resumeAt = flag(query, 'sendInitialEvents') ? undefined : integer(query, 'resourceVersion') || undefined;
  const initial = resumeAt ? [] : store.list(kind).filter(selected);
  const start = resumeAt ?? store.resourceVersion;
  await store.saved();
  if (response.closed) return;

  const send = (type: string, object: object) => response.write(`${JSON.stringify({ type, object })}\n`);
  const forward = (changes: Change[]) => {
    for (const { type, object, old } of changes) {
      // An edit that moves an object into or out of the selection looks like its creation or deletion.
      const was = old !== undefined && selected(old);
      const is = type !== 'DELETED' && selected(object);
      if (versionOf(object) > start && (was || is))
        send(was ? (is ? 'MODIFIED' : 'DELETED') : 'ADDED', present(object));
    }
    if (response.writableLength > MAX_UNSENT_BYTES) response.destroy();
  };

  response.writeHead(200, { 'content-type': 'application/json' }).flushHeaders();
  for (const object of initial) send('ADDED', present(object));
  if (flag(query, 'sendInitialEvents')) {
    const metadata = { resourceVersion: String(start), annotations: { 'k8s.io/initial-events-end': 'true' } };
    send('BOOKMARK', { kind: kind.kind, apiVersion: apiVersionOf(kind), metadata });
  }
  try {
    forward(store.changesSince(start));
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    send('ERROR', error.toStatus());
    response.end();
    return;
  }
  const stop = () => {
    clearTimeout(timer);
    store.off('changes', forward);
    response.end();
  };
  const timer = setTimeout(stop, seconds * 1000);
  store.on('changes', forward);
  response.on('close', stop);
}
