import type { BlobStore, OpenStore } from '../container/blob-store.js';
import type { BucketAccess } from './bucket-client.js';
import { FolderStore } from './folder-store.js';

/** Keeps one store for each bucket URL, so that all its tasks share connections and rate limits. */
export function storeOpener(access: BucketAccess): OpenStore {
  const buckets = new Map<string, BlobStore>();
  return async (location) => {
    if (location.kind === 'file') return new FolderStore(location.folder);
    // Otherwise the SDK warns on stderr, where scripts expect errors alone, of what its later releases will need.
    process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';
    // The SDK takes long to load, and much memory.
    const { BucketStore } = await import('./bucket-store.js');
    const key = JSON.stringify(location);
    if (!buckets.has(key)) buckets.set(key, new BucketStore(location, access));
    return buckets.get(key)!;
  };
}
