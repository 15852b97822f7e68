import { type Bytes, fromText } from '../runtime/bytes.js';

export interface Statement {
  readonly tokens: readonly Bytes[];
  /** Why it could not be read. `tokens` then holds what came before. */
  readonly problem?: 'unterminated quote' | 'malformed escape sequence';
}

const PIECE = /\\x[0-9a-fA-F]{2}|\\["\\ ;]|[^]/g;
const SEPARATORS = ' \t\r\n;';

/** Splits a line into commands at `;`, and each into tokens at spaces. Nothing after a problem is read. */
export function parseLine(line: string): Statement[] {
  const statements: Statement[] = [];
  let tokens: Bytes[] = [];
  let token: Bytes | undefined;
  let quoted = false;
  for (const piece of [...(fromText(line).match(PIECE) ?? []), undefined]) {
    if (piece === '\\') return [...statements, { tokens, problem: 'malformed escape sequence' }];
    if (piece === undefined || (!quoted && SEPARATORS.includes(piece))) {
      if (token !== undefined) tokens.push(token);
      token = undefined;
      if (piece !== undefined && piece !== ';') continue;
      if (tokens.length > 0) statements.push(quoted ? { tokens, problem: 'unterminated quote' } : { tokens });
      tokens = [];
    } else if (piece === '"') {
      quoted = !quoted;
      token ??= '';
    } else {
      token = (token ?? '') + (piece.length === 4 ? String.fromCharCode(parseInt(piece.slice(2), 16)) : piece.at(-1));
    }
  }
  return statements;
}

const hexEscape = (byte: string) => `\\x${byte.charCodeAt(0).toString(16).padStart(2, '0')}`;

/** How keys and values are shown. */
export const printable = (bytes: Bytes): string => bytes.replaceAll('\\', '\\\\').replace(/[^ -~]/g, hexEscape);

/** How a command is echoed: as it could be typed again. */
export const formatTokens = (tokens: readonly Bytes[]): string =>
  tokens.map((token) => token.replace(/["\\;]/g, '\\$&').replace(/[^!-~]/g, hexEscape)).join(' ');
