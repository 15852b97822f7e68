/**
 * What a pod runs. The scripts are constants: values reach them as variables, arguments or lines of the conf
 * template, and are never evaluated. Apple's images up to 7.1.63 and 7.3.47 have bash 4.2.
 */
import { ENGINES } from '../admin/engines.js';
import { engineOf, settingOf } from '../api/cluster-defaults.js';
import type { ClusterSpec } from '../api/cluster.js';
import type { ProcessClass } from '../api/processes.js';
import type { Listeners } from '../api/tls.js';
import { digest } from '../kube/digest.js';
import { REFRESH_SECONDS } from '../tls/keyring.js';
import { TLS_VARIABLE } from '../tls/mounts.js';
import { memo } from './memo.js';
import { BASE_PORT, CLUSTER_FILE_KEY } from './names.js';
import { HOOK_KEY } from './snapshot-hook.js';

const VARIABLE = String.raw`\$([A-Za-z_][A-Za-z0-9_]*)|\$\{([A-Za-z_][A-Za-z0-9_]*)\}`;

/** The variables that the start script fills in. `$ID` is left for fdbmonitor. */
export function variablesIn(line: string): string[] {
  const names = [...line.matchAll(new RegExp(VARIABLE, 'g'))].map((match) => (match[1] ?? match[2])!);
  return names.filter((name) => name !== 'ID');
}

/** fdbmonitor would drop part of such a line as a comment or as quotes. Valid in both JavaScript and bash. */
const LOSSY = ` [#;]|^[^=]*=[#;]|^[^=]*= *["'].*["'] *$`;

export function staysWhole(parameter: string): boolean {
  return !new RegExp(LOSSY).test(parameter);
}

/** Variables that are not given stay as they are. */
export function fillIn(text: string, variables: Readonly<Record<string, string>>): string {
  return text.replace(new RegExp(VARIABLE, 'g'), (whole, bare, braced) => variables[bare ?? braced] ?? whole);
}

/** The official operator's monitor offers the labels of the node under such names. */
export const NODE_LABEL = 'NODE_LABEL_';

export function parametersOf(spec: ClusterSpec, processClass: ProcessClass): (readonly [string, string])[] {
  return (settingOf(spec, processClass, 'customParameters') ?? []).map((parameter) => {
    const at = parameter.indexOf('=');
    return [parameter.slice(0, at).trim(), parameter.slice(at + 1).trim()];
  });
}

function tlsSettings(spec: ClusterSpec, listeners: Listeners) {
  if (listeners === 'Plain') return undefined;
  return {
    locality_listeners: listeners,
    // A pod without a certificate lacks this variable, and so keeps the conf that it has.
    tls_certificate_file: `$${TLS_VARIABLE.certificate}`,
    tls_verify_peers: spec.mainContainer?.peerVerificationRules,
    knob_tls_cert_refresh_delay_seconds: String(REFRESH_SECONDS),
  };
}

const digestOf = memo((spec: ClusterSpec, key: `${ProcessClass} ${Listeners}`): string => {
  const [processClass, listeners] = key.split(' ') as [ProcessClass, Listeners];
  const { logGroup, dataCenter, dataHall, restartedAt } = spec;
  const parameters = Object.fromEntries(parametersOf(spec, processClass));
  return digest({ parameters, logGroup, dataCenter, dataHall, restartedAt, tls: tlsSettings(spec, listeners) });
});

/** Stands for the settings that take a restart. Servers report it as a locality, which proves that they have them. */
export function confDigest(spec: ClusterSpec, processClass: ProcessClass, listeners: Listeners): string {
  return digestOf(spec, `${processClass} ${listeners}`);
}

export function confTemplate(
  cluster: string,
  spec: ClusterSpec,
  processClass: ProcessClass,
  listeners: Listeners = 'Plain',
): string {
  const own = Object.entries({
    command: '$FDB_SERVER_PROGRAM',
    class: processClass,
    logdir: '$FDB_TRACE_DIR',
    loggroup: spec.logGroup ?? cluster,
    whitelist_binpath: `$FDB_INPUT_DIR/${HOOK_KEY},$FDB_SNAPSHOT_PROGRAM`,
    locality_instance_id: '$FDB_INSTANCE_ID',
    locality_machineid: '$FDB_MACHINE_ID',
    locality_zoneid: '$FDB_ZONE_ID',
    locality_dns_name: '$FDB_DNS_NAME',
    locality_dcid: spec.dataCenter,
    locality_data_hall: spec.dataHall,
    locality_conf_digest: confDigest(spec, processClass, listeners),
    ...tlsSettings(spec, listeners),
  });
  const settings = new Map([...own, ...parametersOf(spec, processClass)]);
  const broken = [...settings].find((setting) => /\p{Cc}/u.test(setting.join('')));
  if (broken) throw new Error(`${JSON.stringify(broken[0])} is not one line of foundationdb.conf`);
  return [
    '[general]',
    'cluster_file = $FDB_CLUSTER_FILE',
    ...ENGINES[engineOf(spec)].restarts,
    'kill_on_configuration_change = false',
    '',
    '[fdbserver]',
    ...[...settings].flatMap(([name, value]) => (value ? [`${name} = ${value}`] : [])),
    '',
  ].join('\n');
}

const PUT_CLUSTER_FILE = `put_cluster_file() {
  printf '%s\\n' "$1" >"$FDB_CLUSTER_FILE.$$" && sync "$FDB_CLUSTER_FILE.$$" && mv "$FDB_CLUSTER_FILE.$$" "$FDB_CLUSTER_FILE"
}`;

/** Leaves a cluster file that exists alone: the servers keep theirs up to date. */
const SEED = `${PUT_CLUSTER_FILE}
seed() { [[ -s $FDB_CLUSTER_FILE ]] || put_cluster_file "$1"; }`;

/** Gives a pod its cluster file without waiting for the kubelet to refresh the ConfigMap, and prints the one it has. */
export function seedCommand(connectionString: string): string[] {
  return ['bash', '-c', `${SEED}\nseed "$1" && cat "$FDB_CLUSTER_FILE"`, 'seed', connectionString];
}

/** For servers that `kill` cannot reach. Each is known by its data folder. Those with the conf digest `$spared` run on. */
const END_SERVERS = `for process in /proc/[0-9]*; do
  words=
  while IFS= read -r -d '' word; do words+="$word "; done 2>/dev/null <"$process/cmdline"
  [[ $spared && $words == *conf?digest?"$spared"* ]] && continue
  if [[ $words == *--datadir?"$FDB_DATA_DIR"/* ]]; then kill -KILL "\${process#/proc/}" || true; fi
done`;

/** Servers read the cluster file only when they start. */
export function rejoinCommand(connectionString: string): string[] {
  const script = `${PUT_CLUSTER_FILE}\nput_cluster_file "$1" || exit\nspared=\n${END_SERVERS}`;
  return ['bash', '-c', script, 'rejoin', connectionString];
}

/** Ends the servers that run with another conf than the one of this digest. */
export function reviveCommand(digest: string): string[] {
  return ['bash', '-c', `spared=$1\n${END_SERVERS}`, 'revive', digest];
}

export const CONF_WRITTEN = 'written';

/** `write_conf` fills the pod's values into the template on its input, and says so if that changes foundationdb.conf. */
const WRITE_CONF = `fill_in() {
  local _pattern='${VARIABLE}' _lossy='${LOSSY.replaceAll("'", `'\\''`)}' _line _done _name _value
  while IFS= read -r _line; do
    _done=
    while [[ $_line =~ $_pattern ]]; do
      _name=\${BASH_REMATCH[1]}\${BASH_REMATCH[2]}
      _value=\${!_name-}
      [[ $_name == ID ]] && _value='$ID'
      if [[ -z $_value || $_value == *[[:cntrl:]]* ]]; then
        echo "foundationdb.conf uses \\$$_name, which must be set to one line of text" >&2
        return 1
      fi
      _done+=\${_line%%"\${BASH_REMATCH[0]}"*}$_value
      _line=\${_line#*"\${BASH_REMATCH[0]}"}
    done
    if [[ $_done$_line =~ $_lossy ]]; then
      echo "foundationdb.conf would lose part of \${_done%% *} as a comment or as quotes" >&2
      return 1
    fi
    printf '%s\\n' "$_done$_line"
  done
}

list_servers() {
  local host=$FDB_POD_IP n address plain
  [[ $host == *:* ]] && host=[$host]
  for ((n = 1; n <= FDB_SERVERS; n++)); do
    plain=$host:$((${BASE_PORT} + 2 * n)) address=$host:$((${BASE_PORT} + 2 * n - 1)):tls
    case $1 in
      *$'\\n'"locality_listeners = TLS"*) ;;
      *$'\\n'"locality_listeners = Both"*) address+=,$plain ;;
      *) address=$plain ;;
    esac
    printf '%s\\n' '' "[fdbserver.$n]" "datadir = $FDB_DATA_DIR/$n" \\
      "public_address = $address" "listen_address = $address" \\
      "locality_process_id = $FDB_INSTANCE_ID-$n"
  done
}

_conf=$FDB_RUN_DIR/foundationdb.conf
write_conf() {
  local _text
  _text=$(fill_in) || return
  _text+=$'\\n'$(list_servers "$_text")
  [[ -s $_conf && $_text == "$(<"$_conf")" ]] && return
  printf '%s\\n' "$_text" >"$_conf.$$" && mv "$_conf.$$" "$_conf" && echo "${CONF_WRITTEN}"
}`;

/** Gives a pod its conf without waiting for the kubelet, with the `variables` that only the operator knows. */
export function refreshCommand(template: string, variables: Readonly<Record<string, string>>): string[] {
  const assignments = Object.entries(variables).map(([name, value]) => `${name}=${value}`);
  return ['env', ...assignments, 'bash', '-c', `${WRITE_CONF}\nprintf %s "$1" | write_conf`, 'refresh', template];
}

const PREPARE = `# Fills this pod's values into foundationdb.conf, waits for a cluster file, and becomes fdbmonitor.
set -eu
trap 'exit 0' TERM INT

${SEED}

${WRITE_CONF}

if [[ -z \${FDB_ZONE_ID-} || $(<"$FDB_CONF_TEMPLATE") =~ \\$\\{?${NODE_LABEL} ]]; then
  [[ -s $_conf ]] || echo "waiting for the operator to pass on the labels of the node"
  until [[ -s $_conf ]]; do sleep 0.2; done
elif ! write_conf <"$FDB_CONF_TEMPLATE" >/dev/null; then
  # The template may have moved on to variables that only newer pods have.
  [[ -s $_conf ]] || exit 1
  echo "keeping the previous foundationdb.conf" >&2
fi

[[ -s $FDB_CLUSTER_FILE ]] || echo "waiting for the cluster file"
until [[ -s $FDB_CLUSTER_FILE ]]; do
  if [[ -s $FDB_INPUT_DIR/${CLUSTER_FILE_KEY} ]]; then seed "$(<"$FDB_INPUT_DIR/${CLUSTER_FILE_KEY}")"; else sleep 0.2; fi
done
`;

const MONITOR = 'fdbmonitor --conffile "$_conf" --lockfile "$FDB_RUN_DIR/fdbmonitor.lock"';

/** Stays as process 1, passes a request to stop on to the monitor, and ends when that does. */
const AS_CHILD = `if (($$ == 1)); then
  ${MONITOR} &
  trap 'kill $! || true; wait $! || true; exit 0' TERM INT
  wait $!
  exit
fi
`;

export function startScript(spec: ClusterSpec): string {
  return `${PREPARE}\n${ENGINES[engineOf(spec)].monitorCanBeInit ? '' : AS_CHILD}exec ${MONITOR}\n`;
}
