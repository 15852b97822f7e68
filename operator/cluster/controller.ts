/** The FoundationDBCluster controller: for each change, observe, plan, act, report. */
import { randomBytes } from 'node:crypto';
import type { KubernetesObject } from '@kubernetes/client-node';
import { readStatus } from '../admin/fdbcli.js';
import type { ClusterStatus } from '../api/cluster.js';
import { act, type Hands } from '../kube/actions.js';
import type { Kind, Stored } from '../kube/client.js';
import { Controller, type ControllerOptions } from '../kube/controller.js';
import { CLUSTER, CONFIG_MAP, POD, SERVICE, VOLUME, type ClusterObject } from '../kube/kinds.js';
import { OURS } from '../kube/ownership.js';
import { runIn } from '../kube/pods.js';
import { CLUSTER_CRAFT } from './act.js';
import { isServing } from './groups.js';
import { configMapName, LABEL } from './names.js';
import { evidenceOf, pictureOf, type Facts } from './picture.js';
import { planFor } from './plan.js';
import { Readings } from './readings.js';
import { recordOf } from './record.js';
import { newsIn, statusOf } from './status.js';
import type { Plan } from './step.js';

export class ClusterController extends Controller<ClusterStatus, Readings> {
  constructor(options: ControllerOptions) {
    super(
      CLUSTER,
      'cluster',
      { byLabel: { label: LABEL.cluster, kinds: [POD, VOLUME, CONFIG_MAP, SERVICE] } },
      options,
    );
  }

  protected newMemory(wake: () => void): Readings {
    return new Readings((pod) => readStatus(runIn(this.options.exec, pod.metadata)), wake);
  }

  protected async reconcile(cluster: Stored<ClusterObject>, readings: Readings, hands: Hands) {
    if (cluster.metadata.deletionTimestamp) return undefined;
    const picture = pictureOf(await this.observe(cluster, readings));
    this.options.metrics?.noteDatabase(cluster, evidenceOf(picture));
    const planned = planFor(picture);
    const failures = await act(hands, CLUSTER_CRAFT, planned.actions);
    const plan: Plan = { ...planned, holds: [...failures.slice(0, 3), ...planned.holds] };
    const status = statusOf(picture, plan, new Date());

    // An operator that has just started knows less than the stored status, until its first reading is in.
    const uninformed = !picture.reading && picture.pods.some(isServing) && planned.actions.length === 0;
    if (!uninformed || cluster.status?.observedGeneration !== cluster.metadata.generation) {
      await this.report(cluster, status, newsIn(cluster.status, status, plan));
    }
    const awaiting = !status.health?.fullReplication || plan.holds.some(({ warning }) => !warning);
    // After these actions a reading of this picture would be out of date before it arrived.
    const moved =
      failures.length === 0 && planned.actions.some(({ type }) => type === 'seed' || type === 'createDatabase');
    const nextReading = moved ? undefined : readings.refresh(picture, awaiting);
    if (failures[0]) throw new Error(failures[0].message);
    return planned.actions.length > 0 ? 200 : nextReading;
  }

  private async observe(cluster: Stored<ClusterObject>, readings: Readings): Promise<Facts> {
    const { name, namespace } = cluster.metadata;
    const cached = <T extends KubernetesObject>(kind: Kind<T>) =>
      this.options.caches.list(kind, namespace).filter(({ metadata }) => metadata.labels?.[LABEL.cluster] === name);
    // Whether a database may be created is too grave to be judged from a cache.
    const volumes = cluster.status?.configured
      ? cached(VOLUME)
      : (await this.options.client.list(VOLUME, { namespace, labelSelector: `${OURS},${LABEL.cluster}=${name}` }))
          .items;
    const subject = { pods: cached(POD), record: recordOf(volumes, cluster.status) };
    return {
      ...subject,
      cluster,
      volumes,
      configMap: cached(CONFIG_MAP).find(({ metadata }) => metadata.name === configMapName(name)),
      service: cached(SERVICE).find(({ metadata }) => metadata.name === name),
      reading: readings.latest(subject),
      builtin: this.options.builtin,
      freshId: randomBytes(16).toString('hex'),
    };
  }
}
