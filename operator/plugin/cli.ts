import type { V1Status } from '@kubernetes/client-node';
import { Exec } from '@kubernetes/client-node/dist/exec.js';
import { Command } from 'commander';
import { listLive } from '../cluster/observe.js';
import { messageOf, type Ref } from '../kube/client.js';
import { exitCodeOf } from '../kube/exec.js';
import { POD } from '../kube/kinds.js';
import { CONTAINER } from '../kube/pods.js';
import { servingPods } from './reading.js';
import { flagValue, Session } from './session.js';

interface Flags {
  readonly pod?: string;
  readonly exec?: string;
}

export function cliCommand(): Command {
  return new Command('cli')
    .description("run fdbcli in one of the cluster's pods")
    .usage('[options] [cluster] [-- <arguments of fdbcli>]')
    .argument('[cluster]', 'default: the only one in the namespace')
    .argument('[arguments...]', 'passed to fdbcli, such as --timeout 10')
    .option('--exec <commands>', 'run these, separated by ";", in place of a prompt')
    .option('--pod <name>', 'default: any that is running', flagValue)
    .action(run);
}

async function run(first: string | undefined, rest: string[], flags: Flags, command: Command): Promise<void> {
  const [name, given] = first?.startsWith('-') ? [undefined, [first, ...rest]] : [first, rest];
  const args = [...given, ...(flags.exec === undefined ? [] : ['--exec', flags.exec])];
  const session = Session.open(command);
  if (session.flags.output) throw new Error("fdbcli's output has no other format; try --exec 'status json'");
  const cluster = await session.cluster(name);
  const pods = servingPods(await listLive(session.client, POD, cluster));
  const pod = pods.find(({ metadata }) => metadata.name === (flags.pod ?? metadata.name));
  if (!pod) throw new Error(`${cluster.metadata.name} has no running pod${flags.pod ? ` named ${flags.pod}` : ''}`);
  const prompts = !args.some((arg) => /^--exec(=|$)/.test(arg));
  process.exitCode = await attach(session, pod.metadata, ['fdbcli', ...args], prompts).catch((error) => {
    throw new Error(`fdbcli in pod ${pod.metadata.name}: ${messageOf(error)}`);
  });
}

/** Joins our own streams to a program in a pod, and gives its exit code. */
async function attach({ config }: Session, pod: Ref, program: string[], readsInput: boolean): Promise<number> {
  const { stdin, stdout, stderr } = process;
  const terminal = readsInput && stdin.isTTY && stdout.isTTY;
  const streams = [stdout, terminal ? null : stderr, readsInput ? stdin : null] as const;
  let status: V1Status | undefined;
  const exec = new Exec(config);
  const socket = await exec.exec(
    pod.namespace,
    pod.name,
    CONTAINER,
    program,
    ...streams,
    !!terminal,
    (it) => (status = it),
  );
  if (terminal) stdin.setRawMode(true);
  await new Promise((closed) => socket.on('close', closed));
  if (terminal) stdin.setRawMode(false);
  if (readsInput) stdin.destroy();
  const exitCode = status && exitCodeOf(status);
  if (exitCode === undefined) throw new Error(status?.message ?? 'the connection closed before it ended');
  return exitCode;
}
