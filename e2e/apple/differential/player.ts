// Plays an episode through either client, and words its answers so that equal behaviour gives equal text.
import type { Client } from '../../support/apple-client.js';
import type { Step, Text } from './steps.js';

/** What load alone can cause: a transaction too old, a future version, a server behind, a throttled batch. */
const ACCIDENTS = /error (1007|1009|1037|1051)/;

const bytes = (text: Text) => Buffer.from(typeof text === 'string' ? text : text[1].padEnd(text[0], '.'), 'latin1');
const pascalCase = (name: string) => name.replace(/(?:^|_)(.)/g, (_, letter) => letter.toUpperCase());

function callsOf(fdb: Client) {
  const view = (tn, snapshot) => (snapshot ? tn.snapshot() : tn);
  const selector = ([key, orEqual, offset]) => fdb.keySelector(bytes(key), orEqual, offset);
  const under = (tn, prefix) => tn.at(fdb.root.withKeyEncoding(fdb.tuple).withValueEncoding(fdb.tuple).at(prefix));
  const onBytes = (name) => [name, (tn, ...texts) => tn[name](...texts.map(bytes))];
  /** Prefixes are random, so a directory is known by what it holds. */
  const visit = async (tn, directory) => {
    const facts = [directory.getPath().map(String), directory.getLayer(), directory.isPartition()];
    if (directory.isPartition()) return facts;
    tn.at(directory).add('visits', Buffer.of(1));
    return [...facts, await tn.at(directory).getRangeAllStartsWith('v')];
  };
  return {
    ...Object.fromEntries(['set', 'clear', 'clearRange'].map(onBytes)),
    ...Object.fromEntries(
      ['Read', 'Write'].flatMap((use) => [`add${use}ConflictKey`, `add${use}ConflictRange`]).map(onBytes),
    ),
    get: (tn, key, snapshot) => view(tn, snapshot).get(bytes(key)),
    getKey: (tn, at, snapshot) => view(tn, snapshot).getKey(selector(at)),
    getRange: (tn, begin, end, { mode, ...limits }, snapshot) =>
      view(tn, snapshot).getRangeAll(selector(begin), selector(end), {
        ...limits,
        streamingMode: fdb.StreamingMode[mode],
      }),
    dump: (tn) => tn.getRangeAll('', bytes('\xff')),
    atomic: (tn, type, key, value) => tn.atomicOp(fdb.MutationType[type], bytes(key), bytes(value)),
    stampKey: (tn, key, suffix, value) => tn.setVersionstampSuffixedKey(bytes(key), bytes(value), bytes(suffix)),
    stampValue: (tn, key, value, prefix) => tn.setVersionstampPrefixedValue(bytes(key), bytes(value), bytes(prefix)),
    option: (tn, name, value) => tn.setOption(fdb.TransactionOptionCode[pascalCase(name)], value),
    onError: (tn, code) => tn.rawOnError(code),
    reset: (tn) => tn.rawReset(),
    cancel: (tn) => tn.rawCancel(),
    setTuple: (tn, prefix, key, value) => under(tn, prefix).set(key, value),
    getTuple: (tn, prefix, key) => under(tn, prefix).get(key),
    tuplesUnder: (tn, prefix, key) => under(tn, prefix).getRangeAllStartsWith(key),
    tupleAfter: (tn, prefix, key) => under(tn, prefix).getKey(fdb.keySelector.firstGreaterThan(key)),
    clearTuples: (tn, prefix, key) => under(tn, prefix).clearRangeStartsWith(key),
    stampTuple: (tn, prefix, key) =>
      under(tn, prefix).setVersionstampedKey([...key, fdb.tuple.unboundVersionstamp()], key, false),
    openDirectory: async (tn, how, path, layer) => visit(tn, await fdb.directory[how](tn, path, layer)),
    askDirectory: async (tn, what, path) => String(await fdb.directory[what](tn, path)),
    moveDirectory: async (tn, from, to) => visit(tn, await fdb.directory.move(tn, from, to)),
  };
}

function worded(answer: unknown): string {
  if (Buffer.isBuffer(answer)) return `<${answer.toString('hex')}>`;
  if (Array.isArray(answer)) return `[${answer.map(worded).join(' ')}]`;
  return answer && typeof answer === 'object' ? worded(Object.values(answer)) : String(answer);
}

export class Player {
  private readonly calls;
  private readonly db;

  constructor(
    private readonly fdb: Client,
    clusterFile: string,
  ) {
    this.calls = callsOf(fdb);
    this.db = fdb.open(clusterFile);
  }

  close(): void {
    this.db.close();
  }

  /** One answer for each step, starting from an empty database. */
  async play(steps: readonly Step[]): Promise<string[]> {
    for (let tries = 1; ; tries++) {
      const answers = await this.playOnce(steps);
      if (tries === 5 || !answers.some((answer) => ACCIDENTS.test(answer))) return answers;
    }
  }

  private async playOnce(steps: readonly Step[]): Promise<string[]> {
    await this.db.clearRange('', bytes('\xff'));
    const [open, stamps, answers] = [new Map(), [] as string[], [] as string[]];
    const ended = new Set();
    for (const [number, call, ...args] of steps) {
      if (!open.has(number)) open.set(number, this.db.rawCreateTransaction());
      const tn = open.get(number);
      // Which of two faults a transaction reports is not compared once it has been cancelled.
      if (call === 'cancel' || call === 'onError') ended.add(tn);
      if (call === 'option' && ended.has(tn)) {
        answers.push('left out');
        continue;
      }
      try {
        // When a client takes its read version is its own affair, so that is settled here.
        if (call !== 'option') await tn.getReadVersion().catch(() => {});
        if (call === 'commit') open.delete(number);
        answers.push(worded(await (call === 'commit' ? commit(tn, stamps) : this.calls[call](tn, ...args))));
      } catch (error) {
        answers.push(this.wordedError(error));
      }
    }
    for (const tn of open.values()) tn.rawCancel();
    // Long values are cut only now, since they may hold a versionstamp.
    return answers.map((answer) =>
      stamps
        .reduce((text, stamp, index) => text.replaceAll(stamp, `(stamp ${index})`), answer)
        .replace(/(2e){100,}/g, (run) => `(${run.length / 2} dots)`),
    );
  }

  private wordedError(error): string {
    if (error instanceof this.fdb.DirectoryError) return 'directory error';
    return typeof error.code === 'number' ? `error ${error.code}` : 'exception';
  }
}

/** Gives the versionstamp, which must be greater than those before it and start with the committed version. */
async function commit(tn, stamps: string[]): Promise<unknown> {
  const stamp = tn.getVersionstamp().promise.catch(({ code }) => `error ${code}`);
  await tn.rawCommit().catch((error) => {
    // Apple's client may leave the versionstamp pending, which would keep the process alive.
    tn.rawReset();
    throw error;
  });
  const [result, version] = [await stamp, tn.getCommittedVersion()];
  if (!Buffer.isBuffer(result)) return [result, version];
  const isGreatest = result.toString('hex') > (stamps.at(-1) ?? '');
  stamps.push(result.toString('hex'));
  return [result, isGreatest, result.subarray(0, 8).equals(version)];
}
