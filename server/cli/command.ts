import type { Bytes } from '../runtime/bytes.js';
import { Fault } from '../runtime/faults.js';
import type { Scope } from '../runtime/scope.js';
import type { Session } from './session.js';

export interface Command {
  /** What follows the name. */
  readonly syntax: string;
  readonly summary: string;
  readonly details?: string;
  /** The least and the most arguments; any number if left out. */
  readonly arity?: readonly [least: number, most: number];
  /** What the Tab key offers for an argument. */
  readonly words?: readonly string[] | (() => readonly string[]);
  /** `scope` closes on Ctrl-C. */
  run(scope: Scope, session: Session, args: readonly Bytes[]): Promise<void> | void;
}

export type Commands = Readonly<Record<string, Command>>;

export const usageOf = (name: string, { syntax }: Command): string => `${name} ${syntax}`.trim();

/** The command failed. Shown on stderr after `ERROR: `, followed by the lines of advice. */
export class CommandError extends Fault {
  constructor(message: string, ...advice: string[]) {
    super([message, ...advice].join('\n'));
  }
}

/** The command failed, and scripts know its message without the `ERROR: `. */
export class BareError extends Fault {}

/** The arguments do not fit the syntax, which is shown on stdout, followed by the cause if there is one. */
export class UsageError extends Fault {}

/** Takes the keywords out of the arguments, wherever they stand. */
export function takeKeywords<const Keyword extends string>(args: readonly Bytes[], ...keywords: Keyword[]) {
  const has = Object.fromEntries(keywords.map((keyword) => [keyword, args.includes(keyword)]));
  return { has: has as Record<Keyword, boolean>, rest: args.filter((arg) => !Object.hasOwn(has, arg)) };
}

/** A plain decimal number, not below zero. */
export const parseAmount = (text: string): number | undefined =>
  /^(\d+\.?\d*|\.\d+)$/.test(text) && Number.isFinite(Number(text)) ? Number(text) : undefined;

/** Looks up a word that the user typed, which may be one like `constructor`. */
export const lookUp = <T>(table: Readonly<Record<string, T>>, word: string): T | undefined =>
  Object.hasOwn(table, word) ? table[word] : undefined;
