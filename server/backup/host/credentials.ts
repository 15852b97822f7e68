// Finds the keys for a bucket. Files are read anew for each request, so that keys can rotate.
import { readFile } from 'node:fs/promises';
import { decodeText } from '../../runtime/text.js';
import { describeError } from '../../runtime/faults.js';
import { describeSystemError } from '../../runtime/node/system-error.js';
import { StoreFault } from '../container/blob-store.js';
import type { BucketLocation } from '../container/url.js';

export interface Keys {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
  readonly expiration?: Date;
}

type Accounts = Record<string, { api_key?: unknown; secret?: unknown; token?: unknown } | undefined>;

/** Temporary keys are renewed this long before they end. */
const RENEWAL_MARGIN = 300_000;

const textOf = (value: unknown) => (typeof value === 'string' ? value : '');

const keysOf = (key: string, secret: string, token?: string): Keys => ({
  accessKeyId: key,
  secretAccessKey: secret,
  sessionToken: token || undefined,
});

/** A URL in single quotes, as in published command lines, arrives with its variables unexpanded. */
function expand(text: string, env: NodeJS.ProcessEnv): string {
  return text.replace(
    /^\$\{(AWS_ACCESS_KEY_ID|AWS_SECRET_ACCESS_KEY|AWS_SESSION_TOKEN)\}$/,
    (_, name: string) => env[name] ?? '',
  );
}

async function readAccounts(file: string): Promise<Accounts | string> {
  try {
    const { accounts } = Object(JSON.parse(decodeText(await readFile(file)))) as { accounts?: unknown };
    return typeof accounts === 'object' && accounts !== null ? (accounts as Accounts) : 'no "accounts"';
  } catch (error) {
    // The parser's own text quotes the file.
    return error instanceof SyntaxError ? 'not JSON' : describeSystemError(error);
  }
}

export function keyFinder(
  location: BucketLocation,
  files: readonly string[],
  env: NodeJS.ProcessEnv,
): () => Promise<Keys> {
  const { account, host, port, region, parameters } = location;
  let assumed: Keys | undefined;

  async function assumeRole(): Promise<Keys> {
    if (assumed?.expiration && assumed.expiration.getTime() - Date.now() > RENEWAL_MARGIN) return assumed;
    const { fromNodeProviderChain, fromTokenFile } = await import('@aws-sdk/credential-providers');
    try {
      return (assumed = await (parameters.sdk_auth ? fromNodeProviderChain : fromTokenFile)({
        clientConfig: { region },
      })());
    } catch (error) {
      throw new StoreFault(`Cannot get keys for ${host} from AWS: ${describeError(error)}`);
    }
  }

  return async () => {
    if (parameters.sdk_auth) return assumeRole();
    const [key, secret] = [expand(account.key, env), expand(account.secret, env)];
    if (key && secret) return keysOf(key, secret, expand(account.token, env));
    const problems: string[] = [];
    for (const file of files) {
      const accounts = await readAccounts(file);
      const entry =
        typeof accounts === 'string' ? undefined : (accounts[`${key}@${host}`] ?? accounts[`${key}@${host}:${port}`]);
      const fileKey = textOf(entry?.api_key) || key;
      if (fileKey && textOf(entry?.secret)) return keysOf(fileKey, textOf(entry?.secret), textOf(entry?.token));
      problems.push(`${file}: ${typeof accounts === 'string' ? accounts : 'no such account'}`);
    }
    const { AWS_ACCESS_KEY_ID: envKey, AWS_SECRET_ACCESS_KEY: envSecret, AWS_SESSION_TOKEN: envToken } = env;
    if (envKey && envSecret && envKey === (key || envKey)) return keysOf(envKey, envSecret, envToken);
    if (env.AWS_WEB_IDENTITY_TOKEN_FILE && env.AWS_ROLE_ARN) return assumeRole();
    const looked = problems.length > 0 ? ` (${problems.join('; ')})` : '';
    throw new StoreFault(
      `No secret for the account ${key}@${host} in the URL, a credentials file${looked} or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY`,
    );
  };
}
