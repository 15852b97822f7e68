// Backup URLs, as FoundationDB spells them. Nothing in them is percent-encoded.
import { Fault } from '../../runtime/faults.js';

export class InvalidUrl extends Fault {
  constructor(url: string, reason: string) {
    super(`'Backup Container URL invalid' on URL '${withoutSecrets(url)}': ${reason}`);
  }
}

/** Each with its short name. */
const PARAMETERS = {
  secure_connection: 'sc',
  sdk_auth: 'sa',
  connect_tries: 'ct',
  connect_timeout: 'cto',
  max_connection_life: 'mcl',
  request_timeout: 'rto',
  request_timeout_min: 'rtom',
  request_tries: 'rt',
  requests_per_second: 'rps',
  list_requests_per_second: 'lrps',
  write_requests_per_second: 'wrps',
  read_requests_per_second: 'rrps',
  delete_requests_per_second: 'drps',
  concurrent_requests: 'cr',
  concurrent_uploads: 'cu',
  concurrent_lists: 'cl',
  concurrent_reads_per_file: 'crpf',
  concurrent_writes_per_file: 'cwpf',
  multipart_max_part_size: 'maxps',
  multipart_min_part_size: 'minps',
  multipart_retry_delay_ms: 'mrd',
  enable_object_integrity_check: 'eoic',
  enable_read_cache: 'erc',
  read_block_size: 'rbs',
  read_ahead_blocks: 'rab',
  read_cache_blocks_per_file: 'rcb',
  max_send_bytes_per_second: 'sbps',
  max_recv_bytes_per_second: 'rbps',
  max_delay_retryable_error: 'dre',
  max_delay_connection_failed: 'dcf',
  global_connection_pool: 'gcp',
} as const;

export type Parameter = keyof typeof PARAMETERS;

const SPELLINGS = new Map<string, Parameter>([
  ...Object.entries(PARAMETERS).flatMap((names) => names.map((name) => [name, names[0] as Parameter] as const)),
  // As FoundationDB's manual has them.
  ['crps', 'concurrent_reads_per_file'],
  ['cwps', 'concurrent_writes_per_file'],
]);

export interface FolderLocation {
  readonly kind: 'file';
  readonly folder: string;
}

export interface BucketLocation {
  readonly kind: 'blobstore';
  /** Each is empty unless the URL has it. */
  readonly account: { readonly key: string; readonly secret: string; readonly token: string };
  readonly host: string;
  readonly port: string | undefined;
  readonly name: string;
  readonly bucket: string;
  readonly region: string;
  readonly headers: readonly (readonly [name: string, value: string])[];
  readonly parameters: Readonly<Partial<Record<Parameter, number>>>;
}

export type Location = FolderLocation | BucketLocation;

/** The account is as short as can be, so that no `@` in a parameter makes what follows it the host. */
const BLOBSTORE = /^blobstore:\/\/(?:(.*?)@)??([\w.-]+|\[[\da-f:.]+\])(?::(\d+|https?))?(?:\/([^?@]*))?(?:\?(.*))?$/is;
const SECRET_HEADER = /([?&]header=[^:&?]*(?:customer-key|authorization|security-token):)[^&]*/gi;

/** For text that is nearly a URL. */
const accountIn = (text: string) => text.slice(0, Math.max(text.lastIndexOf('@'), 0)).replace(/^[^:]*:\/+/, '');

const hasDotPart = (path: string) => path.split('/').some((part) => part === '.' || part === '..');

/** Keeps the access key, by which a credentials file gives the rest. Takes text that is no URL too. */
export function withoutSecrets(url: string): string {
  const account = BLOBSTORE.exec(url)?.[1] ?? (url.startsWith('file://') ? '' : accountIn(url));
  const shown = account ? url.replace(`${account}@`, () => `${account.split(':')[0]}@`) : url;
  return shown.replace(SECRET_HEADER, '$1***');
}

/** With `base`, a blobstore URL names a bucket and no backup. */
export function parseUrl(url: string, { base = false } = {}): Location {
  const invalid = (reason: string) => new InvalidUrl(url, reason);
  if (/\p{Cc}/u.test(url)) throw invalid('it holds a line break or another control character');
  if (url.startsWith('file://')) {
    if (!url.startsWith('file:///')) throw invalid('the path must be absolute, as in file:///var/backups');
    return { kind: 'file', folder: url.slice('file://'.length).replace(/(?<=[^/]|^\/)\/+$/, '') };
  }
  if (!url.startsWith('blobstore://')) throw invalid('invalid URL prefix');
  const [, account = '', host, port, name = '', query = ''] = BLOBSTORE.exec(url) ?? [];
  if (!host) throw invalid('the form is blobstore://[KEY[:SECRET[:TOKEN]]@]HOST[:PORT]/NAME?bucket=BUCKET');
  if (/^\d/.test(port ?? '') && Number(port) > 65_535) throw invalid('the port is above 65535');
  if (base ? name !== '' : name === '') throw invalid(`it must ${base ? 'not ' : ''}have a backup name after the host`);
  if (hasDotPart(name)) throw invalid('the backup name must not hold . or ..');

  const { texts, headers, parameters } = parseQuery(query, invalid);
  if (!texts.bucket) throw invalid('the parameter bucket is missing');
  if (hasDotPart(texts.bucket)) throw invalid('the bucket must not hold . or ..');
  const region = texts.region || regionOf(host);
  if (!region) {
    throw invalid('Failed to get region from host or parameter in url, region is required for aws v4 signature');
  }
  const [key = '', secret = '', ...token] = account.split(':');
  const keys = { key, secret, token: token.join(':') };
  return { kind: 'blobstore', account: keys, host, port, name, bucket: texts.bucket, region, headers, parameters };
}

function parseQuery(query: string, invalid: (reason: string) => Error) {
  const texts = { bucket: '', region: '' };
  const headers: [string, string][] = [];
  const parameters: Partial<Record<Parameter, number>> = {};
  for (const pair of query.split('&').filter(Boolean)) {
    const [, name = '', value = ''] = /^([^=]*)=?(.*)$/s.exec(pair)!;
    const parameter = SPELLINGS.get(name);
    if (name === 'bucket' || name === 'region') {
      texts[name] = value;
    } else if (name === 'header') {
      const [, field, content] = /^([\w-]+):([ -~]+)$/.exec(value) ?? [];
      if (!field || !content) throw invalid('a header is written header=NAME:VALUE');
      headers.push([field.toLowerCase(), content]);
    } else if (!parameter) {
      throw invalid(`there is no parameter ${name}`);
    } else if (!/^\d+$/.test(value)) {
      throw invalid(`${name} must be a whole number`);
    } else {
      parameters[parameter] = Number(value);
    }
  }
  return { texts, headers, parameters };
}

/** Knows the hosts of Amazon, Tencent (cos), Huawei (obs) and Alibaba (oss), whose regions keep that prefix. */
export function regionOf(host: string): string | undefined {
  if (/(^|\.)s3\.amazonaws\.com$/.test(host)) return 'us-east-1';
  return /(?:^|\.)(?:s3(?:-fips)?[.-](?:dualstack\.)?|cos\.|obs\.|(?=oss-))([a-z\d-]+)\.[\w-]+\.\w/.exec(host)?.[1];
}

/** Equal for two URLs of one container, whatever their keys and parameters. */
export function placeOf(url: string): string {
  const location = parseUrl(url);
  if (location.kind === 'file') return location.folder;
  return [location.host, location.port, location.bucket, location.name].join(' ');
}
