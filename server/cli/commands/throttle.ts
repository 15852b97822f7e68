import { getThrottles, throttleTag, unthrottle } from '../../client/management/throttles.js';
import { Priority } from '../../protocol/settings.js';
import type { Bytes } from '../../runtime/bytes.js';
import type { Scope } from '../../runtime/scope.js';
import { type Command, CommandError, type Commands, lookUp, parseAmount, UsageError } from '../command.js';
import type { Session } from '../session.js';
import { printable } from '../tokens.js';

const PRIORITIES: Readonly<Record<string, Priority>> = {
  batch: Priority.Batch,
  default: Priority.Default,
  immediate: Priority.Immediate,
};
const UNITS: Readonly<Record<string, number>> = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const LONGEST_TAG = 16;

async function turnOn(scope: Scope, session: Session, args: readonly Bytes[]): Promise<void> {
  const [keyword, tag, rateText = '0', durationText = '1h', priorityText = 'default'] = args;
  if (keyword !== 'tag' || !tag || args.length > 5) throw new UsageError();
  if (tag.length > LONGEST_TAG) throw new CommandError(`A tag has at most ${LONGEST_TAG} bytes`);
  const rate = parseAmount(rateText);
  const duration = (parseAmount(durationText.slice(0, -1)) ?? 0) * (lookUp(UNITS, durationText.slice(-1)) ?? 0);
  const priority = lookUp(PRIORITIES, priorityText);
  if (rate === undefined) throw new CommandError(`The rate \`${printable(rateText)}' is not a number of at least 0`);
  if (!duration) throw new CommandError(`The duration \`${printable(durationText)}' is not like 30s, 5m, 1h or 2d`);
  if (priority === undefined) throw new CommandError('The priority must be batch, default or immediate');
  await throttleTag(scope, await session.admin(), tag, { rate, duration, priority });
  session.print(`Tag \`${printable(tag)}' has been throttled`);
}

async function turnOff(scope: Scope, session: Session, args: readonly Bytes[]): Promise<void> {
  let tag: Bytes | undefined;
  let priority: Priority | undefined;
  let kind = 'manual';
  if (args.length === 0) throw new UsageError();
  for (let i = 0; i < args.length; i++) {
    const word = args[i]!;
    if (word === 'tag' && tag === undefined && i + 1 < args.length) tag = args[++i];
    else if (['all', 'auto', 'manual'].includes(word)) kind = word;
    else if (priority === undefined && Object.hasOwn(PRIORITIES, word)) priority = PRIORITIES[word];
    else throw new UsageError();
  }
  const found = kind !== 'auto' && (await unthrottle(scope, await session.admin(), { tag, priority }));
  if (tag !== undefined) {
    session.print(found ? `Unthrottled tag \`${printable(tag)}'` : `Tag \`${printable(tag)}' was not throttled`);
  } else {
    session.print(found ? 'Unthrottled all throttled tags' : 'There were no tags being throttled');
  }
}

async function list(scope: Scope, session: Session, args: readonly Bytes[]): Promise<void> {
  const [kind = 'throttled', limit = '100'] = /^\d+$/.test(args[0] ?? '') ? [undefined, ...args] : args;
  const known = ['throttled', 'recommended', 'all'].includes(kind);
  if (!known || !/^[1-9]\d*$/.test(limit) || args.length > 2) throw new UsageError();
  const throttles = kind === 'recommended' ? [] : await getThrottles(scope, await session.admin());
  if (throttles.length === 0) return session.print(`There are no ${kind === 'all' ? 'throttled' : kind} tags`);
  const now = scope.runtime.clock.wallTime();
  const row = (rate: string, seconds: string, priority: string, tag: string) =>
    `  ${rate.padStart(12)} | ${seconds.padStart(14)} | ${priority.padEnd(9)} | ${tag}`;
  session.print('Throttled tags:', '', row('Rate (txn/s)', 'Expiration (s)', 'Priority', 'Tag'));
  for (const { tag, rate, priority, until } of throttles.slice(0, Number(limit))) {
    const name = Object.keys(PRIORITIES).find((word) => PRIORITIES[word] === priority) ?? `${priority}`;
    session.print(row(`${rate}`, `${Math.ceil((until - now) / 1000)}`, name, printable(tag)));
  }
  if (throttles.length > Number(limit)) session.print('', `Shown: ${limit} of ${throttles.length}.`);
}

function setAutomatic(enable: boolean): Command['run'] {
  return (_scope, session, args) => {
    if (args.length !== 1 || args[0] !== 'auto') throw new UsageError();
    if (enable) throw new CommandError('Automatic tag throttling is not supported by this engine.');
    session.print('Automatic tag throttling has been disabled');
  };
}

const ACTIONS = { on: turnOn, off: turnOff, list, enable: setAutomatic(true), disable: setAutomatic(false) };

export const throttleCommands: Commands = {
  throttle: {
    syntax: 'on tag <TAG> [RATE] [DURATION] [PRIORITY]|off [all|tag <TAG>] [PRIORITY]|list [LIMIT]',
    summary: 'limit how fast transactions with a tag may start',
    details: [
      '  RATE       transactions a second across the cluster; 0 unless given',
      '  DURATION   such as 30s, 5m, 1h or 2d; 1h unless given',
      '  PRIORITY   batch, default or immediate; that priority and the lower ones are held back',
    ].join('\n'),
    words: ['on', 'off', 'list', 'tag', 'all', ...Object.keys(PRIORITIES)],
    run(scope, session, [word = '', ...args]) {
      const action = lookUp(ACTIONS, word);
      if (!action) throw new UsageError();
      return action(scope, session, args);
    },
  },
};
