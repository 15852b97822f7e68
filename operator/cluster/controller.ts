/** The FoundationDBCluster controller: for each change, observe, plan, act, report. */
import { randomBytes } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { KubernetesObject } from '@kubernetes/client-node';
import type { Logger } from 'pino';
import { readStatus } from '../admin/fdbcli.js';
import type { ClusterStatus } from '../api/cluster.js';
import { hasCode, messageOf, type Kind, type KubeClient, type Stored } from '../kube/client.js';
import { announce, type Notice } from '../kube/events.js';
import type { PodExec } from '../kube/exec.js';
import { Informer } from '../kube/informer.js';
import { CLUSTER, CONFIG_MAP, POD, SERVICE, VOLUME, type ClusterObject } from '../kube/kinds.js';
import { WorkQueue } from '../kube/work-queue.js';
import { act, runIn } from './act.js';
import { isServing } from './groups.js';
import type { BuiltinImage } from './image.js';
import { configMapName, LABEL, MANAGER } from './names.js';
import { pictureOf, type Facts } from './picture.js';
import { planFor, type Plan } from './plan.js';
import { Readings } from './readings.js';
import { recordOf } from './record.js';
import { newsIn, statusOf } from './status.js';

export interface ControllerOptions {
  readonly client: KubeClient;
  readonly exec: PodExec;
  readonly logger: Logger;
  /** Left out, every namespace. */
  readonly namespace?: string;
  readonly builtin: BuiltinImage;
}

const OURS = `${LABEL.manager}=${MANAGER}`;

export class ClusterController {
  private readonly informers = new Map<Kind, Informer>();
  private readonly readings = new Map<string, { uid: string; readings: Readings }>();
  private readonly queue: WorkQueue;

  constructor(private readonly options: ControllerOptions) {
    const { client, logger, namespace } = options;
    this.queue = new WorkQueue(
      (key) => this.reconcile(key),
      (key, error) => logger.warn({ cluster: key }, `will try again: ${messageOf(error)}`),
    );
    for (const kind of [CLUSTER, POD, VOLUME, CONFIG_MAP, SERVICE]) {
      const keyOf = ({ metadata }: Stored) => {
        const name = kind === CLUSTER ? metadata.name : metadata.labels?.[LABEL.cluster];
        return name && `${metadata.namespace}/${name}`;
      };
      const scope = { namespace, labelSelector: kind === CLUSTER ? undefined : OURS };
      const onChange = (key: string) => this.queue.add(key);
      this.informers.set(kind, new Informer<KubernetesObject>(kind, { client, logger, scope, keyOf, onChange }));
    }
  }

  get synced(): boolean {
    return [...this.informers.values()].every(({ synced }) => synced);
  }

  async run(signal: AbortSignal): Promise<void> {
    await Promise.all([...this.informers.values()].map((informer) => informer.run(signal)));
    await this.queue.stop();
  }

  private cached<T extends KubernetesObject>(kind: Kind<T>, key: string): Stored<T>[] {
    return this.informers.get(kind)!.objectsOf(key) as Stored<T>[];
  }

  private async reconcile(key: string): Promise<number | undefined> {
    if (!this.synced) return 100;
    const [cluster] = this.cached(CLUSTER, key);
    if (!cluster || cluster.metadata.deletionTimestamp) {
      this.readings.delete(key);
      return undefined;
    }
    const { client, exec } = this.options;
    const logger = this.options.logger.child({ cluster: key });
    const hands = {
      client,
      exec,
      catchUp: (kind: Kind, object: Stored) => this.informers.get(kind)!.catchUp(object),
      announce: (notice: Notice) => announce(client, logger, CLUSTER, cluster, notice),
    };
    const readings = this.readingsOf(key, cluster);

    const picture = pictureOf(await this.observe(key, cluster, readings));
    const planned = planFor(picture);
    const failures = await act(hands, planned.actions);
    const plan: Plan = { ...planned, holds: [...failures.slice(0, 3), ...planned.holds] };
    const status = statusOf(picture, plan, new Date());

    // An operator that has just started knows less than the stored status, until its first reading is in.
    const uninformed = !picture.reading && picture.pods.some(isServing) && planned.actions.length === 0;
    if (!uninformed || cluster.status?.observedGeneration !== cluster.metadata.generation) {
      if (await this.report(cluster, status))
        await Promise.all(newsIn(cluster.status, status, plan).map(hands.announce));
    }
    const awaiting = !status.health?.fullReplication || plan.holds.some(({ warning }) => !warning);
    // After these actions a reading of this picture would be out of date before it arrived.
    const moved =
      failures.length === 0 && planned.actions.some(({ type }) => type === 'seed' || type === 'createDatabase');
    const nextReading = moved ? undefined : readings.refresh(picture, awaiting);
    if (failures[0]) throw new Error(failures[0].message);
    return planned.actions.length > 0 ? 200 : nextReading;
  }

  private readingsOf(key: string, { metadata: { uid } }: Stored): Readings {
    if (this.readings.get(key)?.uid !== uid) {
      const read = (pod: Stored) => readStatus(runIn(this.options.exec, pod.metadata));
      this.readings.set(key, { uid, readings: new Readings(read, () => this.queue.add(key)) });
    }
    return this.readings.get(key)!.readings;
  }

  private async observe(key: string, cluster: Stored<ClusterObject>, readings: Readings): Promise<Facts> {
    const { name, namespace } = cluster.metadata;
    // Whether a database may be created is too grave to be judged from a cache.
    const volumes = cluster.status?.configured
      ? this.cached(VOLUME, key)
      : (await this.options.client.list(VOLUME, { namespace, labelSelector: `${OURS},${LABEL.cluster}=${name}` }))
          .items;
    const subject = { pods: this.cached(POD, key), record: recordOf(volumes, cluster.status) };
    return {
      ...subject,
      cluster,
      volumes,
      configMap: this.cached(CONFIG_MAP, key).find(({ metadata }) => metadata.name === configMapName(name)),
      service: this.cached(SERVICE, key).find(({ metadata }) => metadata.name === name),
      reading: readings.latest(subject),
      builtin: this.options.builtin,
      freshId: randomBytes(16).toString('hex'),
    };
  }

  /** Writes the status if it differs, and says whether it did. */
  private async report(cluster: Stored<ClusterObject>, status: ClusterStatus): Promise<boolean> {
    if (isDeepStrictEqual(JSON.parse(JSON.stringify(status)), cluster.status)) return false;
    try {
      const written = await this.options.client.replace(CLUSTER, { ...cluster, status }, 'status');
      await this.informers.get(CLUSTER)!.catchUp(written);
      return true;
    } catch (error) {
      // The resource has changed or gone, and that change brings another pass.
      if (hasCode(error, 404, 409)) return false;
      throw error;
    }
  }
}
