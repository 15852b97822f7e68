// The npm package `foundationdb` links Apple's libfdb_c, so it cannot be a dependency. APPLE_CLIENT names its folder.
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import type * as ours from '../../server/client/index.js';

/** Both clients have one API, so the same test or benchmark runs on either. */
export type Client = typeof ours;

const API_VERSION = 710;

export const appleClientFolder = process.env.APPLE_CLIENT ? resolve(process.env.APPLE_CLIENT) : undefined;

/** Its API version is set. Close each database that it opens, or the process never ends. */
export function loadAppleClient(): Client {
  if (!appleClientFolder) throw new Error('Set APPLE_CLIENT to the folder of the npm package foundationdb');
  const client: Client = createRequire(import.meta.url)(appleClientFolder);
  client.setAPIVersion(API_VERSION);
  return client;
}
