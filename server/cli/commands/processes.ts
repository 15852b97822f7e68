import { waitForDatabase } from '../../client/management/controller.js';
import { parseExclusion } from '../../client/management/exclusion.js';
import { endMaintenance, getMaintenance, startMaintenance } from '../../client/management/maintenance.js';
import { kill, listProcesses, setClass } from '../../client/management/processes.js';
import { listenersOf, pickListener, withoutTls } from '../../protocol/address.js';
import { parseProcessClass, PROCESS_CLASSES } from '../../protocol/process.js';
import { effectiveClass } from '../../protocol/settings.js';
import { type Bytes, toText } from '../../runtime/bytes.js';
import type { Scope } from '../../runtime/scope.js';
import { CommandError, type Commands, parseAmount, UsageError } from '../command.js';
import type { Session } from '../session.js';
import { printable } from '../tokens.js';
import { parseTarget } from './exclude.js';

function listKillable(session: Session): void {
  const killable = session.killable.flatMap(listenersOf).map(withoutTls);
  if (killable.length === 0) return session.print('', "No addresses can be killed. Type `kill' to look them up.", '');
  const subject = killable.length === 1 ? 'address' : `${killable.length} addresses`;
  session.print('', `The following ${subject} can be killed:`, ...killable, '');
}

function findKillable({ killable }: Session, word: Bytes): string {
  const address = killable.find((process) =>
    listenersOf(process).some((each) => parseExclusion(each) === parseExclusion(word)),
  );
  if (!address) throw new CommandError(`process \`${printable(word)}' not recognized.`);
  return address;
}

async function listClasses(scope: Scope, session: Session): Promise<void> {
  const { settings } = (await waitForDatabase(scope, session.access)).database;
  const processes = await listProcesses(scope, session.access);
  session.print(`There are currently ${processes.length} processes in the database:`);
  for (const process of processes) {
    const source = settings.classes[process.locality.processid] ? 'set_class' : 'command_line';
    session.print(
      `  ${pickListener(process.address, session.access.host.transport.prefersTls)}: ${effectiveClass(settings, process)} (${source})`,
    );
  }
}

export const processCommands: Commands = {
  kill: {
    syntax: '[list|all|<ADDRESS...>]',
    summary: 'restart processes',
    details:
      "A bare `kill' looks the processes up, and only those can then be killed: `kill; kill all'. Each one exits, and\n" +
      'fdbmonitor starts it again.',
    words: ['all', 'list'],
    async run(scope, session, args) {
      if (args.length === 0) session.killable = (await listProcesses(scope, session.access)).map((p) => p.address);
      const only = args.length === 1 ? args[0] : undefined;
      if (args.length === 0 || only === 'list') return listKillable(session);
      if (session.killable.length === 0) {
        throw new CommandError("No processes to kill. Type `kill' first, to look them up.");
      }
      const addresses = only === 'all' ? session.killable : [...new Set(args.map((a) => findKillable(session, a)))];
      const missed = await kill(scope, session.access, addresses);
      session.print(`Attempted to kill ${addresses.length} processes`);
      if (missed.length > 0) throw new CommandError(`Could not reach ${missed.join(', ')}`);
    },
  },
  setclass: {
    syntax: '[<ADDRESS> <CLASS>]',
    summary: 'change the class of a process, or list the classes',
    details:
      "The class overrides that of the command line until it is set to `default', and roles move to suit it.\n" +
      'The common ones are storage, log, transaction, stateless, coordinator and unset.',
    words: [...PROCESS_CLASSES, 'default'],
    async run(scope, session, args) {
      if (args.length === 0) return listClasses(scope, session);
      const [word = '', name = ''] = args;
      if (args.length !== 2) throw new UsageError();
      const target = parseTarget(word);
      const processClass = parseProcessClass(name);
      if (!processClass && name !== 'default') {
        throw new CommandError(`'${printable(name)}' is not a valid process class`);
      }
      const changed = await setClass(scope, await session.admin(), target, processClass);
      if (changed === 0) throw new CommandError(`No running process matches ${target}`);
    },
  },
  maintenance: {
    syntax: '[on <ZONEID> <SECONDS>|off]',
    summary: 'leave the data of a zone in place while the zone is down',
    details: 'One zone at a time. The database tolerates one failure less for as long as it lasts.',
    words: ['on', 'off'],
    async run(scope, session, args) {
      const [state, zone = '', duration = ''] = args;
      const seconds = parseAmount(duration);
      if (args.length === 0) {
        const maintenance = await getMaintenance(scope, await session.admin());
        if (!maintenance) return session.print('No ongoing maintenance.');
        const left = Math.max(0, Math.floor((maintenance.until - scope.runtime.clock.wallTime()) / 1000));
        session.print(`Maintenance for zone ${maintenance.zone} will continue for ${left} seconds.`);
      } else if (state === 'off' && args.length === 1) {
        await endMaintenance(scope, await session.admin());
      } else if (state === 'on' && args.length === 3 && seconds !== undefined) {
        const other = await startMaintenance(scope, await session.admin(), toText(zone), seconds * 1000);
        if (other) throw new CommandError(`Zone ${other.zone} is under maintenance. Type \`maintenance off' first.`);
      } else {
        throw new UsageError();
      }
    },
  },
};
