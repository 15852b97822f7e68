import {
  type BucketLocationConstraint,
  CreateBucketCommand,
  DeleteObjectCommand,
  GetObjectCommand,
  HeadBucketCommand,
  ListObjectsCommand,
} from '@aws-sdk/client-s3';
import type { Scope } from '../../runtime/scope.js';
import type { BlobStore, Chunks, Span } from '../container/blob-store.js';
import type { BucketLocation } from '../container/url.js';
import type { StoredFile } from '../format/paths.js';
import { type BucketAccess, BucketClient, statusOf } from './bucket-client.js';
import { Upload } from './upload.js';

/** The least that S3 takes. */
const PART_BYTES = 5 * 2 ** 20;

/** For `catch`: turns replies of some kinds into undefined. */
const allowing =
  (...kinds: (string | number)[]) =>
  (error: unknown): undefined => {
    if (!kinds.includes((error as Error).name) && !kinds.includes(statusOf(error) ?? 0)) throw error;
  };

export class BucketStore implements BlobStore {
  private readonly client: BucketClient;

  constructor(
    private readonly location: BucketLocation,
    access: BucketAccess,
  ) {
    this.client = new BucketClient(location, access);
  }

  prepare(scope: Scope): Promise<void> {
    const { bucket: Bucket, region } = this.location;
    const place = region === 'us-east-1' ? undefined : { LocationConstraint: region as BucketLocationConstraint };
    return this.client.request(scope, { action: 'write', subject: '' }, async (s3, options) => {
      // Keys that are good for one prefix alone may not ask. If they are good for nothing, the next request says why.
      const missing = await s3.send(new HeadBucketCommand({ Bucket }), options).then(
        () => false,
        (error: unknown) => statusOf(error) === 404 || allowing(400, 403)(error),
      );
      if (!missing) return;
      const create = new CreateBucketCommand({ Bucket, CreateBucketConfiguration: place });
      await s3.send(create, options).catch(allowing('BucketAlreadyOwnedByYou'));
    });
  }

  /** By the first version of the call, which every store has. */
  async list(scope: Scope, folder: string): Promise<StoredFile[]> {
    const files: StoredFile[] = [];
    for (let more = true; more;) {
      const input = { Bucket: this.location.bucket, Prefix: folder, Marker: files.at(-1)?.path };
      const page = await this.client.request(scope, { action: 'list', subject: folder }, (s3, options) =>
        s3.send(new ListObjectsCommand(input), options),
      );
      for (const { Key, Size } of page.Contents ?? []) files.push({ path: Key!, size: Size! });
      more = page.IsTruncated === true;
    }
    return files;
  }

  read(scope: Scope, path: string, span?: Span): Promise<Buffer | undefined> {
    const Range = span && `bytes=${span.offset}-${span.offset + span.length - 1}`;
    return this.client.request(scope, { action: 'read', subject: path, bytes: span?.length }, async (s3, options) => {
      try {
        const { Body, ContentLength } = await s3.send(new GetObjectCommand({ ...this.object(path), Range }), options);
        const { buffer, byteOffset, length } = await Body!.transformToByteArray();
        if (length !== (ContentLength ?? length)) throw new Error('the reply broke off');
        return Buffer.from(buffer, byteOffset, length);
      } catch (error) {
        return statusOf(error) === 416 ? Buffer.alloc(0) : allowing('NoSuchKey')(error);
      }
    });
  }

  async write(scope: Scope, path: string, chunks: Chunks): Promise<void> {
    const partBytes = Math.max(PART_BYTES, this.location.parameters.multipart_min_part_size ?? 0);
    const upload = new Upload(scope, this.client, this.object(path));
    const held: Buffer[] = [];
    try {
      for await (const chunk of chunks) {
        const bytes = held.reduce((sum, { length }) => sum + length, 0);
        if (bytes >= partBytes) await upload.sendPart(Buffer.concat(held.splice(0)));
        held.push(chunk);
      }
      await upload.finish(Buffer.concat(held.splice(0)));
    } catch (error) {
      upload.abandon();
      throw error;
    }
  }

  async remove(scope: Scope, path: string): Promise<void> {
    await this.client.request(scope, { action: 'delete', subject: path }, (s3, options) =>
      s3.send(new DeleteObjectCommand(this.object(path)), options).catch(allowing('NoSuchKey')),
    );
  }

  private object(path: string) {
    return { Bucket: this.location.bucket, Key: path };
  }
}
