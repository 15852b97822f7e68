import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PACKAGE_VERSION } from '../../server/protocol/release.js';
import { CHART, RELEASE } from './chart.js';
import { Kubectl, outputOf } from './kubectl.js';
import { runProgram } from './sandbox.js';
import { helmPath } from './tools.js';

export const OPERATOR_PODS = 'app.kubernetes.io/name=fdb-operator';
const NAMESPACE_PREFIX = 'fdb-e2e-';

/** The image under test. On a cluster of your own, its nodes must have it or be able to pull it. */
export const realImage = process.env.E2E_IMAGE || `fdb-operator:${PACKAGE_VERSION}`;

/** A namespace of its own on the cluster that KUBECONFIG names. It enforces the `restricted` Pod Security level. */
export class RealNamespace {
  readonly name = NAMESPACE_PREFIX + randomBytes(4).toString('hex');
  private readonly cache = join(process.env.E2E_NODE_FOLDER ?? tmpdir(), `${this.name}-cache`);
  readonly kubectl = new Kubectl(process.env.KUBECONFIG ?? '', this.name, this.cache);

  async create(): Promise<void> {
    const labels = { 'pod-security.kubernetes.io/enforce': 'restricted' };
    await this.kubectl.apply({ apiVersion: 'v1', kind: 'Namespace', metadata: { name: this.name, labels } });
    await this.kubectl.wait('serviceaccount/default', 'create');
  }

  async helm(args: string[], input?: string): Promise<string> {
    const options = { env: this.kubectl.env, input };
    return outputOf(['helm', ...args], await runProgram(helmPath(), [...args, '--namespace', this.name], options));
  }

  /** Installs or upgrades the chart, by default for this namespace alone, and waits until the operator's pods are ready. */
  async installOperator(values: object = {}): Promise<void> {
    const [, repository, tag] = /^(.+?)(?::([\w.-]+))?$/.exec(realImage)!;
    const all = {
      image: { repository, tag: tag ?? 'latest' },
      watchNamespaces: [this.name],
      crds: { install: await this.mayInstallDefinitions() },
      ...values,
    };
    await this.helm(['upgrade', '--install', '--take-ownership', RELEASE, CHART, '--values', '-'], JSON.stringify(all));
    await this.kubectl.run(['rollout', 'status', `deployment/${RELEASE}`, '--timeout=240s']);
  }

  /** The CRDs belong to the whole cluster, so the suite replaces only those that it installed itself. */
  private async mayInstallDefinitions(): Promise<boolean> {
    const definitions = await this.kubectl.list('customresourcedefinitions');
    return definitions
      .filter(({ spec }) => spec.group === 'apps.foundationdb.org')
      .every(({ metadata }) => metadata.annotations?.['meta.helm.sh/release-namespace']?.startsWith(NAMESPACE_PREFIX));
  }

  async remove(): Promise<void> {
    // The operator's resources go first, while it is still there to lift its finalizers.
    const kinds = await this.kubectl.attempt(['api-resources', '--api-group=apps.foundationdb.org', '-o', 'name']);
    for (const kind of kinds.stdout.split('\n').filter(Boolean)) {
      await this.kubectl.run(['delete', kind, '--all', '--timeout=120s']);
    }
    await this.helm(['uninstall', RELEASE, '--ignore-not-found']);
    await this.kubectl.run(['delete', 'namespace', this.name, '--ignore-not-found', '--wait=false']);
    rmSync(this.cache, { recursive: true, force: true });
  }
}
