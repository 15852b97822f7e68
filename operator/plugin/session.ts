/** What every command starts from: kubectl's own options, and the API that they lead to. */
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { KubeConfig, KubernetesObject } from '@kubernetes/client-node';
import { InvalidArgumentError, type Command } from 'commander';
import { stringify } from 'yaml';
import { hasCode, KubeClient, termUntil, type Kind, type Stored } from '../kube/client.js';
import { podExec, type PodExec } from '../kube/exec.js';
import { CLUSTER, type ClusterObject } from '../kube/kinds.js';
import { loadKubeConfig, namespaceOf } from '../kube/kubeconfig.js';
import { someOf } from '../kube/plan.js';

export interface CommonFlags {
  readonly kubeconfig?: string;
  readonly context?: string;
  readonly namespace?: string;
  readonly output?: 'json' | 'yaml';
}

/** kubectl also takes `-n=name`. An empty value, as from a variable that is not set, must not lead to the default. */
export function flagValue(text: string): string {
  const value = text.replace(/^=/, '');
  if (value === '') throw new InvalidArgumentError('It is empty.');
  return value;
}

function format(text: string): string {
  if (['json', 'yaml'].includes(flagValue(text))) return flagValue(text);
  throw new InvalidArgumentError('Use json or yaml.');
}

export function addCommonOptions(program: Command): Command {
  return program
    .option('-n, --namespace <name>', "default: the context's", flagValue)
    .option('--context <name>', "default: the kubeconfig's current one", flagValue)
    .option('--kubeconfig <file>', 'default: $KUBECONFIG, else ~/.kube/config', flagValue)
    .option('-o, --output <format>', 'json or yaml, in place of text', format);
}

export class Session {
  readonly client: KubeClient;
  readonly exec: PodExec;
  readonly namespace: string;

  private constructor(
    readonly config: KubeConfig,
    readonly flags: CommonFlags,
  ) {
    const term = termUntil(new AbortController().signal);
    this.client = new KubeClient(config, term);
    this.exec = podExec(config, term);
    this.namespace = flags.namespace ?? namespaceOf(config);
  }

  static open(command: Command): Session {
    const flags = command.optsWithGlobals<CommonFlags>();
    const fallback = join(homedir(), '.kube', 'config');
    return new Session(loadKubeConfig({ file: flags.kubeconfig, context: flags.context, fallback }), flags);
  }

  async list<T extends KubernetesObject>(kind: Kind<T>): Promise<Stored<T>[]> {
    try {
      return (await this.client.list(kind, { namespace: this.namespace })).items;
    } catch (error) {
      if (!hasCode(error, 404)) throw error;
      throw new Error(`this Kubernetes cluster does not know ${kind.plural}; is fdb-operator installed?`);
    }
  }

  /** With no name, the only one in the namespace. */
  async find<T extends KubernetesObject>(kind: Kind<T>, name: string | undefined): Promise<Stored<T>> {
    const { namespace } = this;
    const named = name ? await this.client.get(kind, { namespace, name }) : undefined;
    if (named) return named;
    const all = await this.list(kind);
    if (name === undefined && all.length === 1) return all[0]!;
    const names = someOf(all.map(({ metadata }) => metadata.name));
    if (name === undefined && names) throw new Error(`name one of the ${kind.plural} in ${namespace}: ${names}`);
    const which = name === undefined ? '' : ` named "${name}"`;
    throw new Error(`the namespace ${namespace} has no ${kind.kind}${which}${names && `; it has ${names}`}`);
  }

  cluster(name: string | undefined): Promise<Stored<ClusterObject>> {
    return this.find(CLUSTER, name);
  }

  /** A command's result, in the format that was asked for. */
  render(data: unknown, text: string): string {
    if (this.flags.output === 'json') return `${JSON.stringify(data, null, 2)}\n`;
    const options = { lineWidth: 0, version: '1.1', aliasDuplicateObjects: false } as const;
    return this.flags.output === 'yaml' ? `---\n${stringify(data, options)}` : `${text}\n`;
  }

  print(data: unknown, text: string): void {
    process.stdout.write(this.render(data, text));
  }
}
