import { CommandError, type Commands, lookUp, parseAmount, UsageError, usageOf } from '../command.js';
import { printable } from '../tokens.js';
import { configureCommands } from './configure.js';
import { coordinatorCommands } from './coordinators.js';
import { exclusionCommands } from './exclude.js';
import { keyCommands } from './keys.js';
import { lockCommands } from './lock.js';
import { describeOptions, optionCommands } from './options.js';
import { processCommands } from './processes.js';
import { snapshotCommands } from './snapshot.js';
import { statusCommands } from './status.js';
import { throttleCommands } from './throttle.js';
import { transactionCommands } from './transactions.js';

const ESCAPING = String.raw`Spaces separate tokens, and ; separates commands. To put such a byte, or any other, in a token:

  "a b;c"   quotes keep spaces and semicolons; "" is the empty token
  \  \; \"  a backslash keeps the space, semicolon or quote after it
  \\        one backslash
  \x0a      the byte with these two hex digits

Other text is taken as UTF-8. Keys and values are shown with \\ for a backslash and \x.. for each byte that is not
printable ASCII.`;

const TOPICS: Readonly<Record<string, () => string>> = { escaping: () => ESCAPING, options: describeOptions };

const leave: Commands[string] = {
  syntax: '',
  summary: 'leave fdbcli, discarding any open transaction',
  arity: [0, 0],
  run: (_scope, session) => void (session.ended = true),
};

export const COMMANDS: Commands = {
  ...configureCommands,
  ...coordinatorCommands,
  ...exclusionCommands,
  ...keyCommands,
  ...lockCommands,
  ...optionCommands,
  ...processCommands,
  ...snapshotCommands,
  ...statusCommands,
  ...throttleCommands,
  ...transactionCommands,
  exit: leave,
  quit: leave,
  help: {
    syntax: '[<COMMAND>|escaping|options]',
    summary: 'list the commands, or explain a command or a topic',
    arity: [0, 1],
    words: () => [...Object.keys(COMMANDS), ...Object.keys(TOPICS)],
    run: (_scope, session, [topic]) => session.print('', topic === undefined ? overview() : explain(topic), ''),
  },
  sleep: {
    syntax: '<SECONDS>',
    summary: 'wait before the next command',
    arity: [1, 1],
    run(scope, session, [text]) {
      const seconds = parseAmount(text!);
      if (seconds === undefined) throw new UsageError();
      session.expectDelay();
      return scope.sleep(seconds * 1000);
    },
  },
};

function overview(): string {
  const names = Object.keys(COMMANDS).sort();
  const width = Math.max(...names.map((name) => name.length));
  return [
    'Commands:',
    ...names.map((name) => `  ${name.padEnd(width)}  ${COMMANDS[name]!.summary}`),
    '',
    "Type `help <COMMAND>' for one of them, `help escaping' for binary keys, or `help options' for transaction options.",
  ].join('\n');
}

function explain(topic: string): string {
  const command = lookUp(COMMANDS, topic);
  if (command) {
    const summary = `${command.summary[0]!.toUpperCase()}${command.summary.slice(1)}.`;
    return [`Usage: ${usageOf(topic, command)}`, summary, command.details].filter(Boolean).join('\n\n');
  }
  const text = lookUp(TOPICS, topic);
  if (!text) throw new CommandError(`There is no help on \`${printable(topic)}'. Type \`help' for a list.`);
  return text();
}

/** The words that could stand at the end of a line, and the part of one that is there already. */
export function complete(line: string): [candidates: string[], typed: string] {
  const words = line.split(';').at(-1)!.trimStart().split(/ +/);
  const typed = words.at(-1)!;
  const offered = words.length === 1 ? Object.keys(COMMANDS) : (lookUp(COMMANDS, words[0]!)?.words ?? []);
  const candidates = (typeof offered === 'function' ? offered() : offered).filter((word) => word.startsWith(typed));
  return [candidates.sort().map((word) => (word.endsWith('=') ? word : `${word} `)), typed];
}
