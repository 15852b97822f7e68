// Streams the contents of a restore plan's files, and checks all of them that can be checked.
import type { Mutation } from '../../protocol/mutation.js';
import { decodeGroup } from '../../protocol/mutation-log.js';
import { type Row, toBuffer } from '../../runtime/bytes.js';
import { Damaged } from '../../runtime/faults.js';
import { decodeLogBlock, type GroupPart } from '../format/log-file.js';
import { blockCount, type LogFile } from '../format/paths.js';
import { decodeRangeBlock } from '../format/range-file.js';
import { BadFile, type Container, decoding } from './container.js';
import type { PlannedFile, RestorePlan } from './restore-plan.js';

/** What a part costs in memory beyond its data. */
const PART_OVERHEAD = 100;

/** The rows of each block from the `first` on. */
export async function* rangeBlocks(container: Container, file: PlannedFile, first = 0): AsyncIterable<readonly Row[]> {
  const read = await container.reader(file);
  const count = Math.max(1, blockCount(file));
  let begin = first === 0 ? file.begin : undefined;
  for (let index = first; index < count; index++) {
    const block = await read(index, decodeRangeBlock);
    if (block.begin !== (begin ?? block.begin) || (index === count - 1 && block.end !== file.end)) {
      throw new BadFile(file.path, 'damaged: it does not hold the range that its snapshot lists');
    }
    begin = block.end;
    yield block.rows;
  }
}

export interface Group {
  readonly version: number;
  readonly mutations: readonly Mutation[];
}

/**
 * The file's versions from `first` to `last`, in order. The rows may lie in any order, so each pass over the file
 * collects the lowest versions that fit in `windowBytes`. After the first, a pass reads only the blocks that it needs.
 */
export async function* logGroups(
  container: Container,
  file: LogFile,
  first: number,
  last: number,
  windowBytes: number,
) {
  const read = await container.reader(file);
  const extents: { least: number; most: number }[] = [];
  for (let from = first; from <= last;) {
    const window = new Window(from, last, windowBytes);
    for (let index = 0; index < blockCount(file); index++) {
      const known = extents[index];
      if (known && (known.most < from || known.least > window.last)) continue;
      const parts = await read(index, decodeLogBlock);
      const least = parts.reduce((version, part) => Math.min(version, part.version), Infinity);
      const most = parts.reduce((version, part) => Math.max(version, part.version), 0);
      if (least < file.begin || most >= file.end) throw new BadFile(file.path, 'damaged: it holds other versions');
      extents[index] = { least, most };
      window.add(parts);
    }
    for (const [version, parts] of window.inOrder()) {
      yield { version, mutations: decoding(file.path, () => joinParts(parts)) } satisfies Group;
    }
    from = window.last + 1;
  }
}

class Window {
  private readonly groups = new Map<number, GroupPart[]>();
  private bytes = 0;

  constructor(
    private readonly first: number,
    public last: number,
    private readonly limit: number,
  ) {}

  add(parts: readonly GroupPart[]): void {
    for (const part of parts) {
      if (part.version < this.first || part.version > this.last) continue;
      if (!this.groups.get(part.version)?.push(part)) this.groups.set(part.version, [part]);
      this.bytes += PART_OVERHEAD + part.data.length;
    }
    if (this.bytes <= this.limit) return;
    // The lowest version stays, however large it is.
    for (const [version, dropped] of this.inOrder().slice(1).reverse()) {
      for (const { data } of dropped) this.bytes -= PART_OVERHEAD + data.length;
      this.groups.delete(version);
      this.last = version - 1;
      if (this.bytes <= this.limit) break;
    }
  }

  inOrder(): [version: number, parts: GroupPart[]][] {
    return [...this.groups].sort(([a], [b]) => a - b);
  }
}

function joinParts(parts: readonly GroupPart[]): Mutation[] {
  const byNumber = new Map(parts.map(({ number, data }) => [number, data]));
  const ordered = Array.from({ length: byNumber.size }, (_, number) => byNumber.get(number));
  if (ordered.includes(undefined)) throw new Damaged('a group of mutations lacks a part');
  return decodeGroup(toBuffer(ordered.join('')));
}

/** Reads all that a restore would, and reports each file that is sound. */
export async function verifyPlan(container: Container, plan: RestorePlan, windowBytes: number, progress: () => void) {
  const drain = async (items: AsyncIterable<unknown>) => {
    for (const iterator = items[Symbol.asyncIterator](); !(await iterator.next()).done;);
    progress();
  };
  for (const file of plan.rangeFiles) await drain(rangeBlocks(container, file));
  for (const file of plan.logs) await drain(logGroups(container, file, file.begin, file.end - 1, windowBytes));
}
