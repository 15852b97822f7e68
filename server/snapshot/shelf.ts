// The snapshots in one place of a folder or bucket: `<uid>/<image>/<file>`, and `<uid>/manifest`.
//
// Invariant: a manifest is written after its files and removed before them, so it proves that the snapshot is whole.
import { createHash } from 'node:crypto';
import { type BlobStore, inLanes, type OpenStore } from '../backup/container/blob-store.js';
import { parseUrl, withoutSecrets } from '../backup/container/url.js';
import * as is from '../protocol/rpc/shape.js';
import { Damaged, Fault } from '../runtime/faults.js';
import type { Scope } from '../runtime/scope.js';
import { seal, unseal } from '../runtime/sealed-file.js';

const FORMAT = 1;
const MANIFEST = 'manifest';
const BUCKET_FOLDER = 'snapshots/';
const SPAN_BYTES = 8 * 2 ** 20;
export const LANES = 4;

export interface ImageFile {
  readonly name: string;
  readonly size: number;
  readonly sha256: string;
}

export interface Image {
  readonly name: string;
  readonly role: string;
  /** Those of the server that made it. */
  readonly arguments: string;
  readonly files: readonly ImageFile[];
}

export interface Manifest {
  readonly uid: string;
  readonly version: string;
  /** RFC 3339. Every commit that was acknowledged by then is in the snapshot. */
  readonly time: string;
  readonly clusterFile: string;
  /** Whatever its maker wants kept with it. */
  readonly note?: string;
  readonly images: readonly Image[];
}

/** Names become parts of paths, in the store and in the data folder. */
const plainName = is.stringThat('a plain file name', (name) => /^\w[\w.-]*$/.test(name));
const imageFile = is.object<ImageFile>({ name: plainName, size: is.whole, sha256: is.string });
const manifestShape = is.object<Manifest>({
  uid: plainName,
  version: is.string,
  time: is.string,
  clusterFile: is.string,
  note: is.optional(is.string),
  images: is.list(
    is.object<Image>({ name: plainName, role: is.string, arguments: is.string, files: is.list(imageFile) }),
  ),
});

/** The same failure whatever happened to a file, since trying again will not help. */
const badImage = (path: string, problem: string) => new Damaged(`The image file ${path} is ${problem}`);

export class Shelf {
  private constructor(
    private readonly scope: Scope,
    private readonly store: BlobStore,
    private readonly root: string,
    private readonly shownUrl: string,
  ) {}

  static async open(scope: Scope, openStore: OpenStore, url: string): Promise<Shelf> {
    const location = parseUrl(url);
    const root = location.kind === 'file' ? '' : `${BUCKET_FOLDER}${location.name}/`;
    return new Shelf(scope, await openStore(location), root, withoutSecrets(url));
  }

  prepare(): Promise<void> {
    return this.store.prepare(this.scope);
  }

  async writeFile(uid: string, image: string, name: string, chunks: AsyncIterable<Buffer>): Promise<ImageFile> {
    const hash = createHash('sha256');
    let size = 0;
    async function* counted() {
      for await (const chunk of chunks) {
        hash.update(chunk);
        size += chunk.length;
        yield chunk;
      }
    }
    await this.store.write(this.scope, `${this.root}${uid}/${image}/${name}`, counted());
    return { name, size, sha256: hash.digest('hex') };
  }

  /** Throws after the last chunk if they are not what was written. */
  async *readFile(uid: string, image: string, { name, size, sha256 }: ImageFile): AsyncGenerator<Buffer> {
    const path = `${uid}/${image}/${name}`;
    const hash = createHash('sha256');
    for (let offset = 0; offset < size; offset += SPAN_BYTES) {
      const length = Math.min(SPAN_BYTES, size - offset);
      const chunk = await this.store.read(this.scope, this.root + path, { offset, length });
      if (!chunk) throw badImage(path, 'missing');
      if (chunk.length < length) throw badImage(path, 'cut short');
      hash.update(chunk);
      yield chunk;
    }
    if (hash.digest('hex') !== sha256) throw badImage(path, 'damaged: it fails its checksum');
  }

  writeManifest(manifest: Manifest): Promise<void> {
    return this.store.write(this.scope, this.manifestPath(manifest.uid), [seal(FORMAT, manifest)]);
  }

  async findManifest(uid: string): Promise<Manifest | undefined> {
    const data = await this.store.read(this.scope, this.manifestPath(uid));
    if (!data) return undefined;
    const path = `${uid}/${MANIFEST}`;
    const manifest = unseal<Manifest>(`The image file ${path}`, FORMAT, data);
    try {
      manifestShape(manifest);
    } catch (error) {
      throw error instanceof is.IllTyped ? badImage(path, `damaged: ${error.message}`) : error;
    }
    return manifest;
  }

  /** Without a UID, the latest. */
  async readManifest(uid: string | undefined): Promise<Manifest> {
    let latest: Manifest | undefined;
    for (const each of uid ? [uid] : await this.uids()) {
      const manifest = await this.findManifest(each);
      if (manifest && manifest.time > (latest?.time ?? '')) latest = manifest;
    }
    if (!latest) throw new Fault(`There is no whole snapshot ${uid ? `${uid} ` : ''}at ${this.shownUrl}`);
    return latest;
  }

  async remove(uid: string): Promise<void> {
    const { scope, store } = this;
    await store.remove(scope, this.manifestPath(uid));
    await inLanes(await store.list(scope, `${this.root}${uid}/`), LANES, ({ path }) => store.remove(scope, path));
  }

  private async uids(): Promise<string[]> {
    const pattern = new RegExp(`^([0-9a-f]{32})/${MANIFEST}$`);
    const files = await this.store.list(this.scope, this.root);
    return files.flatMap(({ path }) => pattern.exec(path.slice(this.root.length))?.[1] ?? []);
  }

  private manifestPath(uid: string): string {
    return `${this.root}${uid}/${MANIFEST}`;
  }
}
