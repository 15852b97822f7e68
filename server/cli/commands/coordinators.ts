import { changeCoordinators, getConnection } from '../../client/management/coordinators.js';
import { formatAddress, parseAddress } from '../../protocol/address.js';
import type { Bytes } from '../../runtime/bytes.js';
import { CommandError, type Commands, takeKeywords, UsageError } from '../command.js';
import { printable } from '../tokens.js';

const DESCRIPTION = 'description=';

const REFUSALS = {
  unreachable: 'One of the specified coordinators is unreachable',
  same_process_twice: 'Two of the specified coordinators are the same process',
  not_created: "There is no database yet. Until `configure new', change the coordinators in the cluster files",
  too_few_zones: 'Too few zones have a process that could coordinate at the current redundancy level',
};

function parseCoordinators(words: readonly Bytes[]): string[] {
  const spellings = words
    .flatMap((word) => word.split(',').filter(Boolean))
    .map((word) => {
      const address = parseAddress(word);
      if (!address) throw new CommandError(`'${printable(word)}' is not a valid network endpoint address`);
      return formatAddress(address);
    });
  const twice = spellings.find((spelling, index) => spellings.indexOf(spelling) !== index);
  if (twice) throw new CommandError(`${twice} is listed twice`);
  return spellings;
}

export const coordinatorCommands: Commands = {
  coordinators: {
    syntax: '[auto|<ADDRESS...>] [description=<DESC>]',
    summary: "show or change the coordinators or the cluster's description",
    details: [
      'An fdbserver must be running at each HOST:PORT. Use an odd number, each in a zone of its own; auto picks such a',
      'set for the redundancy mode, and keeps the present one if it is as good. DESC may hold letters, digits and _.',
      '',
      'Every process and client that is connected rewrites its cluster file. Others can do so only while one of the old',
      'coordinators runs.',
    ].join('\n'),
    words: ['auto', DESCRIPTION],
    async run(scope, session, args) {
      if (args.length === 0) {
        const { description, coordinators } = await getConnection(scope, session.access);
        return session.print(
          `Cluster description: ${description}`,
          `Cluster coordinators (${coordinators.length}): ${coordinators.join(',')}`,
          "Type `help coordinators' to see how to change them.",
        );
      }
      const { has, rest } = takeKeywords(args, 'auto');
      const descriptions = rest.filter((word) => word.startsWith(DESCRIPTION));
      const listed = parseCoordinators(rest.filter((word) => !word.startsWith(DESCRIPTION)));
      if (descriptions.length > 1 || (has.auto && listed.length > 0)) throw new UsageError();
      const outcome = await changeCoordinators(scope, session.access, {
        coordinators: has.auto ? 'auto' : listed.length > 0 ? listed : undefined,
        description: descriptions[0]?.slice(DESCRIPTION.length),
      });
      if (outcome === 'changed') session.print('Coordination state changed');
      else if (outcome === 'unchanged') session.print('No change (existing configuration satisfies request)');
      else throw new CommandError(REFUSALS[outcome]);
    },
  },
};
