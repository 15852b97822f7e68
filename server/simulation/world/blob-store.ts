import { type BlobStore, type Chunks, type Span, StoreFault } from '../../backup/container/blob-store.js';
import type { StoredFile } from '../../backup/format/paths.js';
import type { Scope } from '../../runtime/scope.js';
import type { World } from './world.js';

/** A folder or bucket that is slow, fails now and then, and may do a write whose caller hears that it failed. */
export class SimBlobStore implements BlobStore {
  readonly files = new Map<string, Buffer>();
  /** The share of requests that fail. */
  failureRate = 0;
  /** All requests fail until this time. */
  downUntil = 0;

  constructor(
    private readonly world: World,
    private readonly latency = 1,
  ) {}

  prepare(scope: Scope): Promise<void> {
    return this.travel(scope);
  }

  async list(scope: Scope, folder: string): Promise<StoredFile[]> {
    await this.travel(scope);
    return [...this.files]
      .filter(([path]) => path.startsWith(folder))
      .map(([path, data]) => ({ path, size: data.length }));
  }

  async read(scope: Scope, path: string, span?: Span): Promise<Buffer | undefined> {
    await this.travel(scope);
    return this.files.get(path)?.subarray(span?.offset, span && span.offset + span.length);
  }

  async write(scope: Scope, path: string, chunks: Chunks): Promise<void> {
    const all: Buffer[] = [];
    for await (const chunk of chunks) all.push(chunk);
    await this.travel(scope);
    this.files.set(path, Buffer.concat(all));
    await this.travel(scope);
  }

  async remove(scope: Scope, path: string): Promise<void> {
    await this.travel(scope);
    this.files.delete(path);
  }

  private async travel(scope: Scope): Promise<void> {
    const { dice } = this.world;
    await scope.sleep(dice.between(0, 2 * this.latency));
    if (this.world.now < this.downUntil || dice.chance(this.failureRate))
      throw new StoreFault('The store did not answer');
  }
}
