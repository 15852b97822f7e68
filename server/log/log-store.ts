// A log's records, in a journal whose files ("segments") are dropped once every tag in them is popped.
// A segment's header says what came before it, so pops need not be stored: a reader can always tell what is gone.
import { array, decode, encode, struct, uint } from '../protocol/rpc/codec.js';
import { type LogRecord, logRecord, type PeekEntry, type TagFloor, tagFloor } from '../protocol/services/log.js';
import type { Knobs } from '../protocol/knobs.js';
import { METADATA_TAG, type Tag } from '../protocol/shards.js';
import { Journal, type JournalFile } from '../runtime/journal.js';
import type { Runtime } from '../runtime/runtime.js';
import { firstWhere } from '../runtime/search.js';

const FORMAT = 1;

const segmentHeader = struct({ version: uint, knownCommitted: uint, floors: array(tagFloor) });
const block = array(logRecord);

type TagIndex = Map<Tag, PeekEntry[]>;

interface Segment {
  readonly number: number;
  /** The last version of each tag before this segment, and in it. */
  readonly floors: ReadonlyMap<Tag, number>;
  readonly lastVersions: Map<Tag, number>;
  bytes: number;
  /** Absent once spilled. */
  index?: TagIndex;
}

export class LogStore {
  durable = 0;
  /** The highest that any stored record names. */
  knownCommitted = 0;
  /** No segment is dropped while this is above zero. */
  holds = 0;
  private journal!: Journal;
  private readonly segments: Segment[] = [];
  private readonly lastVersions = new Map<Tag, number>();
  private readonly popped = new Map<Tag, number>();

  private constructor(
    private readonly runtime: Runtime,
    private readonly knobs: Knobs,
  ) {}

  /** `floors` is for a new log: what its predecessors had already dropped. */
  static async open(runtime: Runtime, knobs: Knobs, folder: string, prefix: string, floors: readonly TagFloor[] = []) {
    const store = new LogStore(runtime, knobs);
    for (const { tag, version } of floors) store.lastVersions.set(tag, version);
    store.journal = await Journal.open(runtime.disk, { folder, prefix, format: FORMAT }, (file) => store.recover(file));
    return store;
  }

  get tornTail(): boolean {
    return this.journal.tornTail;
  }

  get diskBytes(): number {
    return this.journal.bytes;
  }

  get tags(): Iterable<Tag> {
    return this.lastVersions.keys();
  }

  /** The size of the segments that a storage server still needs. */
  get queueBytes(): number {
    const needed = this.segments.filter((segment) => this.unpopped(segment).some((tag) => tag !== METADATA_TAG));
    return needed.reduce((sum, segment) => sum + segment.bytes, 0);
  }

  /** Durable on return. One call at a time. */
  async append(records: readonly LogRecord[]): Promise<void> {
    if (this.journal.needsFile(this.knobs.logSegmentBytes)) {
      const floors = [...this.lastVersions].map(([tag, version]) => ({ tag, version }));
      const header = { version: this.durable, knownCommitted: this.knownCommitted, floors };
      this.addSegment(await this.journal.startFile(encode(segmentHeader, header)));
    }
    const payload = encode(block, records);
    await this.journal.append(payload);
    // A copy of its own, so that the index keeps no network frame or spare capacity alive.
    const copy = Buffer.allocUnsafeSlow(payload.length);
    copy.set(payload);
    this.addBlock(copy);
  }

  pop(tag: Tag, version: number): void {
    if (version > (this.popped.get(tag) ?? 0)) this.popped.set(tag, version);
  }

  /** One call at a time. */
  async dropPopped(): Promise<void> {
    while (this.holds === 0 && this.segments.length > 1 && this.unpopped(this.segments[0]!).length === 0) {
      this.runtime.reached('log segment dropped');
      this.segments.shift();
      await this.journal.dropFirst();
    }
  }

  floor(tag: Tag): number {
    return this.segments[0]?.floors.get(tag) ?? 0;
  }

  /** The tag's entries above `after`, up to `through` or to the end of the version that fills the reply. */
  async read(tag: Tag, after: number, through: number): Promise<{ entries: PeekEntry[]; through: number }> {
    const entries: PeekEntry[] = [];
    let bytes = 0;
    for (const segment of this.segments.filter(({ lastVersions }) => (lastVersions.get(tag) ?? 0) > after)) {
      const stream = (segment.index ?? (await this.readSpilled(segment))).get(tag) ?? [];
      for (let i = firstWhere(stream.length, (n) => stream[n]!.version > after); i < stream.length; i++) {
        const entry = stream[i]!;
        if (entry.version > through) return { entries, through };
        if (bytes >= this.knobs.logPeekBytes && entry.version > entries.at(-1)!.version) {
          return { entries, through: entry.version - 1 };
        }
        entries.push(entry);
        bytes += entry.data.length;
      }
    }
    return { entries, through };
  }

  /** Only under a hold. */
  writeImage(folder: string): Promise<void> {
    return this.journal.writeImage(folder);
  }

  close(): Promise<void> {
    return this.journal.close();
  }

  private unpopped({ lastVersions }: Segment): Tag[] {
    return [...lastVersions].filter(([tag, last]) => last > (this.popped.get(tag) ?? 0)).map(([tag]) => tag);
  }

  private async readSpilled(segment: Segment): Promise<TagIndex> {
    this.runtime.reached('spilled log segment read');
    const index: TagIndex = new Map();
    for (const payload of (await this.journal.read(segment.number)) ?? []) addToIndex(index, decode(block, payload));
    return index;
  }

  private recover({ number, header, blocks }: JournalFile): void {
    const { version, knownCommitted, floors } = decode(segmentHeader, header);
    this.durable = version;
    this.knownCommitted = knownCommitted;
    for (const floor of floors) this.lastVersions.set(floor.tag, floor.version);
    this.addSegment(number);
    for (const payload of blocks) this.addBlock(payload);
  }

  private addSegment(number: number): void {
    this.segments.push({
      number,
      floors: new Map(this.lastVersions),
      lastVersions: new Map(),
      bytes: 0,
      index: new Map(),
    });
    let resident = 0;
    for (const segment of this.segments.toReversed()) {
      resident += segment.bytes;
      if (resident > this.knobs.logMemoryBytes) segment.index = undefined;
    }
  }

  private addBlock(payload: Buffer): void {
    const segment = this.segments.at(-1)!;
    const records = decode(block, payload);
    segment.bytes += payload.length;
    addToIndex(segment.index!, records);
    for (const { version, knownCommitted, messages } of records) {
      this.durable = version;
      this.knownCommitted = Math.max(this.knownCommitted, knownCommitted);
      for (const tag of messages.flatMap((message) => message.tags)) {
        segment.lastVersions.set(tag, version);
        this.lastVersions.set(tag, version);
      }
    }
  }
}

function addToIndex(index: TagIndex, records: readonly LogRecord[]): void {
  for (const { version, messages } of records) {
    for (const { tags, data } of messages) {
      const entry = { version, data };
      for (const tag of tags) {
        const stream = index.get(tag);
        if (stream) stream.push(entry);
        else index.set(tag, [entry]);
      }
    }
  }
}
