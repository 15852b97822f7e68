import type { Scope } from '../../runtime/scope.js';
import { type Codec, json } from './codec.js';

/** One instance of a service. */
export interface Endpoint {
  readonly address: string;
  readonly id: number;
}

/** The id of the services that every server process has, once: the worker and the coordinator. */
export const WELL_KNOWN_ID = 0;

export interface Method<Request, Reply> {
  /** Its number on the wire. */
  readonly code: number;
  readonly name: string;
  readonly request: Codec<Request>;
  readonly reply: Codec<Reply>;
}

/** Who made a request. */
export interface Caller {
  readonly address: string;
  /** Closes when the request is answered or withdrawn, its connection is lost, or the role that serves it ends. */
  readonly scope: Scope;
}

type Signature<Request = unknown, Reply = unknown> = Pick<Method<Request, Reply>, 'request' | 'reply'>;

export type Service = Readonly<Record<string, Method<unknown, unknown>>>;

/** Requests and replies are shared, not copied, within a process, so neither side may change them. */
export type Handlers<S extends Service> = {
  readonly [Name in keyof S]: S[Name] extends Method<infer Request, infer Reply>
    ? (request: Request, caller: Caller) => Reply | Promise<Reply>
    : never;
};

export const method = <Request, Reply>(request: Codec<Request>, reply: Codec<Reply>) => ({ request, reply });
export const jsonMethod = <Request, Reply>() => method(json<Request>(), json<Reply>());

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
