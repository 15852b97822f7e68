import { randomBytes } from 'node:crypto';
import { closeSync, openSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeSystemError } from './system-error.js';
import type { Trace, TraceDetails } from '../runtime.js';

export interface TraceSettings {
  readonly folder: string;
  readonly format: 'xml' | 'json';
  /** 0 never begins a new file. */
  readonly rollBytes: number;
  /** 0 keeps every file. */
  readonly keepBytes: number;
  readonly logGroup: string;
}

type Fields = readonly (readonly [name: string, value: string])[];

const FORMATS = {
  xml: {
    header: '<?xml version="1.0"?>\n<Trace>\n',
    event: (fields: Fields) => `<Event ${fields.map(([name, value]) => `${name}="${escapeXml(value)}" `).join('')}/>\n`,
    footer: '</Trace>\n',
  },
  json: { header: '', event: (fields: Fields) => `${JSON.stringify(Object.fromEntries(fields))}\n`, footer: '' },
};

const LONGEST_VALUE = 4000;

/** XML cannot hold most control characters at all, so those are spelled as \xNN. */
function escapeXml(text: string): string {
  return text.replace(/[<>&"\p{Cc}]/gu, (character) => {
    const code = character.charCodeAt(0);
    return '<>&"\n\t'.includes(character) ? `&#${code};` : `\\x${code.toString(16).padStart(2, '0')}`;
  });
}

/** Writes each event at once, so that a kill loses none. A disk that fails costs events, never the process. */
export class TraceFiles implements Trace {
  private readonly format;
  /** Marks the files of this address, also those of earlier runs, among those of other processes. */
  private readonly prefix: string;
  private readonly run = `${Math.floor(Date.now() / 1000)}.${randomBytes(3).toString('hex')}`;
  private filesBegun = 0;
  private file: { readonly descriptor: number; bytes: number } | undefined;
  private failing = false;

  /** `alert` hears of what must not stay hidden in a file. */
  constructor(
    private readonly settings: TraceSettings,
    private readonly address: string,
    private readonly alert: (line: string) => void,
  ) {
    this.format = FORMATS[settings.format];
    this.prefix = `trace.${address.replace(/[[\]]/g, '').replaceAll(':', '.')}.`;
  }

  info(event: string, details?: TraceDetails): void {
    this.record(10, event, details);
  }

  warn(event: string, details?: TraceDetails): void {
    this.record(30, event, details);
  }

  error(event: string, details?: TraceDetails): void {
    this.record(40, event, details);
    this.alert(`${event} ${JSON.stringify(details ?? {})}`);
  }

  close(): void {
    this.tolerate(() => this.endFile());
  }

  private record(severity: number, event: string, details: TraceDetails = {}): void {
    const now = new Date();
    const fields = new Map([
      ['Severity', String(severity)],
      ['Time', (now.getTime() / 1000).toFixed(6)],
      ['DateTime', now.toISOString().replace(/\.\d+/, '')],
      ['Type', event],
      ['Machine', this.address],
      ['LogGroup', this.settings.logGroup],
    ]);
    for (const [key, value] of Object.entries(details)) {
      const name = key.charAt(0).toUpperCase() + key.slice(1);
      if (value === undefined) continue;
      fields.set(fields.has(name) ? `${name}Detail` : name, String(value).slice(0, LONGEST_VALUE));
    }
    this.tolerate(() => this.append(this.format.event([...fields])));
  }

  private append(line: string): void {
    const file = this.file ?? this.beginFile();
    const text = file.bytes === 0 ? this.format.header + line : line;
    writeFileSync(file.descriptor, text);
    file.bytes += Buffer.byteLength(text);
    if (file.bytes >= (this.settings.rollBytes || Infinity)) this.endFile();
  }

  private beginFile() {
    if (this.settings.keepBytes > 0) this.removeOldest(this.settings.keepBytes - this.settings.rollBytes);
    const name = `${this.prefix}${this.run}.${String(++this.filesBegun).padStart(6, '0')}.${this.settings.format}`;
    return (this.file = { descriptor: openSync(join(this.settings.folder, name), 'a'), bytes: 0 });
  }

  private endFile(): void {
    if (!this.file) return;
    const { descriptor } = this.file;
    this.file = undefined;
    try {
      writeFileSync(descriptor, this.format.footer);
    } finally {
      closeSync(descriptor);
    }
  }

  private removeOldest(room: number): void {
    const { folder } = this.settings;
    const files = readdirSync(folder)
      .filter((name) => name.startsWith(this.prefix) && /\.(xml|json)$/.test(name))
      .map((name) => ({ path: join(folder, name), stats: statSync(join(folder, name)) }))
      .sort((a, b) => b.stats.mtimeMs - a.stats.mtimeMs || b.path.localeCompare(a.path));
    for (const { path, stats } of files) if ((room -= stats.size) < 0) rmSync(path, { force: true });
  }

  private tolerate(work: () => void): void {
    try {
      work();
      this.failing = false;
    } catch (error) {
      if (!this.failing)
        this.alert(`Cannot write a trace file in ${this.settings.folder}: ${describeSystemError(error)}`);
      this.failing = true;
    }
  }
}
