// What can be done with directories. Paths start at the outermost root, and lead through partitions.
import type { Bytes } from '../../runtime/bytes.js';
import type { TransactionCore } from '../api/transaction.js';
import type { Txn } from '../txn.js';
import { DirectoryError } from './error.js';
import { type Node, type Path, Tree } from './tree.js';

export interface Opening {
  readonly mayOpen: boolean;
  readonly mayCreate: boolean;
  /** Empty to accept any. */
  readonly layer: Bytes;
  readonly prefix?: Bytes;
}

const ANY_PARENT: Opening = { mayOpen: true, mayCreate: true, layer: '' };

const missing = () => new DirectoryError('The directory does not exist.');

async function enter(txn: Txn, node: Node): Promise<Node> {
  const inside = Tree.inside(node);
  if (inside === inside.tree.root) await inside.tree.checkVersion(txn, false);
  return inside;
}

/** `parent` is the node that lists `node`. Either is undefined if it does not exist. */
async function find(txn: Txn, top: Tree, path: Path): Promise<{ parent?: Node; node?: Node }> {
  let parent: Node | undefined;
  let node: Node | undefined = top.root;
  for (const name of path) {
    if (!node) return {};
    parent = await enter(txn, node);
    node = await parent.tree.child(txn, parent, name);
  }
  return { parent, node };
}

export async function exists(txn: Txn, top: Tree, path: Path): Promise<boolean> {
  return (await find(txn, top, path)).node !== undefined;
}

export async function list(txn: Txn, top: Tree, path: Path): Promise<string[]> {
  const { node } = await find(txn, top, path);
  if (!node) throw missing();
  const { tree, prefix } = await enter(txn, node);
  return (await tree.children(txn, prefix)).map(({ name }) => name);
}

/** Creating a directory creates its missing parents too. */
export async function open(core: TransactionCore, top: Tree, path: Path, opening: Opening): Promise<Node> {
  if (path.length === 0) throw new DirectoryError('The root directory cannot be opened.');
  const { txn, random } = core;
  const { mayOpen, mayCreate, layer, prefix } = opening;
  const found = await find(txn, top, path);
  if (found.node) {
    if (!mayOpen) throw new DirectoryError('The directory already exists.');
    if (layer === '' || layer === found.node.layer) return found.node;
    throw new DirectoryError('The directory was created with an incompatible layer.');
  }
  if (!mayCreate) throw missing();
  const parent = found.parent ?? (await open(core, top, path.slice(0, -1), ANY_PARENT));
  const { tree } = parent;
  await tree.checkVersion(txn, true);
  if (prefix !== undefined) await tree.checkManualPrefix(txn, prefix);
  return tree.add(txn, parent, path.at(-1)!, prefix ?? (await tree.allocatePrefix(txn, random)), layer);
}

/** The directory keeps its prefix, so no key moves. */
export async function move(txn: Txn, top: Tree, from: Path, to: Path): Promise<Node> {
  if (from.every((name, i) => name === to[i])) {
    throw new DirectoryError('The destination directory cannot be a subdirectory of the source directory.');
  }
  const [source, target] = await Promise.all([find(txn, top, from), find(txn, top, to)]);
  if (!source.node) throw new DirectoryError('The source directory does not exist.');
  if (target.node) throw new DirectoryError('The destination directory already exists.');
  if (!target.parent) throw new DirectoryError('The parent of the destination directory does not exist.');
  const { tree, prefix, layer } = source.node;
  if (tree.root.prefix !== target.parent.tree.root.prefix) throw new DirectoryError('Cannot move between partitions.');
  await tree.checkVersion(txn, true);
  tree.unlink(txn, source.parent!, from.at(-1)!);
  return tree.add(txn, target.parent, to.at(-1)!, prefix, layer);
}

export async function remove(txn: Txn, top: Tree, path: Path, mustExist: boolean): Promise<boolean> {
  if (path.length === 0) throw new DirectoryError('The root directory cannot be removed.');
  const { parent, node } = await find(txn, top, path);
  if (!node && mustExist) throw missing();
  if (!node) return false;
  await node.tree.checkVersion(txn, true);
  await node.tree.erase(txn, node.prefix);
  node.tree.unlink(txn, parent!, path.at(-1)!);
  return true;
}
