// The syntax of foundationdb.conf: `[section]` lines, `name = value` lines, and comments that begin with # or ;.
import { decodeText } from '../runtime/text.js';
import { Fault } from '../runtime/faults.js';

export class ConfError extends Fault {
  constructor(line: number, problem: string) {
    super(`line ${line}: ${problem}`);
  }
}

export interface Setting {
  /** As written, less a comment after it. */
  readonly text: string;
  /** The same, less any quotes around all of it. */
  readonly value: string;
  readonly line: number;
}

export interface Section {
  readonly line: number;
  /** By name in lower case, with `_` for `-`. The last one of a name wins. */
  readonly settings: Map<string, Setting>;
}

/** The sections by name. A section that is named twice goes on where it left off, unless it stands for a process. */
export function parseConf(data: Uint8Array): Map<string, Section> {
  const sections = new Map<string, Section>();
  let section: Section | undefined;
  for (const [index, untrimmed] of decodeText(data).split('\n').entries()) {
    const line = index + 1;
    const text = untrimmed.trim();
    if (text === '' || /^[#;]/.test(text)) continue;
    if (/[^\P{Cc}\t]|\ufffd/u.test(text)) throw new ConfError(line, 'this is not text in UTF-8 or UTF-16');
    if (text.startsWith('[')) {
      const name = sectionName(line, text);
      const earlier = sections.get(name);
      if (earlier && name.includes('.')) throw new ConfError(line, `[${name}] is on line ${earlier.line} already`);
      sections.set(name, (section = earlier ?? { line, settings: new Map() }));
    } else {
      const [, name, value] = /^([\w.-]+)\s*=(.*)$/s.exec(text) ?? [];
      if (!name)
        throw new ConfError(
          line,
          `expected "name = value" or "[section]", found "${text.replace(/(?<=password).*/is, ' ***')}"`,
        );
      if (!section) throw new ConfError(line, `${name} comes before any [section]`);
      section.settings.set(name.toLowerCase().replaceAll('-', '_'), setting(line, value!));
    }
  }
  return sections;
}

/** A comment after a value needs a space before it, and must stand outside double quotes. */
function setting(line: number, rest: string): Setting {
  const comment = [...rest.matchAll(/"[^"]*"|\s[#;]/g)].find(([match]) => !match.startsWith('"'));
  const text = rest.slice(0, comment?.index).trim();
  return { text, value: /^("[^"]*"|'[^']*')$/.test(text) ? text.slice(1, -1) : text, line };
}

function sectionName(line: number, text: string): string {
  const [, program, id] = /^\[\s*([\w-]+)(\.[\w-]+)?\s*\]\s*(?:[#;].*)?$/.exec(text) ?? [];
  if (!program)
    throw new ConfError(line, `expected a section such as [fdbserver] or [fdbserver.4500], found "${text}"`);
  return program.toLowerCase() + (id ?? '');
}
