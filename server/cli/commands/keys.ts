import { administer } from '../../client/management/admin.js';
import type { Txn } from '../../client/txn.js';
import { fdbError } from '../../protocol/errors.js';
import { HIGHEST_LEAST_VERSION } from '../../protocol/settings.js';
import { LEAST_VERSION_KEY, SPECIAL_KEYS_BEGIN, SYSTEM_KEYS_BEGIN } from '../../protocol/system-keys.js';
import { leastVersionValue } from '../../protocol/versions.js';
import { type Bytes, keyAfter, prefixRange, type Row } from '../../runtime/bytes.js';
import type { Scope } from '../../runtime/scope.js';
import { type Command, CommandError, type Commands, UsageError } from '../command.js';
import type { Session } from '../session.js';
import { printable } from '../tokens.js';

const DEFAULT_LIMIT = 25;
const RECOVERY_POLL_INTERVAL = 100;

const quote = (bytes: Bytes) => `\`${printable(bytes)}'`;

async function write(scope: Scope, session: Session, change: (txn: Txn) => void): Promise<void> {
  if (!session.writeMode) throw new CommandError('writemode must be enabled to set or clear keys in the database.');
  const committed = await session.transact(scope, async (txn) => {
    change(txn);
    if (session.open) return undefined;
    await txn.commit();
    return txn;
  });
  if (committed) session.printCommitted(committed);
}

/** A prefix of nothing but \xff bytes has no key after it, so it stands for the whole of its key space. */
function endOfPrefix(prefix: Bytes): Bytes {
  if (prefix === '') return SYSTEM_KEYS_BEGIN;
  if (prefix === SYSTEM_KEYS_BEGIN) return SPECIAL_KEYS_BEGIN;
  return /^\xff+$/.test(prefix) ? `${prefix}\xff` : prefixRange(prefix).end;
}

/** A limit of 0 means none. */
async function readRows(txn: Txn, begin: Bytes, end: Bytes, limit: number): Promise<Row[]> {
  if (begin > end) throw fdbError('inverted_range');
  const rows: Row[] = [];
  for (;;) {
    const page = await txn.getRange(begin, end, { rows: limit === 0 ? undefined : limit - rows.length });
    for (const row of page.rows) rows.push(row);
    if (!page.more || rows.length === limit) return rows;
    begin = keyAfter(rows.at(-1)![0]);
  }
}

function rangeCommand(summary: string, format: (key: Bytes, value: Bytes) => string): Command {
  return {
    syntax: '<BEGINKEY> [ENDKEY] [LIMIT]',
    summary,
    details: `ENDKEY is not included. Without it, shows the keys that start with BEGINKEY.\nLIMIT is ${DEFAULT_LIMIT} unless given, and 0 means none.`,
    arity: [1, 3],
    async run(scope, session, [begin = '', end = endOfPrefix(begin), text = `${DEFAULT_LIMIT}`]) {
      if (!/^\d{1,9}$/.test(text)) throw new CommandError('bad limit');
      const limit = Number(text);
      const rows = await session.transact(scope, (txn) => readRows(txn, begin, end, limit));
      session.print('', limit === 0 ? 'Range not limited' : `Range limited to ${limit} keys`);
      for (const [key, value] of rows) session.print(format(key, value));
      session.print('');
    },
  };
}

async function advanceVersion(scope: Scope, session: Session, [text = '']: readonly Bytes[]): Promise<void> {
  if (!/^\d+$/.test(text) || Number(text) >= HIGHEST_LEAST_VERSION) {
    throw new UsageError(`A version is a whole number below ${HIGHEST_LEAST_VERSION}.`);
  }
  const admin = await session.admin();
  const attempt = async (txn: Txn) => {
    const version = await txn.getReadVersion();
    if (version <= Number(text)) txn.set(LEAST_VERSION_KEY, leastVersionValue(Number(text) + 1));
    return version;
  };
  for (; ; await scope.sleep(RECOVERY_POLL_INTERVAL)) {
    const version = await administer(scope, admin, attempt);
    if (version > Number(text)) return session.print(`Current read version is ${version}`);
  }
}

export const keyCommands: Commands = {
  get: {
    syntax: '<KEY>',
    summary: 'show the value of a key',
    arity: [1, 1],
    async run(scope, session, [key = '']) {
      const value = await session.transact(scope, (txn) => txn.get(key));
      session.print(value === undefined ? `${quote(key)}: not found` : `${quote(key)} is ${quote(value)}`);
    },
  },
  getrange: rangeCommand('show the keys and values in a range', (key, value) => `${quote(key)} is ${quote(value)}`),
  getrangekeys: rangeCommand('show the keys in a range', quote),
  getversion: {
    syntax: '',
    summary: 'show the read version',
    arity: [0, 0],
    run: async (scope, session) => session.print(`${await session.transact(scope, (txn) => txn.getReadVersion())}`),
  },
  advanceversion: {
    syntax: '<VERSION>',
    summary: 'raise the version above this one, by a recovery',
    details: 'After a restore, this keeps new versionstamps greater than the restored ones. It cannot be undone.',
    arity: [1, 1],
    run: advanceVersion,
  },
  set: {
    syntax: '<KEY> <VALUE>',
    summary: 'give a key a value',
    details: "Needs `writemode on'. See `help escaping' for spaces and binary data.",
    arity: [2, 2],
    run: (scope, session, [key = '', value = '']) => write(scope, session, (txn) => txn.set(key, value)),
  },
  clear: {
    syntax: '<KEY>',
    summary: 'remove a key, if it exists',
    details: "Needs `writemode on'.",
    arity: [1, 1],
    run: (scope, session, [key = '']) => write(scope, session, (txn) => txn.clear(key)),
  },
  clearrange: {
    syntax: '<BEGINKEY> <ENDKEY>',
    summary: 'remove every key in a range',
    details: "ENDKEY is not included. Needs `writemode on'.",
    arity: [2, 2],
    run: (scope, session, [begin = '', end = '']) => write(scope, session, (txn) => txn.clearRange({ begin, end })),
  },
  writemode: {
    syntax: '<on|off>',
    summary: 'allow or forbid set, clear and clearrange',
    details: 'It is off when fdbcli starts, to guard against slips.',
    arity: [1, 1],
    words: ['on', 'off'],
    run(_scope, session, [state]) {
      if (state !== 'on' && state !== 'off') throw new UsageError();
      session.writeMode = state === 'on';
    },
  },
};
