import { lockDatabase, unlockDatabase } from '../../client/management/lock.js';
import { isError } from '../../protocol/errors.js';
import { HEX, randomText } from '../../runtime/random.js';
import { CommandError, type Commands, UsageError } from '../command.js';

const UID_DIGITS = 32;

export const lockCommands: Commands = {
  lock: {
    syntax: '',
    summary: 'refuse every transaction that is not lock-aware',
    details: "Prints the UID that `unlock' needs. `status json' shows it too, in database_lock_state.",
    arity: [0, 0],
    async run(scope, session) {
      const uid = randomText(scope.runtime.random, UID_DIGITS, HEX);
      session.print(`Locking database with lockUID: ${uid}`);
      await lockDatabase(scope, await session.admin(), uid);
      session.print('Database locked.');
    },
  },
  unlock: {
    syntax: '<UID>',
    summary: 'lift the lock with this UID',
    details: 'Restore and disaster recovery lock a database too. Unlocking it under them can leave it inconsistent.',
    arity: [1, 1],
    async run(scope, session, [uid = '']) {
      if (uid.length !== UID_DIGITS || /[^0-9a-f]/i.test(uid))
        throw new UsageError(`A UID has ${UID_DIGITS} hex digits.`);
      try {
        await unlockDatabase(scope, await session.admin(), uid.toLowerCase());
      } catch (error) {
        if (!isError(error, 'database_locked')) throw error;
        throw new CommandError(`${error.message} (${error.code})`, "The lock has another UID; `status json' shows it.");
      }
      session.print('Database unlocked.');
    },
  },
};
