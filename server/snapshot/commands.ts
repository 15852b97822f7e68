import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { InvalidArgumentError } from 'commander';
import { inLanes } from '../backup/container/blob-store.js';
import { repeated } from '../backup/host/arguments.js';
import { CLUSTER_FILE_FLAG, print, type Program, type Session, warn } from '../backup/host/program.js';
import { findClusterFile } from '../client/find-cluster-file.js';
import { describeFailure, snapshot } from '../client/management/snapshot.js';
import { isTls } from '../protocol/address.js';
import { formatConnectionString } from '../protocol/cluster-file.js';
import { FdbError } from '../protocol/errors.js';
import { Locator } from '../protocol/locator.js';
import { COMPATIBLE_VERSION } from '../protocol/release.js';
import { Transport } from '../protocol/rpc/transport.js';
import { Fault } from '../runtime/faults.js';
import { makeFolder, removeScratch, replaceFile } from '../runtime/node/files.js';
import { onDisk } from '../runtime/node/system-error.js';
import { HEX, randomText } from '../runtime/random.js';
import { LANES, type Manifest, Shelf } from './shelf.js';
import { receiveImages, sendImage } from './transfer.js';

interface Place {
  readonly url: string;
  readonly uid?: string;
}

interface CreateFlags extends Place {
  readonly clusterFile?: string;
  readonly listen: string;
  readonly binpath: string;
  readonly note?: string;
}

function uidOf(text: string): string {
  if (!/^[0-9a-f]{32}$/.test(text)) throw new InvalidArgumentError('Give 32 hex digits.');
  return text;
}

const shelfOf = ({ scope, openStore }: Session, { url }: Place) => Shelf.open(scope, openStore, url);

function printManifest({ images, ...rest }: Manifest): void {
  const sizes = images.map(({ files, ...image }) => ({
    ...image,
    bytes: files.reduce((sum, { size }) => sum + size, 0),
  }));
  print(JSON.stringify({ ...rest, images: sizes }));
}

async function take(session: Session, shelf: Shelf, uid: string, flags: CreateFlags): Promise<Manifest> {
  const { scope, knobs, sockets } = session;
  const { runtime } = scope;
  const host = { runtime, knobs, transport: new Transport(scope, knobs.failureTimeoutMs) };
  const connection = await session.readClusterFile(findClusterFile(flags.clusterFile));
  const locator = new Locator(scope, host, connection);
  const time = new Date().toISOString();
  const receiver = await receiveImages(sockets, shelf, uid, {
    host: flags.listen,
    port: 0,
    tls: connection.coordinators.some(isTls),
  });
  try {
    await snapshot(scope, { host, locator }, { uid, program: flags.binpath, args: ['send', '--to', receiver.url] });
  } catch (error) {
    await receiver.close();
    throw error instanceof FdbError ? new Fault(describeFailure(error, uid)) : error;
  }
  const images = await receiver.close();
  if (images.length === 0) throw new Fault(`${flags.binpath} sent no images`);
  const clusterFile = formatConnectionString(locator.connection.value);
  return { uid, version: COMPATIBLE_VERSION, time, clusterFile, note: flags.note, images };
}

async function create(session: Session, flags: CreateFlags): Promise<void> {
  const uid = flags.uid ?? randomText(session.scope.runtime.random, 32, HEX);
  const shelf = await shelfOf(session, flags);
  await shelf.prepare();
  const existing = await shelf.findManifest(uid);
  if (existing) return printManifest(existing);
  warn(`Taking snapshot ${uid}`);
  try {
    const manifest = await take(session, shelf, uid, flags);
    await shelf.writeManifest(manifest);
    printManifest(manifest);
  } catch (error) {
    await session.scope.attempt(() => shelf.remove(uid).then(() => warn('No images were left behind')));
    throw error;
  }
}

/** Safe to repeat, but never over anything else. */
async function restore(session: Session, flags: Place & { readonly image: readonly string[] }): Promise<void> {
  const shelf = await shelfOf(session, flags);
  const { uid, images } = await shelf.readManifest(flags.uid);
  const wanted = flags.image.flatMap((pair) => {
    const [, name, folder] = /^([^=]+)=(.+)$/.exec(pair) ?? [];
    const image = images.find((each) => each.name === name);
    if (!image || !folder) throw new Fault(`--image ${pair} is not NAME=FOLDER for an image of snapshot ${uid}`);
    return image.files.map((file) => ({ image: image.name, file, folder }));
  });
  for (const folder of new Set(wanted.map((each) => each.folder))) {
    const ours = new Set(wanted.flatMap((each) => (each.folder === folder ? each.file.name : [])));
    const names = await onDisk('prepare', folder, async () => {
      await makeFolder(folder);
      await removeScratch(folder);
      return readdir(folder);
    });
    const other = names.find((name) => !ours.has(name) && name !== 'lost+found');
    if (other) throw new Fault(`${folder} is not empty: it holds ${other}`);
  }
  await inLanes(wanted, LANES, ({ image, file, folder }) => {
    const path = join(folder, file.name);
    return onDisk('write', path, () => replaceFile(path, shelf.readFile(uid, image, file)));
  });
  print(`Restored ${wanted.length} files of snapshot ${uid}`);
}

export function addSnapshotCommands(program: Program): void {
  const onShelf = (name: string, summary: string) =>
    program.root.command(name).description(summary).requiredOption('-d, --url <URL>', 'a file:// or blobstore:// URL');
  const latest = ['--uid <UID>', 'the snapshot (default: the latest)', uidOf] as const;

  program.define(
    onShelf('create', 'Take a snapshot, store its images, and describe it')
      .option(...CLUSTER_FILE_FLAG)
      .requiredOption('--listen <IP>', 'an address of this machine that the servers can reach')
      .option('--binpath <PATH>', "this program, as the servers' whitelist_binpath has it", '/usr/bin/fdbsnapshot')
      .option('--uid <UID>', 'the UID to give it (default: a random one)', uidOf)
      .option('--note <TEXT>', 'anything to keep with it'),
    create,
  );
  program.define<Place>(
    onShelf('describe', 'Print a snapshot and its images as JSON').option(...latest),
    async (session, flags) => printManifest(await (await shelfOf(session, flags)).readManifest(flags.uid)),
  );
  program.define(
    onShelf('restore', 'Check images, and put them into empty data folders')
      .option(...latest)
      .requiredOption('--image <NAME=FOLDER>', 'an image and its folder; repeatable', repeated),
    restore,
  );
  program.define<Required<Place>>(
    onShelf('delete', 'Delete a snapshot, or what a failed one left').requiredOption(
      '--uid <UID>',
      'the snapshot',
      uidOf,
    ),
    async (session, flags) => (await shelfOf(session, flags)).remove(flags.uid),
  );
  program.define<{ to: string; role: string; path: string }>(
    program.root
      .command('send')
      .description('What each server runs for `create`')
      .requiredOption('--to <URL>')
      .requiredOption('--path <FOLDER>')
      .requiredOption('--role <ROLE>')
      .option('--version <VERSION>')
      .option('--uid <UID>'),
    // The server reports the last line alone, so that must be the cause.
    ({ sockets }, { to, role, path }) =>
      sendImage(sockets, to, role, path).catch((error: Error) => (warn(error.message), process.exit(1))),
  );
}
