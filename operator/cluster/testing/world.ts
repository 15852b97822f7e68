import { pictureOf } from '../picture.js';
import { planFor } from '../plan.js';
import { recordOf } from '../record.js';
import { statusOf } from '../status.js';

export const SMALL = { processCounts: { storage: 3, log: 3, stateless: -1 } };

function merge(target, patch) {
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) delete target[key];
    else if (typeof value === 'object' && !Array.isArray(value)) merge((target[key] ??= {}), value);
    else if (value !== undefined) target[key] = value;
  }
}

/** Kubernetes and a database in memory, just enough to give the steps pictures and to take their actions. */
export class World {
  cluster;
  objects = [];
  /** The configuration of each `configure new` that was sent. */
  creations = [];
  down = false;
  nodeOf = (pod) => `node-of-${pod.metadata.name}`;
  editStatus = (_status) => {};
  private serial = 0;

  constructor(spec: object = SMALL) {
    this.apply(spec);
  }

  static settled(spec?: object) {
    return new World(spec).settle();
  }

  apply(spec) {
    this.cluster = { metadata: { name: 'db', namespace: 'ns', uid: `uid-${++this.serial}`, generation: 1 }, spec };
  }

  edit(patch) {
    this.cluster.spec = structuredClone(this.cluster.spec);
    merge(this.cluster.spec, patch);
    this.cluster.metadata.generation++;
  }

  all = (kind) => this.objects.filter((object) => object.kind === kind);
  get = (name) => this.objects.find((object) => object.metadata.name === name);
  remove = (...names) => (this.objects = this.objects.filter((object) => !names.includes(object.metadata.name)));
  collectGarbage = () => (this.objects = this.all('PersistentVolumeClaim'));
  condition = (type) => this.cluster.status.conditions.find((each) => each.type === type);
  plan = () => planFor(this.picture());

  picture() {
    const volumes = this.all('PersistentVolumeClaim');
    return pictureOf({
      cluster: this.cluster,
      configMap: this.all('ConfigMap')[0],
      service: this.all('Service')[0],
      pods: this.all('Pod'),
      volumes,
      record: recordOf(volumes, this.cluster.status),
      reading: { status: this.databaseStatus(), current: true },
      builtin: { image: 'fdb-operator:1' },
      freshId: `id${++this.serial}`,
    });
  }

  /** One pass of the controller, which carries out only the actions that `survives` lets through. */
  pass(survives = () => true) {
    const picture = this.picture();
    const plan = planFor(picture);
    const status = statusOf(picture, plan, new Date());
    for (const action of plan.actions) this.perform(action, survives);
    if (survives()) this.cluster.status = status;
    return plan;
  }

  settle({ kubelet = true } = {}) {
    for (let passes = 0; passes < 30; passes++) {
      if (kubelet) this.startPods();
      if (this.pass().actions.length === 0) return this;
    }
    throw new Error(`never settled: ${JSON.stringify(this.plan().actions[0])}`);
  }

  startPods() {
    for (const pod of this.all('Pod').filter(({ status }) => !status)) {
      pod.spec.nodeName = this.nodeOf(pod);
      const containerStatuses = [{ name: 'foundationdb', state: { running: {} } }];
      pod.status = { phase: 'Running', podIP: `10.0.${++this.serial >> 8}.${this.serial & 255}`, containerStatuses };
    }
  }

  private perform(action, survives) {
    if (!survives()) return;
    const { type, kind, object } = action;
    if (type === 'create') {
      this.objects.push({ ...JSON.parse(JSON.stringify(object)), kind: kind.kind });
      this.objects.at(-1).metadata.uid = `uid-${++this.serial}`;
    }
    if (type === 'patch') merge(object, action.patch);
    if (type === 'delete') this.remove(object.metadata.name);
    if (type === 'seed') action.pod.metadata.annotations['foundationdb.org/has-cluster-file'] = 'true';
    if (type === 'createDatabase') {
      this.creations.push(action.configuration);
      for (const each of action.afterwards) this.perform(each, survives);
    }
  }

  private databaseStatus() {
    const available = this.creations.length > 0 && !this.down;
    const client = {
      coordinators: { coordinators: [], quorum_reachable: true },
      database_status: { available, healthy: available },
    };
    const servers = this.all('Pod').map(({ metadata, status }) => ({
      address: `${status?.podIP}:4501`,
      locality: { instance_id: metadata.labels['foundationdb.org/fdb-process-group-id'] },
    }));
    const cluster = {
      configuration: this.creations[0],
      processes: { ...servers },
      data: { state: { name: 'healthy', healthy: true } },
      fault_tolerance: { max_zone_failures_without_losing_data: 2, max_zone_failures_without_losing_availability: 2 },
    };
    const status = { client, cluster: available ? cluster : {} };
    this.editStatus(status);
    return status;
  }
}
