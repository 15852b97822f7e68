// A store as plain files side by side: `<store>.<name>` for each file that its folder needs.
import { mkdir, readdir, readFile, rename, rm, stat, unlink, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { Damaged, DiskFault } from '../../faults.js';
import { linkFile, removeDurably, scratchPath, syncFolder, withFile } from '../files.js';
import { ifMissing } from '../system-error.js';
import { WITNESS_FILE } from './history.js';
import { readManifest } from './level-files.js';

/** In a store's folder until the image that it was made from is gone. */
const ADOPTION_NOTE = 'ADOPTING';

/**
 * Writes and compactions go on meanwhile, so the order matters: the witness is never ahead of logs that are read
 * after it, and a log that has gone is in the tables of a manifest that is read later still.
 */
export async function writeImage(path: string, folder: string): Promise<void> {
  const imagePath = (name: string) => join(folder, `${basename(path)}.${name}`);
  const save = (name: string, data: Buffer | string) => writeFile(imagePath(name), data, { flush: true });

  await save(WITNESS_FILE, await readFile(join(path, WITNESS_FILE)));
  for (const name of (await readdir(path)).filter((each) => each.endsWith('.log'))) {
    const data = await readFile(join(path, name)).catch(ifMissing);
    if (data) await save(name, data);
  }
  const linked = new Set<string>();
  for (let manifest = await readManifest(path); ;) {
    const names = new Set(manifest.tables.map((table) => basename(table.path)));
    for (const name of [...names].filter((each) => !linked.has(each))) {
      await linkFile(join(path, name), imagePath(name)).then(() => linked.add(name), ifMissing);
    }
    const gone = [...names].find((name) => !linked.has(name));
    if (gone === undefined) {
      for (const name of linked) if (!names.has(name)) await unlink(imagePath(name));
      await save(manifest.name, manifest.data);
      await save('CURRENT', `${manifest.name}\n`);
      return syncFolder(folder);
    }
    manifest = await readManifest(path);
    if (manifest.tables.some((table) => basename(table.path) === gone))
      throw new Damaged(`${join(path, gone)} is missing`);
  }
}

/** Makes the store from an image that lies beside its place, if one does. A crash at any point loses nothing. */
export async function adoptImage(path: string): Promise<void> {
  const prefix = `${basename(path)}.`;
  const names = (await readdir(dirname(path))).flatMap((name) =>
    name.startsWith(prefix) ? name.slice(prefix.length) : [],
  );
  const note = join(path, ADOPTION_NOTE);
  if (names.length > 0 && !(await stat(note).catch(ifMissing))) {
    if (await stat(path).catch(ifMissing)) {
      throw new DiskFault(`${path} has an image beside it: restore a snapshot into an empty folder`);
    }
    // Without it, the loss of the image's last log would go unnoticed.
    if (!names.includes(WITNESS_FILE)) throw new Damaged(`${path}.${WITNESS_FILE} is missing`);
    await assemble(path, names);
  }
  for (const name of names) await unlink(`${path}.${name}`);
  if (names.length > 0) await syncFolder(dirname(path));
  await removeDurably(note);
}

async function assemble(path: string, names: readonly string[]): Promise<void> {
  const scratch = scratchPath(path);
  try {
    await mkdir(scratch);
    for (const name of names) {
      await linkFile(`${path}.${name}`, join(scratch, name));
      // Whoever restored it may not have synced it.
      await withFile(join(scratch, name), 'r', (file) => file.sync());
    }
    await writeFile(join(scratch, ADOPTION_NOTE), '');
    await syncFolder(scratch);
    await rename(scratch, path);
    await syncFolder(dirname(path));
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
