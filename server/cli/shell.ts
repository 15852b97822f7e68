import { appendFile, readFile, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Scope } from '../runtime/scope.js';
import { complete } from './commands/index.js';
import { runLine } from './interpreter.js';
import type { Session } from './session.js';

const HISTORY_LINES = 1000;
/** The history can hold keys and values. */
const PRIVATE = { mode: 0o600 };

/** A history that cannot be read or written, as in a container without a home, is done without. */
function ignore(): void {}

/** Newest first. */
async function loadHistory(path: string): Promise<string[]> {
  const lines = ((await readFile(path, 'utf8').catch(ignore)) ?? '').split('\n').filter(Boolean);
  const kept = lines.slice(-HISTORY_LINES);
  if (lines.length > 2 * HISTORY_LINES) await writeFile(path, `${kept.join('\n')}\n`, PRIVATE).catch(ignore);
  return kept.reverse();
}

/** Runs the lines of the standard input. At a terminal there is a prompt, and Ctrl-C ends only the command. */
export async function runShell(scope: Scope, session: Session): Promise<void> {
  const terminal = process.stdin.isTTY && process.stdout.isTTY;
  const historyFile = terminal ? join(homedir(), '.fdbcli_history') : undefined;
  const input = createInterface({
    input: process.stdin,
    crlfDelay: Infinity,
    ...(historyFile && {
      output: process.stdout,
      prompt: 'fdb> ',
      completer: complete,
      history: await loadHistory(historyFile),
      historySize: HISTORY_LINES,
    }),
  });
  let running: Scope | undefined;
  let closed = false;
  input.on('close', () => (closed = true));
  input.on('SIGINT', () => {
    if (running) return running.close();
    if (input.line === '') return input.close();
    input.write('', { ctrl: true, name: 'e' });
    input.write('', { ctrl: true, name: 'u' });
  });
  const prompt = () => terminal && !closed && input.prompt();

  prompt();
  for await (const line of input) {
    running = scope.child();
    if (historyFile && line.trim()) await appendFile(historyFile, `${line}\n`, PRIVATE).catch(ignore);
    await runLine(running, session, line.replace(/^\uFEFF/, ''));
    running.close();
    running = undefined;
    if (session.ended) break;
    prompt();
  }
  input.close();
  if (terminal && !session.ended) session.print('');
}
