import { type NativeValue, toBytes } from '../api/encoding.js';
import type { AnySubspace } from '../api/subspace.js';
import { DirectoryHandle } from './directory.js';
import { DEFAULT_NODE_PREFIX, Tree } from './tree.js';

export interface DirectoryLayerOptions {
  /** Where the records of the directories are. The default is \xfe. */
  nodePrefix?: NativeValue | undefined;
  nodeSubspace?: AnySubspace | undefined;
  /** What the allocated prefixes start with. The default is nothing. */
  contentPrefix?: NativeValue | undefined;
  contentSubspace?: AnySubspace | undefined;
  allowManualPrefixes?: boolean | undefined;
}

/** The root of a hierarchy of directories, each of which gives a short prefix to a path. */
export class DirectoryLayer extends DirectoryHandle {
  constructor(options: DirectoryLayerOptions = {}) {
    const nodes = options.nodeSubspace?.prefix ?? options.nodePrefix;
    const content = options.contentSubspace?.prefix ?? options.contentPrefix ?? '';
    const nodePrefix = nodes == null ? DEFAULT_NODE_PREFIX : toBytes(nodes);
    super(new Tree(nodePrefix, toBytes(content), options.allowManualPrefixes ?? false, []), []);
  }
}
