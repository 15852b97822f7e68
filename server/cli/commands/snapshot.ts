import { describeFailure, snapshot } from '../../client/management/snapshot.js';
import { FdbError } from '../../protocol/errors.js';
import { toText } from '../../runtime/bytes.js';
import { HEX, randomText } from '../../runtime/random.js';
import { BareError, type Commands } from '../command.js';

export const snapshotCommands: Commands = {
  snapshot: {
    syntax: '<BINARY> [<ARG>...]',
    summary: 'have a program image the files of every stateful role, consistently',
    details:
      'Each server runs BINARY, which its whitelist_binpath must list, once for each of its roles: storage, then tlog,\n' +
      'then coord. It adds --path, --version, --role and --uid to the arguments.',
    arity: [1, Infinity],
    async run(scope, session, words) {
      const [program = '', ...args] = words.map(toText);
      const uid = randomText(scope.runtime.random, 32, HEX);
      session.expectDelay();
      try {
        await snapshot(scope, session.access, { uid, program, args });
      } catch (error) {
        if (!(error instanceof FdbError)) throw error;
        throw new BareError(describeFailure(error, uid));
      }
      session.print(`Snapshot command succeeded with UID ${uid}`);
    },
  },
};
