// The directory layer's records, in the bytes that every FoundationDB binding uses. Under the node prefix:
//   (prefix, b'layer')   → the directory's layer
//   (prefix, 0, name)    → the prefix of its child
// The root's prefix is the node prefix itself, and its record also holds b'version' and the allocator, b'hca'.
import { type Bytes, fromBuffer, keyAfter, prefixRange, toBuffer } from '../../runtime/bytes.js';
import type { Random } from '../../runtime/runtime.js';
import type { Txn } from '../txn.js';
import { Allocator } from './allocator.js';
import { DirectoryError } from './error.js';
import { firstItem, tupleKey, tuplesUnder } from './keys.js';

export type Path = readonly string[];

/** A directory that exists. */
export interface Node {
  /** The tree that records it. */
  readonly tree: Tree;
  /** From the outermost root. */
  readonly path: Path;
  readonly prefix: Bytes;
  readonly layer: Bytes;
}

export const PARTITION = 'partition';
export const DEFAULT_NODE_PREFIX = '\xfe';

const CHILDREN = 0;
/** Major, minor and patch, as little-endian 32-bit numbers. */
const FORMAT_VERSION = '\x01\0\0\0' + '\0'.repeat(8);

/** The directories of one layer or partition. */
export class Tree {
  readonly root: Node;
  private readonly allocator: Allocator;

  constructor(
    private readonly nodePrefix: Bytes,
    private readonly contentPrefix: Bytes,
    private readonly allowManualPrefixes: boolean,
    path: Path,
  ) {
    this.root = { tree: this, path, prefix: nodePrefix, layer: '' };
    this.allocator = new Allocator(this.field(nodePrefix, 'hca'));
  }

  /** The node that lists a directory's children: itself, or for a partition the root of the tree inside it. */
  static inside(node: Node): Node {
    if (node.layer !== PARTITION) return node;
    return new Tree(node.prefix + DEFAULT_NODE_PREFIX, node.prefix, false, node.path).root;
  }

  async checkVersion(txn: Txn, writing: boolean): Promise<void> {
    const key = this.field(this.nodePrefix, 'version');
    const stored = await txn.get(key);
    if (stored === undefined) return writing ? txn.set(key, FORMAT_VERSION) : undefined;
    if (stored.length !== FORMAT_VERSION.length) throw new DirectoryError('The version of the directories is damaged');
    const [major = 0, minor = 0] = [0, 4].map((offset) => toBuffer(stored).readUInt32LE(offset));
    if (major > 1 || (writing && minor > 0)) {
      const use = major > 1 ? 'read' : 'change';
      throw new DirectoryError(`The directories have version ${major}.${minor}, which this client cannot ${use}`);
    }
  }

  async child(txn: Txn, parent: Node, name: string): Promise<Node | undefined> {
    const prefix = await txn.get(this.childKey(parent, name));
    if (prefix === undefined) return undefined;
    const layer = (await txn.get(this.field(prefix, 'layer'))) ?? '';
    return { tree: this, path: [...parent.path, name], prefix, layer };
  }

  async children(txn: Txn, prefix: Bytes): Promise<{ name: string; prefix: Bytes }[]> {
    const list = tupleKey(this.record(prefix), CHILDREN);
    const rows = await txn.getAll(tuplesUnder(list));
    return rows.map(([key, value]) => ({ name: firstItem(list, key) as string, prefix: value }));
  }

  add(txn: Txn, parent: Node, name: string, prefix: Bytes, layer: Bytes): Node {
    txn.set(this.childKey(parent, name), prefix);
    txn.set(this.field(prefix, 'layer'), layer);
    return { tree: this, path: [...parent.path, name], prefix, layer };
  }

  unlink(txn: Txn, parent: Node, name: string): void {
    txn.clear(this.childKey(parent, name));
  }

  /** Clears a directory's keys and records, and those of all below it. */
  async erase(txn: Txn, prefix: Bytes): Promise<void> {
    await Promise.all((await this.children(txn, prefix)).map((child) => this.erase(txn, child.prefix)));
    txn.clearRange(prefixRange(prefix));
    txn.clearRange(tuplesUnder(this.record(prefix)));
  }

  async allocatePrefix(txn: Txn, random: Random): Promise<Bytes> {
    const prefix = this.contentPrefix + (await this.allocator.allocate(txn, random));
    const hex = toBuffer(prefix).toString('hex');
    if ((await txn.getRange(prefix, prefixRange(prefix).end, { rows: 1 })).rows.length > 0) {
      throw new DirectoryError(`The prefix 0x${hex}, allocated to a new directory, already holds keys`);
    }
    if (await this.overlaps(txn, prefix, true)) {
      throw new DirectoryError(`The prefix 0x${hex}, allocated to a new directory, overlaps one chosen by hand`);
    }
    return prefix;
  }

  async checkManualPrefix(txn: Txn, prefix: Bytes): Promise<void> {
    if (!this.allowManualPrefixes) {
      const reason = this.root.path.length > 0 ? 'inside a partition' : 'without allowManualPrefixes';
      throw new DirectoryError(`A prefix cannot be chosen ${reason}`);
    }
    if (prefix === '' || (await this.overlaps(txn, prefix, false))) {
      throw new DirectoryError('The given prefix is already in use.');
    }
  }

  /** Whether some directory's prefix starts with this one, or this one with some directory's. */
  private async overlaps(txn: Txn, prefix: Bytes, snapshot: boolean): Promise<boolean> {
    if (prefix.startsWith(this.nodePrefix)) return true;
    const own = this.record(prefix);
    const [shorter, longer] = await Promise.all([
      txn.getRange(keyAfter(this.nodePrefix), own, { rows: 1, reverse: true }, snapshot),
      txn.getRange(own, this.record(prefixRange(prefix).end), { rows: 1 }, snapshot),
    ]);
    const prefixOf = (key: Bytes) => fromBuffer(firstItem(this.nodePrefix, key) as Buffer);
    return longer.rows.length > 0 || shorter.rows.some(([key]) => prefix.startsWith(prefixOf(key)));
  }

  private record(prefix: Bytes): Bytes {
    return tupleKey(this.nodePrefix, toBuffer(prefix));
  }

  private field(prefix: Bytes, name: string): Bytes {
    return tupleKey(this.record(prefix), toBuffer(name));
  }

  private childKey(parent: Node, name: string): Bytes {
    return tupleKey(this.record(parent.prefix), CHILDREN, name);
  }
}
