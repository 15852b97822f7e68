import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { eventually } from './eventually.js';
import type { Kubectl } from './kubectl.js';
import { repositoryRoot } from './tools.js';

export const EXAMPLE_FILE = join(repositoryRoot, 'examples', 'cluster.yaml');

/** The manifest of examples/cluster.yaml, for a scenario to change. */
export const exampleManifest = () => parse(readFileSync(EXAMPLE_FILE, 'utf8'));

/** One FoundationDBCluster, seen through kubectl. */
export class Database {
  readonly selector: string;
  readonly resource: string;

  constructor(
    private readonly target: { readonly kubectl: Kubectl },
    readonly name: string = exampleManifest().metadata.name,
  ) {
    this.selector = `foundationdb.org/fdb-cluster-name=${name}`;
    this.resource = `foundationdbcluster/${name}`;
  }

  /** Applies the example under this name, with `spec` laid over its top-level fields. */
  apply(spec: object = {}): Promise<void> {
    const example = exampleManifest();
    return this.target.kubectl.apply({ ...example, metadata: { name: this.name }, spec: { ...example.spec, ...spec } });
  }

  async create(spec: object = {}): Promise<void> {
    await this.apply(spec);
    await this.ready();
  }

  ready(): Promise<void> {
    return this.target.kubectl.wait(this.resource, 'condition=Ready');
  }

  get() {
    return this.target.kubectl.get('foundationdbcluster', this.name);
  }

  pods() {
    return this.target.kubectl.list('pods', this.selector);
  }

  /** Everything that the operator made for this cluster. */
  objects() {
    return this.target.kubectl.list('pods,persistentvolumeclaims,configmaps,services', this.selector);
  }

  /** Runs fdbcli in the first storage pod. */
  fdbcli(commands: string): Promise<string> {
    return this.target.kubectl.exec(`${this.name}-storage-1`, 'fdbcli', '--timeout', '60', '--exec', commands);
  }

  /** Waits until each of these pods has a running successor of the same name, and the cluster is Ready with them. */
  async replaced(pods: { metadata: { name: string; uid: string } }[]): Promise<void> {
    await eventually('the pods are back', async () => {
      const running = (await this.pods()).filter(({ status }) => status.phase === 'Running');
      return pods.every(({ metadata: old }) =>
        running.some(({ metadata }) => metadata.name === old.name && metadata.uid !== old.uid),
      );
    });
    // Ready may date from before the operator saw the loss, so the database itself is asked first.
    await eventually('the database has a process in every pod', async () => {
      const { client, cluster } = JSON.parse(await this.fdbcli('status json'));
      const hosts = Object.values<{ address: string }>(cluster.processes).map(({ address }) => address.split(':')[0]);
      return (
        client.database_status.available && (await this.pods()).every(({ status }) => hosts.includes(status.podIP))
      );
    });
    await this.ready();
  }
}
