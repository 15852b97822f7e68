import { createHash } from 'node:crypto';
import { mkdirSync, realpathSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { Level } from 'level';
import { messageOf } from '../kube/client.js';
import { codeOf, SandboxFailure } from './failure.js';
import { replaceLink } from './files.js';
import { isPlainWord } from './shell.js';

/** Where things are in the sandbox's folder. */
export interface Layout {
  root: string;
  /** The same folder by a path that needs no quoting, since it is pasted into the scripts and conf files of pods. */
  plainRoot: string;
  state: string;
  credentials: string;
  kubeconfig: string;
  log: string;
  claims: string;
  pods: string;
  images: string;
  hosts: string;
  /** For the user's PATH. */
  tools: string;
}

/** Creates the folder if need be, and keeps every other sandbox out of it until `release` or our death. */
export async function holdFolder(directory: string): Promise<{ layout: Layout; release(): Promise<void> }> {
  const root = resolve(directory);
  let lock: Level;
  try {
    mkdirSync(root, { recursive: true, mode: 0o700 });
    // The folder may be the user's own, with any mode. These two keep data and secrets private all the same.
    for (const name of ['.machine', 'volumes']) mkdirSync(join(root, name), { recursive: true, mode: 0o700 });
    // Node.js has no file locks of its own; opening a LevelDB takes one that the kernel releases.
    lock = new Level(join(root, '.machine', 'lock'));
    await lock.open();
  } catch (error) {
    const cause = (error as Error).cause ?? error;
    throw new SandboxFailure(
      codeOf(cause) === 'LEVEL_LOCKED'
        ? `Another sandbox is running in ${root}. Stop it, or give this one another --dir.`
        : `Cannot use ${root} as the sandbox's folder: ${messageOf(cause)}`,
    );
  }

  // The link's name is the same at every start, because databases store paths.
  const id = createHash('sha256').update(realpathSync(root)).digest('hex').slice(0, 16);
  const link = isPlainWord(root) ? undefined : `/tmp/fdb-sandbox-${process.getuid?.()}-${id}`;
  if (link) replaceLink(link, root);
  const plainRoot = link ?? root;
  const layout = {
    root,
    plainRoot,
    state: join(root, 'state.json'),
    credentials: join(root, '.machine', 'credentials.json'),
    kubeconfig: join(root, 'kubeconfig'),
    log: join(root, 'operator.log'),
    claims: join(plainRoot, 'volumes'),
    pods: join(plainRoot, '.machine', 'pods'),
    images: join(plainRoot, '.machine', 'images'),
    hosts: join(plainRoot, '.machine', 'hosts'),
    tools: join(plainRoot, '.machine', 'bin'),
  };
  const release = () => {
    if (link) rmSync(link, { force: true });
    return lock.close();
  };
  return { layout, release };
}
