import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { engineSpec, quickened } from './apple.js';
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

  /** Applies the example under this name and on the engine under test, with `spec` laid over its top-level fields. */
  apply(spec: object = {}): Promise<void> {
    const example = exampleManifest();
    return this.target.kubectl.apply({
      ...example,
      metadata: { name: this.name },
      spec: quickened({ ...example.spec, ...engineSpec(), ...spec }),
    });
  }

  async create(spec: object = {}): Promise<void> {
    await this.apply(spec);
    await this.ready();
  }

  ready(): Promise<void> {
    return this.target.kubectl.wait(this.resource, 'condition=Ready');
  }

  /** Merges `spec` into the resource's. */
  async edit(spec: object): Promise<void> {
    await this.target.kubectl.run(['patch', this.resource, '--type=merge', '-p', JSON.stringify({ spec })]);
  }

  async change(spec: object): Promise<void> {
    await this.edit(spec);
    await this.ready();
  }

  /** Waits until Ready is false for this reason at the present generation, and gives its message. */
  heldFor(reason: string): Promise<string> {
    return eventually(`${this.name} is held for ${reason}`, async () => {
      const { metadata, status } = await this.get();
      const ready = status.conditions.find(({ type }) => type === 'Ready');
      if (ready.observedGeneration === metadata.generation && ready.reason === reason) return ready.message;
      throw new Error(`${ready.reason}: ${ready.message}`);
    });
  }

  /** The messages of the events of this reason. */
  async events(reason: string): Promise<string[]> {
    const events = await this.target.kubectl.list('events');
    return events
      .filter((each) => each.reason === reason && each.involvedObject.name === this.name)
      .map(({ message }) => message);
  }

  /** The uid of each pod or volume, by its name without the cluster's. */
  async uids(kind: 'pods' | 'pvc'): Promise<Record<string, string>> {
    const objects = await this.target.kubectl.list(kind, `${this.selector},foundationdb.org/fdb-process-group-id`);
    return Object.fromEntries(objects.map(({ metadata }) => [metadata.name.slice(this.name.length + 1), metadata.uid]));
  }

  /** `cluster` of `status json`, once the database is available. */
  status() {
    return eventually('the database is available', async () => {
      const { client, cluster } = JSON.parse(await this.fdbcli('status json'));
      return client.database_status.available && cluster;
    });
  }

  /** The pods of the coordinators, whether the connection string has their names or their IPs. */
  async coordinators(): Promise<string[]> {
    const pods = await this.pods();
    const hosts = (await this.get()).status.connectionString.match(/(?<=[@,])[^:]+/g);
    return hosts.map((host) => pods.find(({ status }) => status.podIP === host)?.metadata.name ?? host.split('.')[0]);
  }

  /** Signals server n of a pod. It is known by its data folder, since the sandbox shows all processes. */
  signal(pod: string, signal: string, n = 1): Promise<string> {
    const script = `for process in /proc/[0-9]*; do
      if [[ $(tr '\\0' ' ' 2>/dev/null <$process/cmdline) == *"$FDB_DATA_DIR/$2 "* ]]; then kill -$1 \${process#/proc/} && found=1; fi
    done; [[ $found ]]`;
    return this.target.kubectl.exec(pod, 'bash', '-c', script, 'signal', signal, String(n));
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

  /** Runs fdbcli in the first storage pod that runs. */
  async fdbcli(commands: string): Promise<string> {
    const pods = await this.target.kubectl.list('pods', `${this.selector},foundationdb.org/fdb-process-class=storage`);
    const { metadata } = pods.find(({ metadata, status }) => status.phase === 'Running' && !metadata.deletionTimestamp);
    return this.target.kubectl.exec(metadata.name, 'fdbcli', '--timeout', '60', '--exec', commands);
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
