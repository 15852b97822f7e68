import { EventEmitter } from 'node:events';
import { StringDecoder } from 'node:string_decoder';

const MAX_CHARACTERS = 1_000_000;

export interface LogLine {
  time: number;
  /** With its line break, unless the program has not written that yet. */
  text: string;
}

/** The latest output of one run of a container. */
export class ContainerLog extends EventEmitter<{ line: [LogLine]; end: [] }> {
  readonly lines: LogLine[] = [];
  ended = false;
  private size = 0;

  /** Gives a function that takes the chunks of one output stream. */
  writer(): (chunk: Buffer) => void {
    const decoder = new StringDecoder();
    return (chunk) => {
      for (const text of decoder.write(chunk).match(/[^\n]*\n|[^\n]+/g) ?? []) this.append({ time: Date.now(), text });
    };
  }

  end(): void {
    this.ended = true;
    this.emit('end');
  }

  private append(line: LogLine): void {
    if (this.ended) return;
    const last = this.lines.at(-1);
    if (last && !last.text.endsWith('\n') && last.text.length < MAX_CHARACTERS / 10) last.text += line.text;
    else this.lines.push(line);
    this.size += line.text.length;
    this.emit('line', line);
    if (this.size <= MAX_CHARACTERS) return;
    let dropped = 0;
    while (this.size > MAX_CHARACTERS / 2) this.size -= this.lines[dropped++]!.text.length;
    this.lines.splice(0, dropped);
  }
}
