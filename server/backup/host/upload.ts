import { createHash, randomUUID } from 'node:crypto';
import {
  AbortMultipartUploadCommand,
  type CompletedPart,
  CompleteMultipartUploadCommand,
  CreateMultipartUploadCommand,
  HeadObjectCommand,
  PutObjectCommand,
  UploadPartCommand,
} from '@aws-sdk/client-s3';
import { Scope } from '../../runtime/scope.js';
import type { BucketClient, Send } from './bucket-client.js';

const CLEANUP_LIMIT = 10_000;

const withDigest = (Body: Buffer) => ({ Body, ContentMD5: createHash('md5').update(Body).digest('base64') });

/** One object on its way into a bucket: in parts if it is given any, otherwise whole. */
export class Upload {
  private readonly parts: CompletedPart[] = [];
  private readonly mark = randomUUID();
  private id: string | undefined;

  constructor(
    private readonly scope: Scope,
    private readonly client: BucketClient,
    private readonly object: { readonly Bucket: string; readonly Key: string },
  ) {}

  async sendPart(body: Buffer): Promise<void> {
    const start = { ...this.object, Metadata: { upload: this.mark } };
    this.id ??= (
      await this.request((s3, options) => s3.send(new CreateMultipartUploadCommand(start), options))
    ).UploadId;
    const part = { ...this.object, UploadId: this.id, PartNumber: this.parts.length + 1, ...withDigest(body) };
    const { ETag } = await this.request((s3, options) => s3.send(new UploadPartCommand(part), options), body.length);
    this.parts.push({ ETag, PartNumber: part.PartNumber });
  }

  async finish(rest: Buffer): Promise<void> {
    if (this.id === undefined) {
      const whole = { ...this.object, ...withDigest(rest) };
      return void (await this.request((s3, options) => s3.send(new PutObjectCommand(whole), options), rest.length));
    }
    await this.sendPart(rest);
    const ending = { ...this.object, UploadId: this.id, MultipartUpload: { Parts: this.parts } };
    try {
      await this.request((s3, options) => s3.send(new CompleteMultipartUploadCommand(ending), options));
    } catch (error) {
      // If the reply to an earlier try was lost, the store no longer knows the upload, but has the object.
      const found = await this.request((s3, options) => s3.send(new HeadObjectCommand(this.object), options)).catch(
        () => {},
      );
      if (found?.Metadata?.upload !== this.mark) throw error;
    }
  }

  /** Parts cost money until their upload is aborted. This outlives the scope, whose closing may be the reason. */
  abandon(): void {
    if (this.id === undefined) return;
    const abort = new AbortMultipartUploadCommand({ ...this.object, UploadId: this.id });
    const cleanUp = (scope: Scope) => this.request((s3, options) => s3.send(abort, options), 0, scope);
    void new Scope(this.scope.runtime).attempt(cleanUp, CLEANUP_LIMIT);
  }

  private request<T>(send: Send<T>, bytes = 0, scope = this.scope): Promise<T> {
    return this.client.request(scope, { action: 'write', subject: this.object.Key, bytes }, send);
  }
}
