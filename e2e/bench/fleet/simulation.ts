// The sandbox's API server, with simulated pods behind it.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pino } from 'pino';
import { customResourceDefinitions } from '../../../operator/api/crds.js';
import { configMapName, confKey, LABEL } from '../../../operator/cluster/names.js';
import { CONFIG_MAPS } from '../../../operator/sandbox/api/builtin-kinds.js';
import { ApiServer } from '../../../operator/sandbox/api/server.js';
import { openRegistry } from '../../../operator/sandbox/api/setup.js';
import { formatKubeconfig, loadCredentials } from '../../../operator/sandbox/credentials.js';
import { SimulatedEngine } from './engine.js';
import { running, withManagedFields } from './kubelet.js';

const namespace = 'default';
/** How long a command in a pod takes. */
const COMMAND_MS = 250;
const REQUESTS = 'http.server.request.start';

export class Simulation {
  readonly engines = new Map<string, SimulatedEngine>();
  /** The requests that would change something, whether or not they did, apart from those for the lease. */
  readonly writes: { at: number; url: string }[] = [];
  readonly kubeconfig: string;
  // One file could not take this many writes.
  private readonly registry = openRegistry(undefined, customResourceDefinitions());
  private readonly clusters = this.registry.kinds.find(({ kind }) => kind === 'FoundationDBCluster');
  private server?: ApiServer;
  private pods = 0;

  constructor(private readonly dir: string) {
    this.kubeconfig = join(dir, 'kubeconfig');
  }

  async start() {
    const { registry } = this;
    const credentials = await loadCredentials(join(this.dir, 'credentials'));
    const findContainer = (pod) => ({ prepareExec: () => async (command, io) => this.exec(pod, command, io) });
    this.server = new ApiServer({ registry, credentials, findContainer, logger: pino() });
    writeFileSync(this.kubeconfig, formatKubeconfig({ ...credentials, port: await this.server.listen(0) }));
    await registry.store.startSaving();
    registry.store.on('changes', (changes) => {
      for (const { type, object } of changes) if (type === 'ADDED') this.complete(object);
    });
    subscribe(REQUESTS, this.noteRequest);
  }

  stop() {
    unsubscribe(REQUESTS, this.noteRequest);
    this.server?.close();
  }

  /** A cluster of the default size, which is 16 pods. */
  create(name: string) {
    this.engines.set(name, new SimulatedEngine());
    this.registry.create(this.clusters, namespace, { metadata: { name }, spec: {} });
  }

  edit(name: string, spec: object) {
    this.registry.edit(this.clusters, { namespace, name }, (cluster) => Object.assign(cluster.spec, spec));
  }

  /** The clusters that are not Ready for their latest spec, with the reason. */
  unready(): string[] {
    return [...this.engines.keys()].flatMap((name) => {
      const { metadata, status } = this.registry.get(this.clusters, { namespace, name });
      const ready = status?.conditions?.find(({ type }) => type === 'Ready');
      return ready?.status === 'True' && ready.observedGeneration === metadata.generation
        ? []
        : [`${name}: ${ready?.message}`];
    });
  }

  get podCount() {
    return this.pods;
  }

  private readonly noteRequest = ({ request: { method, url } }) => {
    if (method !== 'GET' && !url.includes('/leases')) this.writes.push({ at: performance.now(), url });
  };

  private complete(added) {
    const { store } = this.registry;
    const cluster = added.metadata.labels?.[LABEL.cluster];
    if (!cluster) return;
    let object = store.get(this.registry.kindOf(added), added.metadata);
    if (object.kind === 'Pod') {
      object = running(object, ++this.pods);
      const { data } = store.get(CONFIG_MAPS, { namespace, name: configMapName(cluster) });
      this.engines.get(cluster).start(object, data[confKey(object.metadata.labels[LABEL.processClass])]);
    }
    store.put(withManagedFields(object));
  }

  private exec({ metadata }, command: string[], { stdout }) {
    const ended = sleep(COMMAND_MS).then(async () => {
      await stdout(Buffer.from(this.engines.get(metadata.labels[LABEL.cluster]).answer(metadata.name, command)));
      return 0;
    });
    return { ended, write() {}, endInput() {}, hangUp() {} };
  }
}
