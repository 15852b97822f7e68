/** Gives agents and Jobs the certificate of the cluster that they work for, unless their template has its own. */
import type { V1Container, V1PodSpec } from '@kubernetes/client-node';
import type { ClusterSpec } from '../api/cluster.js';
import { templateOf } from '../cluster/certificates.js';
import { configMapName } from '../cluster/names.js';
import type { Stored } from '../kube/client.js';
import type { ClusterObject } from '../kube/kinds.js';
import { mainContainerIn, type Workload } from '../kube/pod-template.js';
import { CONTAINER } from '../kube/pods.js';
import { REFRESH_SECONDS } from './keyring.js';
import { additionsFor, extended, TLS_VARIABLE, variableIn, type Additions } from './mounts.js';

export type Credentials = Additions & { readonly initContainers?: readonly V1Container[] };

const INHERITED: readonly string[] = [...Object.values(TLS_VARIABLE), 'FDB_TLS_PASSWORD'];

/** The parts of a server's template that its certificate needs. */
function inherited(template: Partial<V1PodSpec>): Credentials {
  const env = INHERITED.flatMap((name) => variableIn(template, name) ?? []);
  const mounts = (mainContainerIn(template)?.volumeMounts ?? []).filter(({ mountPath }) =>
    env.some(({ value }) => `${value}/`.startsWith(mountPath.replace(/\/*$/, '/'))),
  );
  const initContainers = (template.initContainers ?? []).filter(({ volumeMounts }) =>
    volumeMounts?.some(({ name }) => mounts.some((each) => each.name === name)),
  );
  const needed = [...mounts, ...initContainers.flatMap(({ volumeMounts }) => volumeMounts ?? [])];
  const volumes = (template.volumes ?? []).filter(({ name }) => needed.some((each) => each.name === name));
  return { env, mounts, volumes, initContainers };
}

export function credentialsOf({ metadata, spec, status }: Stored<ClusterObject>): Credentials | undefined {
  const { serverSecret, source } = status?.tls ?? {};
  if (serverSecret) return additionsFor({ secret: serverSecret });
  if (source !== 'Template') return;
  // The API server has checked its shape. A mistake elsewhere in it must not take the agents' certificate away.
  const { trustedCAs } = spec as ClusterSpec;
  const template = templateOf(spec as ClusterSpec, 'storage');
  const lacking = trustedCAs?.length && !variableIn(template, TLS_VARIABLE.authorities);
  return extended(inherited(template), additionsFor(lacking ? { configMap: configMapName(metadata.name) } : undefined));
}

/** A program has one file of authorities, so several are joined, and again whenever one changes. */
export const JOIN_SCRIPT = `join() {
  local text= part parts
  IFS=: read -ra parts <<<"$FDB_TLS_CA_PARTS"
  for part in "\${parts[@]}"; do [[ -s $part ]] && text+=$(<"$part")$'\\n'; done
  [[ -s $FDB_TLS_CA_FILE && $text == "$(<"$FDB_TLS_CA_FILE")"$'\\n' ]] && return
  printf %s "$text" >"$FDB_TLS_CA_FILE.new" && mv "$FDB_TLS_CA_FILE.new" "$FDB_TLS_CA_FILE"
}
join
main=$BASHPID
while sleep 1 && kill -0 "$main"; do join; done &>/dev/null &
exec "$@"`;

/**
 * `given` is a copy of the template. Its own file of authorities, as for an S3 store, moves into the result and is
 * trusted beside the cluster's, as are those in `further`.
 */
export function secured(
  workload: Workload,
  given: Partial<V1PodSpec>,
  credentials: Credentials | undefined,
  further: readonly string[] = [],
): Workload {
  const own = variableIn(given, TLS_VARIABLE.authorities);
  const certified = variableIn(given, TLS_VARIABLE.certificate);
  if (!credentials || (certified && own)) return workload;
  const main = mainContainerIn(given);
  const lacking = <T extends { name: string }>(offered: readonly T[] = [], present: readonly T[] = []) =>
    offered.filter(({ name }) => !present.some((each) => each.name === name));
  const theirs = credentials.env.find(({ name }) => name === TLS_VARIABLE.authorities);
  const parts = [...new Set([theirs?.value, own?.value, ...further].flatMap((path) => path ?? []))];
  const joined = parts.length > (theirs ? 1 : 0);
  const trust = joined
    ? [
        { name: TLS_VARIABLE.authorities, value: `${workload.scratch}/joined-ca.crt` },
        { name: 'FDB_TLS_CA_PARTS', value: parts.join(':') },
      ]
    : [theirs ?? []].flat();
  if (joined && main) main.env = main.env?.filter((each) => each !== own);
  const helpers = certified ? [] : lacking(credentials.initContainers, given.initContainers);
  if (helpers.length > 0) given.initContainers = [...helpers, ...(given.initContainers ?? [])];
  const identity = certified ? [] : credentials.env.filter((each) => each !== theirs);
  return {
    ...extended(workload, {
      env: lacking([...identity, ...trust], main?.env),
      mounts: credentials.mounts.filter(
        ({ mountPath }) => !main?.volumeMounts?.some((each) => each.mountPath === mountPath),
      ),
      volumes: lacking(credentials.volumes, given.volumes),
    }),
    command: joined ? ['bash', '-c', JOIN_SCRIPT, CONTAINER, ...workload.command] : workload.command,
  };
}

/** For agents, which run for longer than a certificate lasts. It goes before the user's flags, so that theirs wins. */
export const REFRESH_FLAG = `--knob_tls_cert_refresh_delay_seconds=${REFRESH_SECONDS}`;
