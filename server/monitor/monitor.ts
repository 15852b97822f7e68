import { readFileSync } from 'node:fs';
import { describeError, Fault } from '../runtime/faults.js';
import { diskFault } from '../runtime/node/system-error.js';
import { ConfError } from './conf.js';
import type { Log } from './log.js';
import { type Plan, readPlan } from './programs.js';
import { Supervised } from './supervised.js';

/** Reading by name sees an edit however it was made: in place, by a rename, or by swapping a link as a kubelet does. */
const POLL_INTERVAL = 250;
const SOURCE = 'fdbmonitor';

/** Runs the programs of a conf file, and follows its edits. An edit that cannot be used changes nothing. */
export class Monitor {
  private readonly supervised = new Map<string, Supervised>();
  private readonly poller: NodeJS.Timeout;
  /** The file's contents, or why it could not be read: at the last poll, and when it was last acted on. */
  private polled: string;
  private handled: string;
  private stopped = false;

  /** Throws if the file cannot be used. */
  constructor(
    private readonly path: string,
    private readonly log: Log,
  ) {
    const contents = this.read();
    this.polled = this.handled = fingerprint(contents);
    this.apply(this.parse(contents));
    this.poller = setInterval(() => this.poll(), POLL_INTERVAL);
  }

  reload(contents = this.read()): void {
    if (this.stopped) return;
    this.handled = fingerprint(contents);
    try {
      this.apply(this.parse(contents));
    } catch (error) {
      // Whatever the cause: if the monitor ended, so would every server.
      this.log.warn(SOURCE, `${describeError(error)}; the last good configuration stays in force`);
    }
  }

  /** Ends every program. Once they are gone, nothing keeps this process alive. */
  stop(): void {
    this.stopped = true;
    clearInterval(this.poller);
    for (const supervised of this.supervised.values()) supervised.retire('the monitor is stopping', true);
  }

  /** Acts only on what two polls in a row have seen, since half of a file would stop the programs of the other half. */
  private poll(): void {
    const contents = this.read();
    const seen = fingerprint(contents);
    if (seen === this.polled && seen !== this.handled) this.reload(contents);
    this.polled = seen;
  }

  private read(): Buffer | Fault {
    try {
      return readFileSync(this.path);
    } catch (error) {
      return diskFault('read', this.path, error);
    }
  }

  private parse(contents: Buffer | Fault): Plan {
    if (contents instanceof Fault) throw contents;
    try {
      return readPlan(contents);
    } catch (error) {
      throw error instanceof ConfError ? new Fault(`${this.path}, ${error.message}`) : error;
    }
  }

  private apply({ programs, killOnChange }: Plan): void {
    this.log.info(SOURCE, `Loaded ${this.path}: ${[...programs.keys()].join(', ') || 'nothing to run'}`);
    for (const [name, supervised] of this.supervised) {
      if (!programs.has(name)) supervised.retire('its section has gone', killOnChange);
    }
    for (const [name, program] of programs) {
      const known = this.supervised.get(name);
      if (known) known.update(program);
      else this.supervised.set(name, new Supervised(name, program, this.log));
    }
  }
}

const fingerprint = (contents: Buffer | Fault) =>
  contents instanceof Fault ? contents.message : contents.toString('latin1');
