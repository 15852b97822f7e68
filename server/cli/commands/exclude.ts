import { canSupport } from '../../client/management/configure.js';
import { type DatabaseView, waitForDatabase } from '../../client/management/controller.js';
import {
  exclude,
  type ExclusionProgress,
  exclusionProgress,
  getExclusions,
  include,
  parseExclusion,
  waitForExclusion,
} from '../../client/management/exclusion.js';
import { probeCoordinators } from '../../client/management/status.js';
import { matchesExclusion } from '../../protocol/settings.js';
import { type Bytes, toText } from '../../runtime/bytes.js';
import type { Scope } from '../../runtime/scope.js';
import { CommandError, type Commands, takeKeywords, UsageError } from '../command.js';
import type { Session } from '../session.js';
import { printable } from '../tokens.js';

const SAFE = 'It is now safe to remove this process from the cluster.';

export function parseTarget(word: Bytes): string {
  const target = parseExclusion(toText(word));
  if (target === undefined) {
    throw new CommandError(`'${printable(word)}' is neither a valid network endpoint address nor a locality`);
  }
  return target;
}

async function listExclusions(scope: Scope, session: Session): Promise<void> {
  const { excluded, failed } = await getExclusions(scope, await session.admin());
  if (excluded.length + failed.length === 0) {
    session.print('There are currently no servers or localities excluded from the database.');
    return session.print("Type `help exclude' to see how to take a process out of the cluster.");
  }
  if (excluded.length > 0) {
    session.print(
      `There are currently ${excluded.length} servers or localities being excluded from the database:`,
      ...excluded.map((target) => `  ${target}`),
      "Type `exclude <ADDRESS...>' to wait until they are safe to remove, or `include <ADDRESS...>' to use them again.",
    );
  }
  if (failed.length > 0) {
    session.print(
      `There are currently ${failed.length} servers or localities marked as failed in the database:`,
      ...failed.map((target) => `  ${target}`),
      "Type `include failed <ADDRESS...>' to let a new process take the place of one.",
    );
  }
}

function report(session: Session, { name, up, safe }: ExclusionProgress, failed: boolean): void {
  const line = (text: string) => `  ${name}  ---- ${text}`;
  if (failed) session.print(line(`Successfully marked as failed. ${SAFE}`));
  else if (safe && up) session.print(line(`Successfully excluded. ${SAFE}`));
  else if (safe) session.warn(line('WARNING: Missing from cluster! Nothing is kept there; check that you meant it.'));
  else session.warn(line('WARNING: Exclusion in progress! It is not safe to remove this process from the cluster'));
}

async function warnOfCoordinators(scope: Scope, session: Session, view: DatabaseView, targets: readonly string[]) {
  const { host, locator } = session.access;
  const leaving = (await probeCoordinators(scope, host, locator.connection.value)).filter(({ address, reply }) => {
    const worker = view.workers.find((candidate) => candidate.address === (reply?.address ?? address));
    const placement = worker ?? { address, locality: { processid: '', machineid: '', zoneid: '' } };
    return targets.some((target) => matchesExclusion(target, placement));
  });
  if (leaving.length === 0) return;
  session.warn(...leaving.map(({ address }) => `WARNING: ${address} is a coordinator!`));
  session.print("Type `help coordinators' to see how to move the coordinators elsewhere before you stop these.");
}

export const exclusionCommands: Commands = {
  exclude: {
    syntax: '[FORCE] [failed] [no_wait] [<IP>|<IP:PORT>|locality_<KEY>:<VALUE>]...',
    summary: 'move all data off processes so that they can be removed, or list the exclusions',
    details: [
      'Waits until the processes hold no storage server and no log. The move goes on if you interrupt the wait; give the',
      'command again to resume it.',
      '',
      '  no_wait   only start the move, and report how far it has come',
      '  failed    the processes are gone for good: drop their data instead of moving it, and do not wait',
      '  FORCE     skip the checks for free space and, with failed, for a remaining copy of everything',
    ].join('\n'),
    words: ['FORCE', 'failed', 'no_wait'],
    async run(scope, session, args) {
      if (args.length === 0) return listExclusions(scope, session);
      const { has, rest } = takeKeywords(args, 'FORCE', 'failed', 'no_wait');
      if (rest.length === 0) throw new UsageError();
      const targets = rest.map(parseTarget);
      const admin = await session.admin();
      const outcome = await exclude(scope, admin, targets, { failed: has.failed, force: has.FORCE });
      if (outcome === 'not_enough_space') {
        throw new CommandError(
          'This exclude may cause the total free space in the cluster to drop below 10%.',
          "Add storage processes first, or use `exclude FORCE' to go ahead regardless.",
        );
      }
      if (outcome === 'unsafe') {
        throw new CommandError(
          'It is unsafe to exclude the specified servers at this time.',
          'Without them, some data would have no working copy, or the coordinators no majority.',
          "Bring the other processes back or move the coordinators first. `exclude FORCE failed' accepts the loss.",
        );
      }
      const view = await waitForDatabase(scope, admin);
      const { settings } = view.database;
      if (!canSupport(settings.configuration.redundancyMode, view.workers, settings)) {
        session.warn('WARNING: The other processes are too few for the redundancy mode. Add some, or lower the mode.');
      }
      let progress = exclusionProgress(view, targets);
      if (!has.no_wait && !has.failed) {
        session.print(
          'Waiting for state to be removed from all excluded servers. This may take a while.',
          '(The data keeps moving if you interrupt this wait.)',
        );
        session.expectDelay();
        progress = await waitForExclusion(scope, admin, targets);
      }
      for (const process of progress) report(session, process, has.failed);
      await warnOfCoordinators(scope, session, view, targets);
    },
  },
  include: {
    syntax: '[failed] all|<IP>|<IP:PORT>|locality_<KEY>:<VALUE>...',
    summary: 'let excluded or failed processes take roles again',
    details:
      'An IP also matches every exclusion of that IP with a port. With failed, works on the failed list instead.',
    words: ['all', 'failed'],
    async run(scope, session, args) {
      const { has, rest } = takeKeywords(args, 'all', 'failed');
      if (!has.all && rest.length === 0) throw new UsageError();
      const targets = rest.map(parseTarget);
      await include(scope, await session.admin(), has.all ? 'all' : targets, { failed: has.failed });
    },
  },
};
