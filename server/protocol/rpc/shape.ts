// Checks parsed JSON against a type. Written out because loading zod would double the start-up of fdbcli.
import { BadInput } from './wire.js';

/** A message that is whole, so that those after it can still be read, but is not what its method takes or gives. */
export class IllTyped extends BadInput {
  private path = '';

  constructor(private readonly expected: string) {
    super(`the message must be ${expected}`);
  }

  inside(step: string | number): this {
    this.path = String(step).slice(0, 50) + (this.path && `.${this.path}`);
    this.message = `${this.path} must be ${this.expected}`;
    return this;
  }
}

/** Throws `IllTyped` unless the value is a `T`. */
export interface Shape<T> {
  (value: unknown): void;
  /** Never set. It makes the compiler refuse a shape that is narrower or wider than its type. */
  readonly exactly?: (value: T) => T;
}

export function passing<T>(expected: string, test: (value: unknown) => boolean): Shape<T> {
  return (value) => {
    if (!test(value)) throw new IllTyped(expected);
  };
}

export const none = passing<void>('empty', (value) => value === undefined);
export const boolean = passing<boolean>('true or false', (value) => typeof value === 'boolean');
export const number = passing<number>('a number', Number.isFinite);
export const whole = passing<number>('a whole number', (value) => Number.isSafeInteger(value) && Number(value) >= 0);

export const stringThat = (expected: string, test: (text: string) => boolean): Shape<string> =>
  passing(expected, (value) => typeof value === 'string' && test(value));

export const string = stringThat('a string', () => true);
export const bytes = stringThat('a string of bytes', (text) => !/[\u0100-\uffff]/.test(text));

export const oneOf = <const T>(...values: readonly T[]): Shape<T> =>
  passing(`one of ${values.join(', ')}`, (value) => values.includes(value as T));

export function optional<T>(shape: Shape<T>): Shape<T | undefined> {
  return (value) => value === undefined || shape(value);
}

type Check = (value: unknown) => void;

function checkPart(check: Check, value: unknown, step: string | number): void {
  try {
    check(value);
  } catch (error) {
    throw error instanceof IllTyped ? error.inside(step) : error;
  }
}

function fieldsOf(value: unknown): Record<string, unknown> {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) throw new IllTyped('an object');
  return value as Record<string, unknown>;
}

export function list<T>(item: Shape<T>, least = 0): Shape<readonly T[]> {
  return (value) => {
    if (!Array.isArray(value) || value.length < least) throw new IllTyped(`a list of ${least} or more`);
    value.forEach((each, i) => checkPart(item, each, i));
  };
}

export function tuple<T extends readonly unknown[]>(...items: { [I in keyof T]: Shape<T[I]> }): Shape<Readonly<T>> {
  return (value) => {
    if (!Array.isArray(value) || value.length !== items.length) throw new IllTyped(`a list of ${items.length}`);
    items.forEach((item, i) => checkPart(item, value[i], i));
  };
}

export function record<T>(item: Shape<T>): Shape<Readonly<Record<string, T>>> {
  return (value) => Object.entries(fieldsOf(value)).forEach(([name, each]) => checkPart(item, each, name));
}

/** An object that has these fields, and keeps any others unchecked. */
export function including<T = unknown>(fields: Readonly<Record<string, Check>>): Shape<T> {
  const entries = Object.entries(fields);
  return (value) => {
    const given = fieldsOf(value);
    for (const [name, check] of entries) checkPart(check, given[name], name);
  };
}

export type Fields<T> = { readonly [Name in keyof Required<T>]: Shape<T[Name]> };

/** Deletes any other fields, so that nothing unchecked is stored or passed on. */
export function object<T extends object>(fields: Fields<T>): Shape<T> {
  const known = including(fields);
  return (value) => {
    known(value);
    const given = fieldsOf(value);
    for (const name of Object.keys(given)) if (!Object.hasOwn(fields, name)) delete given[name];
  };
}

/** The field `tag` says which of the shapes it is. */
export function variants<T, Tag extends keyof T & string>(
  tag: Tag,
  shapes: Readonly<Record<T[Tag] & string, Check>>,
): Shape<T> {
  const tagged = including({ [tag]: oneOf(...Object.keys(shapes)) });
  return (value) => {
    tagged(value);
    shapes[(value as T)[tag] as T[Tag] & string](value);
  };
}

export function fits(check: Check, value: unknown): boolean {
  try {
    check(value);
    return true;
  } catch (error) {
    if (error instanceof IllTyped) return false;
    throw error;
  }
}
