import type { Scope } from '../../runtime/scope.js';
import { type Codec, json } from './codec.js';
import type { Shape } from './shape.js';

/** One instance of a service. */
export interface Endpoint {
  readonly address: string;
  readonly id: number;
}

/** The id of the services that every server process has, once: the worker and the coordinator. */
export const WELL_KNOWN_ID = 0;

/** Which limit an open request counts against. */
export enum Lane {
  Work,
  Watch,
  Control,
}

export interface Method<Request, Reply> {
  /** Its number on the wire. */
  readonly code: number;
  readonly name: string;
  readonly request: Codec<Request>;
  readonly reply: Codec<Reply>;
  readonly lane: Lane;
  /** It changes nothing, so a reply that there is no room for may be refused instead. */
  readonly repeatable: boolean;
  /**
   * Whether the request claims a right, such as to read the system keys. That goes in the lowest bit of the request's
   * number, where a server of the first release does not mind it.
   */
  claims?(request: Request): boolean;
}

/** Who made a request. */
export interface Caller {
  readonly address: string;
  /** Its requests must not wait behind those of clients. */
  readonly isServer: boolean;
  /** Closes when the request is answered or withdrawn, its connection is lost, or the role that serves it ends. */
  readonly scope: Scope;
}

type Signature<Request = unknown, Reply = unknown> = Omit<Method<Request, Reply>, 'code' | 'name'>;

export type Service = Readonly<Record<string, Method<unknown, unknown>>>;

/** Requests and replies are shared, not copied, within a process, so neither side may change them. */
export type Handlers<S extends Service> = {
  readonly [Name in keyof S]: S[Name] extends Method<infer Request, infer Reply>
    ? (request: Request, caller: Caller) => Reply | Promise<Reply>
    : never;
};

export function method<Request, Reply>(
  request: Codec<Request>,
  reply: Codec<Reply>,
  {
    lane = Lane.Work,
    repeatable = false,
    claims,
  }: Partial<Pick<Method<NoInfer<Request>, Reply>, 'lane' | 'repeatable' | 'claims'>> = {},
): Signature<Request, Reply> {
  return { request, reply, lane, repeatable, claims };
}

/** JSON can take twenty times its size once parsed. */
const MAX_JSON_REQUEST_BYTES = 16 * 2 ** 20;

export function jsonMethod<Request, Reply>(
  request: Shape<Request>,
  reply: Shape<Reply>,
  { maxRequestBytes = MAX_JSON_REQUEST_BYTES, repeatable = false } = {},
): Signature<Request, Reply> {
  return method(json(request, maxRequestBytes), json(reply), { lane: Lane.Control, repeatable });
}

const METHODS_PER_SERVICE = 16;

/** `number` is unique to the service. Reordering its methods changes the protocol. */
export function defineService<const S extends Record<string, Signature>>(
  number: number,
  signatures: S,
): { readonly [Name in keyof S]: S[Name] & Pick<Method<never, never>, 'code' | 'name'> } {
  const methods = Object.entries(signatures).map(([name, signature], index) => [
    name,
    { ...signature, name, code: number * METHODS_PER_SERVICE + index },
  ]);
  if (methods.length > METHODS_PER_SERVICE) throw new RangeError(`Service ${number} has too many methods`);
  return Object.fromEntries(methods) as ReturnType<typeof defineService<S>>;
}
