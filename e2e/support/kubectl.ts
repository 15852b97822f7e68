import { stringify } from 'yaml';
import { eventually } from './eventually.js';
import { runProgram, type Outcome } from './sandbox.js';
import { kubectlPath } from './tools.js';

export function outputOf(command: string[], { code, stdout, stderr }: Outcome): string {
  if (code !== 0) throw new Error(`${command.join(' ')} exited with ${code}:\n${stderr}${stdout}`);
  return stdout;
}

/** The real kubectl, bound to one kubeconfig and one namespace. */
export class Kubectl {
  readonly env: NodeJS.ProcessEnv;

  constructor(
    kubeconfig: string,
    readonly namespace: string,
    cacheFolder: string,
  ) {
    if (!kubeconfig) throw new Error('No kubeconfig is named. Run these tests with `npm run test:e2e`.');
    this.env = { KUBECONFIG: kubeconfig, KUBECACHEDIR: cacheFolder, KUBERC: 'off' };
  }

  /** Runs kubectl, whatever its exit code. */
  attempt(args: string[], input?: string): Promise<Outcome> {
    return runProgram(kubectlPath(), ['--namespace', this.namespace, ...args], { input, env: this.env });
  }

  /** Runs kubectl and gives its standard output. Throws when it fails. */
  async run(args: string[], input?: string): Promise<string> {
    return outputOf(['kubectl', ...args], await this.attempt(args, input));
  }

  async apply(...objects: object[]): Promise<void> {
    await this.run(['apply', '-f', '-'], objects.map((object) => stringify(object)).join('---\n'));
  }

  async get(kind: string, name: string) {
    return JSON.parse(await this.run(['get', kind, name, '-o', 'json']));
  }

  /** The objects of one or more kinds (`pods,services`), optionally by label. */
  async list(kinds: string, selector?: string) {
    return JSON.parse(await this.run(['get', kinds, '-o', 'json', ...(selector ? ['-l', selector] : [])])).items;
  }

  /**
   * Deletes objects that come back under the same name, and waits until the old ones have gone. kubectl's own wait
   * can miss that deletion, and then waits for the successor's.
   */
  async deleteRecurring(...which: string[]): Promise<void> {
    const uids = async () => {
      const found = JSON.parse(
        (await this.run(['get', ...which, '--ignore-not-found', '-o', 'json'])) || '{"items":[]}',
      );
      return (found.items ?? [found]).map(({ metadata }) => metadata.uid);
    };
    const old = await uids();
    await this.run(['delete', ...which, '--wait=false']);
    await eventually(`${which.join(' ')} has gone`, async () => !(await uids()).some((uid) => old.includes(uid)));
  }

  exec(pod: string, ...command: string[]): Promise<string> {
    return this.run(['exec', pod, '--', ...command]);
  }

  /** Asks for a pod's eviction, whatever the answer. */
  evict(name: string): Promise<Outcome> {
    const eviction = JSON.stringify({ apiVersion: 'policy/v1', kind: 'Eviction', metadata: { name } });
    return this.attempt(
      ['create', '--raw', `/api/v1/namespaces/${this.namespace}/pods/${name}/eviction`, '-f', '-'],
      eviction,
    );
  }

  /** `kubectl wait`. A failure shows the state of the namespace, since that is gone by the time anyone reads it. */
  async wait(resource: string, condition: string): Promise<void> {
    const outcome = await this.attempt(['wait', resource, `--for=${condition}`, '--timeout=240s']);
    if (outcome.code === 0) return;
    const views = [
      ['describe', resource],
      ['get', 'pods', '-o', 'wide'],
      ['get', 'events'],
      ['logs', '--selector=app.kubernetes.io/name=fdb-operator', '--tail=40', '--prefix'],
    ];
    const state = await Promise.all(views.map((args) => this.attempt(args)));
    throw new Error([outcome.stderr, ...state.map(({ stdout }) => stdout)].join('\n'));
  }
}
