import { configure } from '../../client/management/configure.js';
import type { ConfigureOutcome } from '../../protocol/services/controller.js';
import { decodeText } from '../../runtime/text.js';
import { toText } from '../../runtime/bytes.js';
import type { Scope } from '../../runtime/scope.js';
import { CommandError, type Commands, takeKeywords, UsageError } from '../command.js';
import type { Session } from '../session.js';
import { CONFIGURATION_WORDS, parseConfiguration, wordsOfDocument } from './configuration-words.js';

const REFUSALS: Record<Exclude<ConfigureOutcome, 'created' | 'changed'>, [message: string, ...advice: string[]]> = {
  already_exists: ["Database already exists! To change configuration, don't say `new'"],
  not_created: ["There is no database yet. Create one with `configure new <MODE> <ENGINE>'"],
  not_enough_processes: [
    'Not enough processes exist to support the specified configuration',
    'Add processes in other zones, or put FORCE before the settings to leave the database unavailable until you do.',
  ],
  storage_migration_disabled: [
    'Storage engine type cannot be changed because storage_migration_type=disabled.',
    'Add storage_migration_type=aggressive to have all data copied to the new engine.',
  ],
  data_exists: [
    'The coordinators know of no database, but processes hold the data of one. Nothing was changed.',
    "Check the cluster file and the coordinators' data folders. To start afresh, empty every data folder first.",
  ],
};

async function apply(scope: Scope, session: Session, words: readonly string[], has: Record<'new' | 'FORCE', boolean>) {
  const change = parseConfiguration(words);
  if (has.new && !(change.redundancyMode && change.storageEngine)) {
    throw new UsageError('A new database needs both a redundancy mode and a storage engine.');
  }
  const outcome = await configure(scope, session.access, change, { create: has.new, force: has.FORCE });
  if (outcome !== 'created' && outcome !== 'changed') throw new CommandError(...REFUSALS[outcome]);
  const proxies = words.map((word) => /^proxies=(\d+)$/.exec(word)?.[1]).find(Boolean);
  if (proxies) {
    session.print(
      'Warning: there are two kinds of proxy. Set commit_proxies and grv_proxies to choose how many of each.',
      `${proxies} proxies are automatically converted into ${change.grvProxies} GRV proxies and ${change.commitProxies} Commit proxies.`,
    );
  }
  session.print(outcome === 'created' ? 'Database created' : 'Configuration changed');
}

export const configureCommands: Commands = {
  configure: {
    syntax:
      '[FORCE] [new] [single|double|triple|three_data_hall|three_datacenter] [ssd|memory] [logs=<N>] [proxies=<N>] ' +
      '[commit_proxies=<N>] [grv_proxies=<N>] [resolvers=<N>] [storage_migration_type=disabled|gradual|aggressive]',
    summary: 'create the database, or change its configuration',
    details: [
      '  new                create the database; needs a mode and an engine',
      '  single             one copy of the data',
      '  double, triple     two or three copies, each in another zone',
      '  three_data_hall    a copy in each of three halls (locality_data_hall)',
      '  three_datacenter   two copies in each of three datacenters (locality_dcid)',
      '  ssd, memory        keep the data on disk, or in memory with a log on disk',
      '  <ROLE>=<N>         run this many of a role; -1 for the default',
      '  FORCE              accept a mode that the processes now running cannot support',
      '',
      'Data moves in the background. Changing the engine needs a storage_migration_type other than disabled.',
      'The mode can be lowered while the database is unavailable for want of machines.',
    ].join('\n'),
    arity: [1, Infinity],
    words: ['FORCE', 'new', ...CONFIGURATION_WORDS],
    run(scope, session, args) {
      const { has, rest } = takeKeywords(args, 'FORCE', 'new');
      if (rest.length === 0) throw new UsageError();
      return apply(scope, session, rest.map(toText), has);
    },
  },
  fileconfigure: {
    syntax: '[FORCE] [new] <FILENAME>',
    summary: 'configure from a JSON file',
    details:
      "The file holds the `configuration' object of `status json', without excluded_servers and coordinators_count.\n" +
      'Settings that it leaves out stay as they are.',
    words: ['FORCE', 'new'],
    async run(scope, session, args) {
      const { has, rest } = takeKeywords(args, 'FORCE', 'new');
      if (rest.length !== 1) throw new UsageError();
      const path = toText(rest[0]!);
      const data = await scope.runtime.disk.read(path);
      if (!data) throw new CommandError(`There is no file \`${path}'`);
      try {
        await apply(scope, session, wordsOfDocument(decodeText(data)), has);
      } catch (error) {
        throw error instanceof UsageError ? new CommandError(`${path}: ${error.message}`) : error;
      }
    },
  },
};
