import { CommandError, type Commands } from '../command.js';
import type { OpenTransaction, Session } from '../session.js';

/** Takes the open transaction out of the session. */
function close(session: Session): OpenTransaction {
  const { open } = session;
  if (!open) throw new CommandError('No active transaction');
  session.open = undefined;
  return open;
}

export const transactionCommands: Commands = {
  begin: {
    syntax: '',
    summary: 'start a transaction',
    details:
      'Without one, each command commits by itself. A transaction that reads has five seconds from its first read\n' +
      'to its commit.',
    arity: [0, 0],
    async run(_scope, session) {
      if (session.open) throw new CommandError('Already in transaction');
      await session.begin();
      session.print('Transaction started');
    },
  },
  commit: {
    syntax: '',
    summary: 'commit the open transaction',
    details: 'The transaction ends whether or not it commits, and is not retried.',
    arity: [0, 0],
    async run(scope, session) {
      const { txn } = close(session);
      scope.onClose(() => txn.cancel());
      await txn.commit();
      session.printCommitted(txn);
    },
  },
  reset: {
    syntax: '',
    summary: 'discard the open transaction and start another',
    arity: [0, 0],
    async run(_scope, session) {
      close(session).txn.cancel();
      await session.begin();
      session.print('Transaction reset');
    },
  },
  rollback: {
    syntax: '',
    summary: 'discard the open transaction',
    arity: [0, 0],
    run(_scope, session) {
      close(session).txn.cancel();
      session.print('Transaction rolled back');
    },
  },
};
