import { TransactionOptionCode as Code } from '../../client/options/codes.js';
import { DEFAULT_SETTINGS, withOption } from '../../client/options/settings.js';
import type { Bytes } from '../../runtime/bytes.js';
import { CommandError, type Commands, lookUp, UsageError } from '../command.js';
import type { Option, Session } from '../session.js';
import { printable } from '../tokens.js';

const NO_EFFECT = 'accepted; has no effect on this engine';

const OPTIONS: Readonly<Record<string, readonly [code: Code, effect: string, parameter?: 'NUMBER' | 'TEXT']>> = {
  ACCESS_SYSTEM_KEYS: [Code.AccessSystemKeys, 'read and write the keys from \\xff on'],
  READ_SYSTEM_KEYS: [Code.ReadSystemKeys, 'read the keys from \\xff on'],
  LOCK_AWARE: [Code.LockAware, 'read and write a locked database'],
  READ_LOCK_AWARE: [Code.ReadLockAware, 'read a locked database'],
  PRIORITY_BATCH: [Code.PriorityBatch, 'give way to other transactions'],
  PRIORITY_SYSTEM_IMMEDIATE: [Code.PrioritySystemImmediate, 'start even when the cluster is saturated or nearly full'],
  NEXT_WRITE_NO_WRITE_CONFLICT_RANGE: [Code.NextWriteNoWriteConflictRange, 'the next write makes no reader conflict'],
  READ_YOUR_WRITES_DISABLE: [Code.ReadYourWritesDisable, "reads do not see the transaction's own writes"],
  TIMEOUT: [Code.Timeout, 'fail after this many milliseconds; 0 for never', 'NUMBER'],
  RETRY_LIMIT: [Code.RetryLimit, 'give up after this many retries; -1 for never', 'NUMBER'],
  MAX_RETRY_DELAY: [Code.MaxRetryDelay, 'pause at most this many milliseconds between tries', 'NUMBER'],
  SIZE_LIMIT: [Code.SizeLimit, 'refuse a commit of more bytes than this', 'NUMBER'],
  TAG: [Code.Tag, "label the transaction, for `throttle'", 'TEXT'],
  AUTO_THROTTLE_TAG: [Code.AutoThrottleTag, 'the same as TAG', 'TEXT'],
  CAUSAL_READ_RISKY: [Code.CausalReadRisky, NO_EFFECT],
  CAUSAL_WRITE_RISKY: [Code.CausalWriteRisky, NO_EFFECT],
  READ_AHEAD_DISABLE: [Code.ReadAheadDisable, NO_EFFECT],
  RAW_ACCESS: [Code.RawAccess, NO_EFFECT],
  // Only the controller creates a database here, so all that is left of this option is the one that it implies.
  INITIALIZE_NEW_DATABASE: [Code.CausalWriteRisky, `${NO_EFFECT}; use \`configure new'`],
};

export function describeOptions(): string {
  const rows = Object.entries(OPTIONS).map(([name, [, effect, parameter]]) => ({
    usage: parameter ? `${name} <${parameter}>` : name,
    effect,
  }));
  const width = Math.max(...rows.map(({ usage }) => usage.length));
  return ["Options for `option on':", ...rows.map(({ usage, effect }) => `  ${usage.padEnd(width)}  ${effect}`)].join(
    '\n',
  );
}

function parseOption(name: string, argument: Bytes | undefined): Option {
  const [code, , parameter] = OPTIONS[name]!;
  if (!parameter !== (argument === undefined)) {
    throw new CommandError(`option ${name} ${parameter ? 'expected a parameter' : 'did not expect a parameter'}`);
  }
  const value = parameter === 'NUMBER' && /^-?\d+$/.test(argument!) ? Number(argument) : argument;
  // A bad value is refused now, not by every later transaction.
  withOption(DEFAULT_SETTINGS, code, value);
  return { code, value };
}

function listOptions(session: Session): void {
  const { options } = session.open ?? session;
  if (options.size === 0) return session.warn('There are no options enabled');
  const lines = [...options].map(([name, { value }]) =>
    value === undefined ? name : `${name}: \`${printable(`${value}`)}'`,
  );
  session.print('', 'Currently enabled options:', '', ...lines.sort(), '');
}

export const optionCommands: Commands = {
  option: {
    syntax: '[<on|off> <OPTION> [ARG]]',
    summary: 'turn a transaction option on or off, or list those that are on',
    details:
      "After `begin' an option holds for that transaction alone, and cannot be turned off. Otherwise it holds for every\n" +
      "later transaction. `help options' lists them.",
    arity: [0, 3],
    words: ['on', 'off', ...Object.keys(OPTIONS)],
    run(_scope, session, [state, name, argument]) {
      if (state === undefined) return listOptions(session);
      if ((state !== 'on' && state !== 'off') || name === undefined) throw new UsageError();
      if (!lookUp(OPTIONS, name)) {
        throw new CommandError(
          `invalid option '${printable(name)}'. Try \`help options' for a list of available options.`,
        );
      }
      const { open } = session;
      if (state === 'off') {
        if (argument !== undefined) throw new UsageError();
        if (open) throw new CommandError("Cannot turn option off when using a transaction created with `begin'");
        session.options.delete(name);
        return session.print('Option disabled for all transactions');
      }
      const option = parseOption(name, argument);
      open?.txn.setOption(option.code, option.value);
      (open ?? session).options.set(name, option);
      session.print(`Option enabled for ${open ? 'current transaction' : 'all transactions'}`);
    },
  },
};
