/** Where a backup's files are, as a URL for the tools. */
import { regionOf } from '../../server/backup/container/url.js';
import { DEFAULT_BUCKET, DEFAULT_CREDENTIALS_KEY, type AgentSpec } from '../api/agents.js';

/** What a pod must mount to reach a store. */
export interface Access {
  readonly claim?: string;
  readonly secret?: { readonly name: string; readonly key: string };
}

/** Every agent mounts a claim at the same path, so that a URL means the same to all. */
export const claimPath = (claim: string): string => `/var/fdb-backups/${claim}`;

/** Nothing where the tools of both engines read it from the host. Apple's take whatever follows `s3.` for it. */
function regionParameter(accountName: string): string[] {
  const host = accountName.replace(/^.*@|:\d+$/g, '');
  const region = regionOf(host);
  const isPlain = region && region === /(?:^|\.)(?:s3\.|cos\.|obs\.|(?=oss-))([^.]+)/.exec(host)?.[1];
  return isPlain ? [] : [`region=${region ?? 'us-east-1'}`];
}

export function accessOf({ volume, credentialsSecretRef: secret }: AgentSpec): Access {
  return {
    claim: volume?.claimName,
    secret: secret && { name: secret.name, key: secret.key ?? DEFAULT_CREDENTIALS_KEY },
  };
}

/** It may hold a secret. On a volume it is a folder, in which the tools make one more for each backup. */
export function storeUrl({ blobStoreConfiguration: blob, volume }: AgentSpec, defaultName: string): string | undefined {
  if (volume) return `file://${claimPath(volume.claimName)}/${volume.path ?? defaultName}`;
  if (!blob) return undefined;
  const { accountName, backupName = defaultName, bucket = DEFAULT_BUCKET, urlParameters: given = [] } = blob;
  const has = (pattern: RegExp) => given.some((parameter) => pattern.test(parameter));
  const port = /:\d+$/.test(accountName) ? '' : has(/^(sc|secure_connection)=0$/) ? ':80' : ':443';
  const parameters = [
    ...(has(/^bucket=/) ? [] : [`bucket=${bucket}`]),
    ...given,
    ...(has(/^region=/) ? [] : regionParameter(accountName)),
  ];
  // Apple's tools take all up to the first @ for the account, even if that @ is in a parameter.
  const noAccount = !accountName.includes('@') && has(/@/) ? '@' : '';
  return `blobstore://${noAccount}${accountName}${port}/${backupName}?${parameters.join('&')}`;
}

export const isFolder = (url: string): boolean => url.startsWith('file://');

/** Equal for two URLs of one place, whatever their keys and parameters. */
export function placeOf(url: string): string {
  if (isFolder(url)) return url;
  const [, path] = /^blobstore:\/\/(?:[^@?]*@)?([^?]*)/.exec(url) ?? [];
  return `${path} ${/[?&]bucket=([^&]*)/.exec(url)?.[1]}`;
}

/** The URL by which to reach the backup that a tool or a status calls `shown`, if that lies in the store. */
export function backupIn(store: string | undefined, shown: string | undefined): string | undefined {
  if (!store || !shown || isFolder(store) !== isFolder(shown)) return undefined;
  if (!isFolder(store)) return placeOf(store) === placeOf(shown) ? store : undefined;
  // The tools print the path that they were given. In the sandbox that is the folder of the claim: its name and a suffix.
  const [claim = '', ...path] = store.slice(`file://${claimPath('')}`.length).split('/');
  const parts = shown.split('/');
  const name = parts.pop()!;
  const [folder = '', ...rest] = parts.slice(-path.length - 1);
  const inside = [folder, folder.replace(/-[0-9a-f]{8}$/, '')].includes(claim) && rest.join('/') === path.join('/');
  return inside && /^backup-[\d.-]+$/.test(name) ? `${store}/${name}` : undefined;
}
