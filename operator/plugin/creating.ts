/** What the commands that make a resource have in common. */
import { InvalidArgumentError, Option, type Command } from 'commander';
import type * as z from 'zod';
import type { AgentSpec } from '../api/agents.js';
import { problemsOf } from '../api/fields.js';
import { hasCode, type Kind, type Stored } from '../kube/client.js';
import { VOLUME } from '../kube/kinds.js';
import { refuseSpec } from '../kube/plan.js';
import { flagValue, type Session } from './session.js';
import { conclude, withWaitOptions, type Judged, type Request, type WaitFlags } from './waiting.js';

export interface CreateFlags extends WaitFlags {
  readonly name?: string;
  readonly dryRun?: boolean;
}

export interface StoreFlags {
  readonly volume?: string;
  readonly s3?: string;
  readonly bucket?: string;
  readonly urlParameter?: string[];
  readonly credentials?: string;
}

export function count(text: string): number {
  const value = flagValue(text);
  if (/^\d+$/.test(value) && Number.isSafeInteger(Number(value))) return Number(value);
  throw new InvalidArgumentError('Give a whole number.');
}

export function withCreateOptions(command: Command, defaultName: string): Command {
  return withWaitOptions(command)
    .option('--name <name>', `of the new resource (default: ${defaultName})`, flagValue)
    .option('--dry-run', 'only check the resource; with -o yaml, print its manifest');
}

export function withStoreOptions(command: Command): Command {
  const addParameter = (text: string, earlier: string[] = []) => [...earlier, text];
  const volume = new Option('--volume <claim>', 'keep the files on this PersistentVolumeClaim').argParser(flagValue);
  return command
    .addOption(volume.conflicts(['s3', 'bucket', 'urlParameter', 'credentials']))
    .option('--s3 <[key@]host[:port]>', 'keep the files in this S3 store', flagValue)
    .option('--bucket <name>', 'its bucket', flagValue)
    .option('--url-parameter <name=value>', 'such as region=eu-west-1 (repeatable)', addParameter)
    .option('--credentials <secret>', "a Secret whose entry credentials is FoundationDB's credentials file", flagValue);
}

/** The fields that say where files are kept. */
export async function storeOf({ client, namespace }: Session, flags: StoreFlags): Promise<AgentSpec> {
  const { volume, s3, bucket, urlParameter: urlParameters, credentials } = flags;
  if (volume) {
    if (await client.get(VOLUME, { namespace, name: volume })) return { volume: { claimName: volume } };
    throw new Error(`the namespace ${namespace} has no PersistentVolumeClaim named "${volume}"`);
  }
  if (!s3) throw new Error('say where the files go, with --volume CLAIM or --s3 HOST');
  if (s3.includes('://')) throw new Error('--s3 takes a host, not a URL; for HTTP add --url-parameter sc=0');
  if (/:.*@/.test(s3))
    throw new Error('--s3 takes no secret key; put it in a Secret, and name that with --credentials');
  return {
    blobStoreConfiguration: { accountName: s3.includes('@') ? s3 : `@${s3}`, bucket, urlParameters },
    credentialsSecretRef: credentials ? { name: credentials } : undefined,
  };
}

/** A name that sorts by time, and fits in a label. */
export function stampedName(prefix: string): string {
  const stamp = new Date().toISOString().slice(0, 19).replace(/[-:]/g, '').replace('T', '-');
  return `${prefix.slice(0, 32).replace(/[.-]+$/, '')}-${stamp}`;
}

export async function create<T extends Judged>(
  session: Session,
  flags: CreateFlags,
  { kind, schema, name, spec }: { kind: Kind<T>; schema: z.ZodType; name: string; spec: object },
  outcome: Pick<Request<T>, 'progress' | 'result'>,
): Promise<void> {
  const { client, namespace } = session;
  const manifest = { apiVersion: kind.apiVersion, kind: kind.kind, metadata: { name, namespace }, spec } as Judged as T;
  // The API server would answer with a regular expression, where the schema has words.
  const { error } = schema.safeParse(manifest);
  if (error) throw new Error(refuseSpec(problemsOf(error)).holds[0]!.message);
  let object: Stored<T>;
  try {
    object = await (flags.dryRun ? client.rehearse(kind, manifest) : client.create(kind, manifest));
  } catch (error) {
    throw hasCode(error, 409) ? new Error(`a ${kind.kind} named ${name} exists; choose another --name`) : error;
  }
  if (flags.dryRun) session.print(manifest, `The ${kind.kind} ${name} is valid, and was not created`);
  else await conclude(session, flags, { kind, object, asked: `Created the ${kind.kind} ${name}`, ...outcome });
}
