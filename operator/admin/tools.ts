/** Runs fdbbackup and fdbrestore in a pod. What comes back from here holds no secret. */
import { withoutSecrets } from '../../server/backup/container/url.js';
import { messageOf } from '../kube/client.js';
import type { Run } from '../kube/pods.js';

/** The tool ran and said no. */
export class Refusal extends Error {}

export interface Invocation {
  readonly words: readonly string[];
  /** The flag that takes the pod's cluster file, if the command needs the database. */
  readonly clusterFlag?: string;
  readonly seconds: number;
}

/** Gives what the tool printed. */
export type Tool = (invocation: Invocation) => Promise<string>;

/**
 * The tools wait for a database for ever, and outlive the exec call. One that woke up later could undo what came
 * after it, so it is killed in the pod. Only a sandbox on macOS lacks `timeout`.
 */
const LIMITED = `seconds=$1 flag=$2
shift 2
[[ $flag ]] && set -- "$@" "$flag" "$FDB_CLUSTER_FILE"
type timeout &>/dev/null && set -- timeout -k 2 "$seconds" "$@"
exec "$@"`;
const TIMED_OUT = [124, 137];
const START_SECONDS = 5;

/** Apple's tools print URLs whole. A secret of `url` is also looked for on its own, as a store may quote it. */
function redact(text: string, url = ''): string {
  const [, ...secrets] = /^blobstore:\/\/([^@?]*)@/.exec(url)?.[1]?.split(':') ?? [];
  const hidden = text.replaceAll(url, withoutSecrets).replace(/blobstore:\/\/[^\s'"]+/g, withoutSecrets);
  // A short one would match by chance, and spoil the text.
  return secrets.filter(({ length }) => length >= 12).reduce((rest, secret) => rest.replaceAll(secret, '***'), hidden);
}

/** `parameters` are those of the agents, whose knobs hold for the tools too. */
export function toolIn(run: Run, url?: string, parameters: readonly string[] = []): Tool {
  const knobs = flagsOf(parameters).filter((flag) => flag.startsWith('--knob'));
  return async ({ words, clusterFlag = '', seconds }) => {
    const what = words.slice(0, 2).join(' ');
    const command = ['bash', '-c', LIMITED, words[0]!, String(seconds), clusterFlag, ...words, ...knobs];
    const { exitCode, stdout, stderr } = await run(command, (seconds + START_SECONDS) * 1000).catch((error) => {
      throw new Error(`${what}: ${redact(messageOf(error), url)}`);
    });
    if (exitCode === 0) return redact(stdout, url);
    const lines = redact(stderr, url).split('\n');
    // Apple's tools give some causes on a plain line, before an error that says nothing.
    const errors = lines.filter((line) => /^(Fatal Error|ERROR): (?!(Backup|Restore) error$)/.test(line));
    const said = new Set(
      (errors.length > 0 ? errors : lines).map((line) => line.replace(/^(Fatal Error|ERROR): /, '')),
    );
    // These two close every failure, and say nothing.
    if (said.size > 1) ['', 'Backup error', 'Restore error'].forEach((line) => said.delete(line));
    const cause = [...said].join('; ').slice(0, 600);
    if (TIMED_OUT.includes(exitCode)) throw new Error(`${what} did not end within ${seconds} s`);
    throw new Refusal(cause || `${what} exited with ${exitCode}`);
  };
}

export const flagsOf = (parameters: readonly string[]): string[] =>
  parameters.map((parameter) => `--${parameter.trim().replace(/ *= */, '=')}`);

export const refusedWith = (error: unknown, pattern: RegExp): boolean =>
  error instanceof Refusal && pattern.test(error.message);
