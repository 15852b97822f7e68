/**
 * What a server runs for a snapshot by VolumeSnapshot. Pods may not talk to the API, so the hook leaves a request in a
 * file, and waits there for the operator's answer: an empty one once the volume has been cut.
 */
import type { Run } from '../kube/pods.js';

export const HOOK_KEY = 'snapshot-hook.sh';

export const HOOK_SCRIPT = `#!/usr/bin/env bash
# Waits until the operator has had this pod's volume snapshotted.
set -eu
base=$FDB_RUN_DIR/snapshot-$$
rm -f "$base".*
trap 'rm -f "$base".*' EXIT
printf '%s\\t' "$$" "$*" "$(tr '\\0\\t\\n' ' ' </proc/$PPID/cmdline)" >"$base.new"
while read -r line || [[ $line ]]; do printf '%s' "\${line%%#*}"; done <"$FDB_CLUSTER_FILE" >>"$base.new"
mv "$base.new" "$base.request"
until [[ -e $base.answer ]]; do
  kill -0 "$PPID"
  sleep 0.1
done
[[ ! -s $base.answer ]] || { cat "$base.answer" >&2; exit 1; }
`;

/** A hook that was killed has left its request behind. */
const LIST = `for request in "$FDB_RUN_DIR"/snapshot-*.request; do
  base=\${request%.request}
  if ! kill -0 "\${base##*-}" 2>/dev/null; then rm -f "$base".*; elif [[ ! -e $base.answer ]]; then cat "$request"; echo; fi
done`;

const ANSWER = `base=$FDB_RUN_DIR/snapshot-$1; printf '%s' "$2" >"$base.reply" && mv "$base.reply" "$base.answer"`;

const LIMIT_MS = 15_000;

export interface HookRequest {
  readonly pid: string;
  /** The first argument of the snapshot command. */
  readonly owner: string;
  /** Those that the server has added: path, version, role and uid. */
  readonly hookArguments: string;
  readonly serverArguments: string;
  readonly clusterFile: string;
}

export async function readRequests(run: Run): Promise<HookRequest[]> {
  const { stdout } = await run(['bash', '-c', LIST], LIMIT_MS);
  return [...stdout.matchAll(/^(\d+)\t(\S+)( .*)\t(.*)\t(.+)$/gm)].map((match) => {
    const [, pid = '', owner = '', hookArguments = '', serverArguments = '', clusterFile = ''] = match;
    return { pid, owner, hookArguments, serverArguments, clusterFile };
  });
}

export async function answerRequest(run: Run, { pid }: HookRequest, failure = ''): Promise<void> {
  const { exitCode, stderr } = await run(['bash', '-c', ANSWER, 'answer', pid, failure], LIMIT_MS);
  if (exitCode !== 0) throw new Error(stderr.trim());
}
