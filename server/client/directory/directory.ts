import { type Bytes, toBuffer, toText } from '../../runtime/bytes.js';
import { FdbError } from '../../protocol/errors.js';
import { type AnyDatabase, type AnyTransaction, Database } from '../api/database.js';
import { type NativeValue, toBytes } from '../api/encoding.js';
import { Subspace } from '../api/subspace.js';
import type { Transaction, TransactionCore } from '../api/transaction.js';
import { DirectoryError } from './error.js';
import * as operations from './operations.js';
import { type Node, PARTITION, type Path, type Tree } from './tree.js';

export type PathIn = string | readonly string[] | null | undefined;
type Layer = 'partition' | NativeValue;
type Via<KI, KO, VI, VO> = Database<KI, KO, VI, VO> | Transaction<KI, KO, VI, VO>;
type AnyVia = AnyDatabase | AnyTransaction;

const toPath = (path: PathIn): Path => (Array.isArray(path) ? path : path == null ? [] : [path as string]);

/** The last operation that was started in each transaction, while it runs. */
const latest = new WeakMap<TransactionCore, Promise<unknown>>();

/** The operations of one transaction take turns, or two that create the same parent would each give it a prefix. */
async function transact<T>(via: AnyVia, operation: (core: TransactionCore) => Promise<T>): Promise<T> {
  if (via instanceof Database) return via.doTn((tn) => operation(tn.core));
  const { core } = via;
  const mine = Promise.resolve(latest.get(core))
    .catch((error: unknown) => {
      // The try has failed, and what waited for its turn must not run in the next one.
      if (error instanceof FdbError) throw error;
    })
    .then(() => operation(core));
  latest.set(core, mine);
  try {
    return await mine;
  } finally {
    if (latest.get(core) === mine) latest.delete(core);
  }
}

/**
 * A place in the hierarchy; paths are relative to it. Each method takes a transaction, or a database to run one in.
 * A directory that it returns has the encodings of that transaction or database.
 */
export abstract class DirectoryHandle {
  /** @internal */
  protected constructor(
    private readonly top: Tree,
    private readonly path: Path,
  ) {}

  getPath(): string[] {
    return [...this.path];
  }

  createOrOpen<KI, KO, VI, VO>(
    via: Via<KI, KO, VI, VO>,
    path: PathIn,
    layer?: Layer,
  ): Promise<Directory<KI, KO, VI, VO>> {
    return this.reach(via, path, { mayOpen: true, mayCreate: true, layer: toBytes(layer ?? '') });
  }

  open<KI, KO, VI, VO>(via: Via<KI, KO, VI, VO>, path: PathIn, layer?: Layer): Promise<Directory<KI, KO, VI, VO>> {
    return this.reach(via, path, { mayOpen: true, mayCreate: false, layer: toBytes(layer ?? '') });
  }

  create<KI, KO, VI, VO>(
    via: Via<KI, KO, VI, VO>,
    path: PathIn,
    layer?: Layer,
    prefix?: Buffer,
  ): Promise<Directory<KI, KO, VI, VO>> {
    const chosen = prefix == null ? undefined : toBytes(prefix);
    return this.reach(via, path, { mayOpen: false, mayCreate: true, layer: toBytes(layer ?? ''), prefix: chosen });
  }

  async *list(tn: AnyTransaction, path?: PathIn): AsyncGenerator<string, void> {
    yield* await this.listAll(tn, path);
  }

  listAll(via: AnyVia, path?: PathIn): Promise<string[]> {
    return transact(via, ({ txn }) => operations.list(txn, this.top, this.below(path)));
  }

  exists(via: AnyVia, path?: PathIn): Promise<boolean> {
    return transact(via, ({ txn }) => operations.exists(txn, this.top, this.below(path)));
  }

  move<KI, KO, VI, VO>(via: Via<KI, KO, VI, VO>, oldPath: PathIn, newPath: PathIn): Promise<Directory<KI, KO, VI, VO>> {
    return this.relocate(via, this.below(oldPath), this.below(newPath));
  }

  /** Clears its keys and its subdirectories too. */
  remove(via: AnyVia, path?: PathIn): Promise<boolean> {
    return transact(via, ({ txn }) => operations.remove(txn, this.top, this.below(path), true));
  }

  removeIfExists(via: AnyVia, path?: PathIn): Promise<boolean> {
    return transact(via, ({ txn }) => operations.remove(txn, this.top, this.below(path), false));
  }

  /** @internal */
  protected relocate<KI, KO, VI, VO>(
    via: Via<KI, KO, VI, VO>,
    from: Path,
    to: Path,
  ): Promise<Directory<KI, KO, VI, VO>> {
    return this.handleFor(via, ({ txn }) => operations.move(txn, this.top, from, to));
  }

  private reach<KI, KO, VI, VO>(via: Via<KI, KO, VI, VO>, path: PathIn, opening: operations.Opening) {
    return this.handleFor(via, (core) => operations.open(core, this.top, this.below(path), opening));
  }

  private async handleFor<KI, KO, VI, VO>(
    via: Via<KI, KO, VI, VO>,
    operation: (core: TransactionCore) => Promise<Node>,
  ): Promise<Directory<KI, KO, VI, VO>> {
    const { path, prefix, layer } = await transact(via, operation);
    const { keyXf, valueXf } = via.subspace;
    return new Directory(this.top, path, new Subspace(toBuffer(prefix), keyXf, valueXf), layer);
  }

  private below(path: PathIn): Path {
    return [...this.path, ...toPath(path)];
  }
}

/** An open directory. Pass it to `db.at` or `tn.at` to use its keys. */
export class Directory<
  KeyIn = NativeValue,
  KeyOut = Buffer,
  ValIn = NativeValue,
  ValOut = Buffer,
> extends DirectoryHandle {
  /** @internal */
  constructor(
    top: Tree,
    path: Path,
    readonly content: Subspace<KeyIn, KeyOut, ValIn, ValOut>,
    private readonly layer: Bytes,
  ) {
    super(top, path);
  }

  getSubspace(): Subspace<KeyIn, KeyOut, ValIn, ValOut> {
    if (this.isPartition()) throw new DirectoryError('A partition holds only directories, and is no subspace');
    return this.content;
  }

  /** The new path starts at the root. */
  moveTo<KI, KO, VI, VO>(via: Via<KI, KO, VI, VO>, newPath: PathIn): Promise<Directory<KI, KO, VI, VO>> {
    return this.relocate(via, this.getPath(), toPath(newPath));
  }

  getLayer(): string {
    return toText(this.layer);
  }

  getLayerRaw(): Buffer {
    return toBuffer(this.layer);
  }

  isPartition(): boolean {
    return this.layer === PARTITION;
  }
}
