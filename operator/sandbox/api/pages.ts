import { randomUUID } from 'node:crypto';
import { ApiError } from './errors.js';
import type { ApiObject } from './objects.js';
import { integer } from './request.js';

const TOKEN_LIFETIME_MS = 60_000;

export interface Page {
  items: ApiObject[];
  metadata: { resourceVersion: string; continue?: string };
}

/** What is left of each list that is being read, by its token. */
const remainders = new Map<string, Page>();

/** Follows `limit` and `continue`. All pages of a list show the moment at which its first was asked for. */
export function pageOf(query: URLSearchParams, list: () => Page): Page {
  const token = query.get('continue');
  const whole = token ? remainders.get(token) : list();
  if (!whole) throw new ApiError('Expired', 'the continue parameter is too old; start the list again');
  const limit = integer(query, 'limit') || Infinity;
  const { items, metadata } = whole;
  if (items.length <= limit) return whole;
  const next = randomUUID();
  remainders.set(next, { items: items.slice(limit), metadata });
  setTimeout(() => remainders.delete(next), TOKEN_LIFETIME_MS).unref();
  return { items: items.slice(0, limit), metadata: { ...metadata, continue: next } };
}
