import { getStatus } from '../client/management/status.js';
import { FdbError } from '../protocol/errors.js';
import { Cancelled, Fault } from '../runtime/faults.js';
import type { Scope } from '../runtime/scope.js';
import { BareError, type Command, CommandError, lookUp, UsageError, usageOf } from './command.js';
import { statusCommands } from './commands/status.js';
import type { Session } from './session.js';
import { formatTokens, parseLine, printable, type Statement } from './tokens.js';

const LONG_DELAY = 5000;

/** Monitors and the operator run `status` all the time, so it does not wait for the other commands to load. */
async function findCommand(name: string): Promise<Command | undefined> {
  return lookUp(statusCommands, name) ?? lookUp((await import('./commands/index.js')).COMMANDS, name);
}

async function explainDelay(scope: Scope, session: Session): Promise<void> {
  session.warn('', 'WARNING: Long delay (Ctrl-C to interrupt)');
  const { client, cluster } = await getStatus(scope, session.access);
  if (client.database_status.available) return;
  const cause = client.messages[0] ?? cluster.messages?.[0] ?? cluster.recovery_state;
  session.warn(`The database is unavailable. ${cause?.description ?? ''}`.trim());
}

/** Runs the commands of a line up to the first that fails, and returns whether none did. */
export async function runLine(scope: Scope, session: Session, line: string): Promise<boolean> {
  const statements = parseLine(line);
  for (const [index, statement] of statements.entries()) {
    if (session.ended) break;
    if (statements.length > 1 && !statement.problem) session.print(`>>> ${formatTokens(statement.tokens)}`);
    if (await runStatement(scope, session, statement)) continue;
    if (index < statements.length - 1) {
      session.print('WARNING: the previous command failed, the remaining commands will not be executed.');
    }
    return false;
  }
  return true;
}

async function runStatement(scope: Scope, session: Session, { tokens, problem }: Statement): Promise<boolean> {
  if (problem) {
    session.print(`ERROR: ${problem}`);
    session.warn('ERROR: Command failed to completely parse.', 'ERROR: Not running partial or malformed command:');
    session.print(` ${formatTokens(tokens)}`);
    return false;
  }
  const [name = '', ...args] = tokens;
  const command = await findCommand(name);
  try {
    if (!command) throw new CommandError(`Unknown command \`${printable(name)}'. Try \`help'?`);
    const [least, most] = command.arity ?? [0, Infinity];
    if (args.length < least || args.length > most) throw new UsageError();
    await scope.run(async (running) => {
      const warn = () => running.spawn('longDelay', () => explainDelay(running, session));
      session.expectDelay = scope.runtime.clock.setTimer(LONG_DELAY, warn);
      running.onClose(session.expectDelay);
      await command.run(running, session, args);
    });
    return true;
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
    if (error instanceof UsageError)
      session.print(`Usage: ${usageOf(name, command!)}`, ...(error.message ? [error.message] : []));
    else if (error instanceof BareError) session.warn(error.message);
    else if (error instanceof Cancelled) session.warn('Interrupted. What was already sent may still take effect.');
    else session.warn(`ERROR: ${error.message}${error instanceof FdbError ? ` (${error.code})` : ''}`);
    return false;
  }
}
