// Usage: node.ts FOLDER LOGS COMPONENTS [COMMAND...]
// Runs inside the namespaces of isolate.sh: starts Kubernetes, then runs COMMAND against it, or holds it without one.
// Nothing is stopped here, because every process ends with the namespaces.
import { spawn } from 'node:child_process';
import { existsSync, openSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { eventually } from '../support/eventually.js';
import { Kubectl } from '../support/kubectl.js';
import { helmPath, kubectlPath } from '../support/tools.js';
import { NO_REQUESTS, withApple } from './apple.js';
import { configure, CONTAINERD_SOCKET, network, NODE_NAME } from './configuration.js';
import { progress, run, runInForeground } from './host.js';
import { makeVolumes } from './volumes.js';

const [folder, logs, components, ...command] = process.argv.slice(2);
const { kubeconfig, ...commandLines } = configure(folder, join(logs, 'audit.log'));

/** Keeps a component running, as a service manager would. Tests restart one by killing the process in its pid file. */
async function keepRunning(name: keyof typeof commandLines): Promise<never> {
  const log = openSync(join(logs, `${name}.log`), 'a');
  const [program, ...args] = [...(name === 'containerd' ? [] : [components]), name, ...commandLines[name]];
  for (;;) {
    const child = spawn(program, args, { stdio: ['ignore', log, log], detached: true });
    writeFileSync(join(folder, `${name}.pid`), String(child.pid));
    await new Promise((resolve) => child.on('exit', resolve));
    await sleep(1000);
  }
}

function makeNetwork(): void {
  const commands = [
    'link set lo up',
    // A bridge without an address of its own takes that of a port, and changes it as pods come and go.
    `link add ${network.bridge} address 02:00:00:00:00:01 type bridge`,
    `address add ${network.node}/${network.prefixLength} dev ${network.bridge}`,
    `link set ${network.bridge} up`,
    `route add ${network.services} dev ${network.bridge}`,
  ];
  run('ip', ['-batch', '-'], { input: commands.join('\n') });
}

async function startCluster(): Promise<void> {
  const kubectl = new Kubectl(kubeconfig, 'default', join(folder, 'kubectl-cache'));

  makeNetwork();
  for (const name of ['containerd', 'etcd', 'kube-apiserver'] as const) void keepRunning(name);
  await eventually('containerd listens', () => existsSync(CONTAINERD_SOCKET));
  for (const archive of readdirSync(folder).filter((name) => name.endsWith('.tar'))) {
    run('ctr', ['--namespace', 'k8s.io', 'images', 'import', join(folder, archive)]);
  }
  await eventually('the API server answers', () => kubectl.get('service', 'kubernetes'));
  const volumes = JSON.stringify({ apiVersion: 'v1', kind: 'List', items: makeVolumes(join(folder, 'volumes')) });
  await kubectl.run(['create', '--validate=false', '-f', '-'], volumes);
  if (withApple) await kubectl.apply(...NO_REQUESTS);
  for (const name of ['kube-controller-manager', 'kube-scheduler', 'kube-proxy', 'kubelet', 'coredns'] as const) {
    void keepRunning(name);
  }
  await eventually('the node takes pods', async () => {
    const { spec, status } = await kubectl.get('node', NODE_NAME);
    await kubectl.get('serviceaccount', 'default');
    return !spec?.taints?.length && status?.conditions?.some((c) => c.type === 'Ready' && c.status === 'True');
  });
}

progress('starting the cluster');
await startCluster();
const settings = {
  KUBECONFIG: kubeconfig,
  E2E_SNAPSHOT_CRDS: process.env.E2E_SNAPSHOT_CRDS,
  E2E_NODE_FOLDER: folder,
  E2E_NODE_LOGS: logs,
};

if (command.length > 0) {
  process.exit(await runInForeground(command[0], command.slice(1), { env: { ...process.env, ...settings } }));
}

const namespaces = `/proc/${process.env.E2E_NODE_PID}/ns`;
const assignments = Object.entries(settings).map(([name, value]) => `${name}='${value}'`);
const tools = [...new Set([kubectlPath(), helmPath()].map(dirname))].filter(isAbsolute).concat('/run/bin').join(':');
const enter = `#!/bin/sh
exec nsenter --net=${namespaces}/net --mount=${namespaces}/mnt --pid=${namespaces}/pid_for_children --wd="$PWD" \\
  env ${assignments.join(' ')} PATH="${tools}:$PATH" "$@"
`;
writeFileSync(join(folder, 'enter'), enter, { mode: 0o755 });
progress(`the cluster is up until Ctrl-C. Run commands on it like this: ${join(folder, 'enter')} kubectl get nodes`);
