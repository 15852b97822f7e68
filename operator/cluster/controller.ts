/** The FoundationDBCluster controller: for each change, observe, plan, act, report. */
import type { KubernetesObject } from '@kubernetes/client-node';
import { readStatus } from '../admin/fdbcli.js';
import type { ClusterStatus } from '../api/cluster.js';
import { act, type Hands } from '../kube/actions.js';
import type { Kind, Stored } from '../kube/client.js';
import { Controller, type ControllerOptions } from '../kube/controller.js';
import {
  BUDGET,
  CLUSTER,
  CONFIG_MAP,
  NETWORK_POLICY,
  POD,
  SERVICE,
  VOLUME,
  type ClusterObject,
} from '../kube/kinds.js';
import { Pacer } from '../kube/pacer.js';
import { runIn } from '../kube/pods.js';
import { isSecretAction } from '../tls/secrets.js';
import { CLUSTER_CRAFT } from './act.js';
import { CertificateReader } from './certificate-reader.js';
import { keyringPlanOf } from './certificates.js';
import { isServing } from './groups.js';
import { LABEL } from './names.js';
import { factsOf, listLive, observeLive, withSurroundings } from './observe.js';
import { evidenceOf, pictureOf, type Facts } from './picture.js';
import { planFor } from './plan.js';
import { Readings } from './readings.js';
import { newsIn, statusOf } from './status.js';
import { isGrave, type Plan } from './step.js';

/** The longest time between two passes, and for which the labels of a node are taken to hold. */
const RESYNC_MS = 8000;
const NODE_LIFETIME_MS = 30_000;
/** Between the background readings of different clusters, which would otherwise all fall together after a start. */
const READING_GAP_MS = 20;

interface Memory {
  readonly readings: Readings;
  readonly certificates: CertificateReader;
  nodes?: { readonly known: Facts['nodes']; readonly at: number };
}

export class ClusterController extends Controller<ClusterStatus, Memory> {
  private readonly pacer = new Pacer(READING_GAP_MS);

  constructor(options: ControllerOptions) {
    const kinds = [POD, VOLUME, CONFIG_MAP, SERVICE, BUDGET, NETWORK_POLICY];
    super(CLUSTER, 'cluster', { byLabel: { label: LABEL.cluster, kinds } }, options);
  }

  protected newMemory(wake: () => void): Memory {
    return {
      readings: new Readings((pod) => readStatus(runIn(this.options.exec, pod.metadata)), wake, this.pacer),
      certificates: new CertificateReader(this.options),
    };
  }

  protected async reconcile(cluster: Stored<ClusterObject>, memory: Memory, hands: Hands) {
    if (cluster.metadata.deletionTimestamp) return undefined;
    const { readings, certificates } = memory;
    let picture = await certificates.complete(pictureOf(await this.observe(cluster, memory)));
    let planned = planFor(picture);
    if (isGrave(planned)) {
      picture = await certificates.complete(pictureOf(await this.observeAfresh(cluster, readings)));
      planned = planFor(picture);
    }
    this.options.metrics?.noteDatabase(cluster, evidenceOf(picture));
    const failures = await act(hands, CLUSTER_CRAFT, planned.actions);
    if (isGrave(planned)) readings.outdate();
    if (planned.actions.some(isSecretAction)) certificates.forget();
    const plan: Plan = { ...planned, holds: [...failures.slice(0, 3), ...planned.holds] };
    const status = statusOf(picture, plan, new Date());

    // An operator that has just started knows less than the stored status, until its first reading is in.
    const uninformed = !picture.reading && picture.pods.some(isServing) && planned.actions.length === 0;
    if (!uninformed || cluster.status?.observedGeneration !== cluster.metadata.generation) {
      await this.report(cluster, status, newsIn(cluster.status, status, plan));
    }
    const awaiting = !status.health?.fullReplication || plan.holds.some(({ warning }) => !warning) || isGrave(planned);
    // After these actions a reading of this picture would be out of date before it arrived.
    const moved =
      failures.length === 0 && planned.actions.some(({ type }) => type === 'seed' || type === 'createDatabase');
    const nextReading = moved ? undefined : readings.refresh(picture, awaiting);
    if (failures[0]) throw new Error(failures[0].message);
    const renewal = ('problems' in picture ? undefined : keyringPlanOf(picture)?.dueAt) ?? Infinity;
    const untilRenewal = renewal > picture.now ? renewal - picture.now : Infinity;
    return planned.actions.length > 0 ? 200 : Math.min(nextReading ?? RESYNC_MS, untilRenewal);
  }

  private async observe(cluster: Stored<ClusterObject>, memory: Memory): Promise<Facts> {
    const { client, caches, builtin } = this.options;
    const { name, namespace } = cluster.metadata;
    const cached = <T extends KubernetesObject>(kind: Kind<T>) => caches.list(kind, namespace, name);
    // Whether a database may be created is too grave to be judged from a cache.
    const volumes = cluster.status?.configured ? cached(VOLUME) : await listLive(client, VOLUME, cluster);
    const objects = {
      pods: cached(POD),
      volumes,
      configMaps: cached(CONFIG_MAP),
      services: cached(SERVICE),
      budgets: cached(BUDGET),
      policies: cached(NETWORK_POLICY),
    };
    const recent = memory.nodes && performance.now() - memory.nodes.at < NODE_LIFETIME_MS ? memory.nodes : undefined;
    const facts = await withSurroundings(client, factsOf(cluster, objects, { builtin }), recent?.known);
    memory.nodes = { known: facts.nodes, at: recent?.at ?? performance.now() };
    return { ...facts, reading: memory.readings.latest(facts) };
  }

  /** The pods are listed last, so that one which went while the status was read puts that status out of date. */
  private async observeAfresh(cluster: Stored<ClusterObject>, readings: Readings): Promise<Facts> {
    const { client, builtin } = this.options;
    const before = await observeLive(client, cluster, { builtin });
    await readings.renew(before);
    const facts = { ...before, pods: await listLive(client, POD, cluster) };
    return { ...facts, reading: readings.latest(facts) };
  }
}
