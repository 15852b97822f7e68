import { fillIn } from '../conf.js';
import { ANNOTATION, LABEL } from '../names.js';
import { factsOf } from '../observe.js';
import { pictureOf } from '../picture.js';
import { planFor, STEPS } from '../plan.js';
import { statusOf } from '../status.js';
import { isGrave } from '../step.js';
import { ModelDatabase, type Member } from './database.js';

export const SMALL = { processCounts: { storage: 3, log: 3, stateless: -1 } };

export const general = (settings) => ({ processes: { general: settings } });
export const main = (container) =>
  general({ podTemplate: { spec: { containers: [{ name: 'foundationdb', ...container }] } } });
export const claim = (spec) => general({ volumeClaimTemplate: { spec } });
export const names = (objects) => objects.map(({ metadata }) => metadata.name).sort();
export const copy = (value) => JSON.parse(JSON.stringify(value));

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
  database = new ModelDatabase(this);
  now = Date.UTC(2030, 0);
  steps = STEPS;
  /** The configuration of each `configure new` that was sent. */
  creations = [];
  /** Every action that was carried out, as its type and what it was about. */
  log: string[] = [];
  down = false;
  /** Names of pods and nodes whose servers do not answer. On such a node no pod starts or ends. */
  frozen = new Set<string>();
  nodeOf = (pod) => `node-of-${pod.metadata.name}`;
  labelsOf = (_node) => ({});
  canRun = (_pod) => true;
  editStatus = (_status) => {};
  /** Sees each action before it is carried out. */
  inspect = (_action) => {};
  /** By pod uid: the conf file that it has, and the one that its servers were started with. */
  private confs = new Map<string, { written?: string; running?: string; image?: string }>();
  private serial = 0;

  constructor(spec: object = SMALL) {
    this.apply(spec);
  }

  static settled(spec?: object) {
    const world = new World(spec).settle();
    world.log = [];
    return world;
  }

  apply(spec) {
    this.cluster = { metadata: { name: 'db', namespace: 'ns', uid: `uid-${++this.serial}`, generation: 1 }, spec };
  }

  edit(patch) {
    this.cluster.spec = copy(this.cluster.spec);
    merge(this.cluster.spec, patch);
    this.cluster.metadata.generation++;
    return this;
  }

  all = (kind, objects = this.objects) => objects.filter((object) => object.kind === kind);
  get = (name) => this.objects.find((object) => object.metadata.name === name);
  remove = (...names) => (this.objects = this.objects.filter((object) => !names.includes(object.metadata.name)));
  collectGarbage = () =>
    (this.objects = this.objects.filter(
      ({ kind, metadata }) => kind === 'PersistentVolumeClaim' && !metadata.ownerReferences?.length,
    ));
  condition = (type) => this.cluster.status.conditions.find((each) => each.type === type);
  ready = () => `${this.condition('Ready').reason}: ${this.condition('Ready').message}`;
  did = (start) => this.log.filter((line) => line.startsWith(start));
  plan = () => planFor(this.picture(), this.steps);

  picture({ cluster = this.cluster, objects = this.objects, reading = this.reading() } = {}) {
    const [pods, volumes, configMaps, services, budgets, policies] = [
      'Pod',
      'PersistentVolumeClaim',
      'ConfigMap',
      'Service',
      'PodDisruptionBudget',
      'NetworkPolicy',
    ].map((kind) => this.all(kind, objects));
    const facts = factsOf(
      cluster,
      { pods, volumes, configMaps, services, budgets, policies },
      { reading, builtin: { image: 'fdb-operator:1' } },
    );
    const nodes = new Map(pods.map(({ spec }) => [spec.nodeName, { labels: this.labelsOf(spec.nodeName) }]));
    return pictureOf({ ...facts, nodes, now: this.now, freshId: `id${++this.serial}` });
  }

  reading() {
    const status = this.database.status(this.get('db-config')?.data['cluster-file'], this.down);
    this.editStatus(status);
    return { status, current: true };
  }

  /** One pass of the controller, which carries out only the actions that `survives` lets through. It starts from `cached`. */
  pass(survives = () => true, cached = undefined) {
    let picture = cached ?? this.picture();
    let plan = planFor(picture, this.steps);
    if (cached && isGrave(plan)) {
      picture = this.picture({ cluster: cached.cluster });
      plan = planFor(picture, this.steps);
    }
    const status = statusOf(picture, plan, new Date(this.now));
    const conflict = JSON.stringify(picture.cluster) !== JSON.stringify(this.cluster);
    for (const action of plan.actions) this.perform(action, survives);
    if (survives() && !conflict) this.cluster.status = copy(status);
    return plan;
  }

  /** Runs until nothing moves any more. Time stands still meanwhile. */
  settle({ kubelet = true } = {}) {
    for (let passes = 0; passes < 200; passes++) {
      const before = JSON.stringify(this.cluster.status);
      if (kubelet) this.startPods();
      else this.endPods();
      const moved = this.database.configuration && this.database.move();
      if (this.pass().actions.length === 0 && !moved && JSON.stringify(this.cluster.status) === before) return this;
    }
    throw new Error(`never settled: ${this.log.slice(-6).join(', ')}`);
  }

  wait(seconds) {
    this.settle().now += seconds * 1000;
    return this.settle();
  }

  members(): Member[] {
    return this.all('Pod').flatMap(
      ({ metadata: { name, uid, labels, annotations, deletionTimestamp }, spec, status }) => {
        const { running, image } = this.confs.get(uid) ?? {};
        const silent = this.frozen.has(name) || this.frozen.has(spec.nodeName) || running?.includes('knob_fatal');
        if (!running || status?.phase !== 'Running' || deletionTimestamp || silent || !annotations[ANNOTATION.seeded])
          return [];
        const locality = Object.fromEntries(
          [...running.matchAll(/^locality_(zoneid|data_hall|conf_digest|listeners) = (.*)$/gm)].map((match) =>
            match.slice(1),
          ),
        );
        return {
          id: labels[LABEL.group],
          processClass: labels[LABEL.processClass],
          disk: this.get(`${name}-data`)?.metadata.uid ?? uid,
          ip: status.podIP,
          host: `${name}.db.ns.svc.cluster.local`,
          servers: Number(annotations[ANNOTATION.servers]),
          version: /:(\d+\.\d+\.\d+)/.exec(image)?.[1],
          locality,
          shunned: running.includes('tls_verify_peers = S.CN=nobody'),
        };
      },
    );
  }

  /** What the scheduler and the kubelets do. */
  startPods() {
    this.endPods();
    for (const pod of this.all('Pod').filter(
      ({ spec, metadata }) => !this.frozen.has(spec.nodeName) && !metadata.deletionTimestamp,
    )) {
      const [{ image }] = pod.spec.containers;
      const conf = this.confs.get(pod.metadata.uid);
      if (conf && conf.image !== image && pod.status.phase === 'Running') {
        pod.status.containerStatuses[0].restartCount++;
        this.startContainer(pod);
      }
      if (conf || pod.status) continue;
      const volume = this.get(
        pod.spec.volumes.find((each) => each.persistentVolumeClaim)?.persistentVolumeClaim.claimName,
      );
      const nodeName = pod.spec.nodeName ?? this.nodeOf(pod);
      const unbound = volume
        ? volume.status.phase === 'Pending'
        : pod.spec.volumes.some((each) => each.persistentVolumeClaim);
      if (!nodeName || unbound || !this.canRun(pod)) continue;
      pod.spec.nodeName = nodeName;
      const containerStatuses = [{ name: 'foundationdb', restartCount: 0, state: { running: {} } }];
      pod.status = {
        phase: 'Running',
        podIP: `10.0.${(++this.serial >> 8) & 255}.${this.serial & 255}`,
        containerStatuses,
      };
      if (pod.metadata.labels[LABEL.imageTrial]) pod.status = { phase: 'Succeeded' };
      else this.startContainer(pod);
    }
  }

  private endPods() {
    const ending = (kind) => this.all(kind).filter(({ metadata }) => metadata.deletionTimestamp);
    this.remove(...names(ending('Pod').filter(({ spec }) => !this.frozen.has(spec.nodeName))));
    this.remove(
      ...names(
        ending('PersistentVolumeClaim').filter(
          ({ metadata }) => !metadata.finalizers && !this.get(metadata.name.replace(/-data$/, '')),
        ),
      ),
    );
  }

  private startContainer(pod) {
    const { uid, labels } = pod.metadata;
    const earlier = this.confs.get(uid)?.written;
    const written = this.render(pod, this.get('db-config').data[`${labels[LABEL.processClass]}.conf`] ?? '') ?? earlier;
    this.confs.set(uid, { written, running: written, image: pod.spec.containers[0].image });
  }

  private render({ spec }, template, variables = {}) {
    const zone = spec.containers[0].env.find(({ name }) => name === 'FDB_ZONE_ID');
    const FDB_TLS_CERTIFICATE_FILE = spec.containers[0].env.find(
      ({ name }) => name === 'FDB_TLS_CERTIFICATE_FILE',
    )?.value;
    const text = fillIn(template, {
      FDB_ZONE_ID: (zone.value ?? spec.nodeName) || undefined,
      FDB_TLS_CERTIFICATE_FILE,
      ...variables,
    });
    return /\$(NODE_LABEL|FDB_ZONE_ID|FDB_TLS)/.test(text) ? undefined : text;
  }

  /** Says whether the conf has changed. Servers that cannot start are tried again and again, so they get the new one. */
  private refresh({ pod, template, variables }) {
    const conf = this.confs.get(pod.metadata.uid);
    const before = conf.written;
    conf.written = this.render(pod, template, variables);
    if (!conf.running || conf.running.includes('knob_fatal')) conf.running = conf.written;
    return conf.written !== before;
  }

  private perform(action, survives): boolean {
    if (!survives()) return false;
    const subject = action.object ?? action.volume ?? action.pod;
    const live = this.objects.find(
      ({ kind, metadata }) => metadata.name === subject.metadata.name && kind === (action.kind?.kind ?? subject.kind),
    );
    if (action.type === 'create' ? live : live?.metadata.uid !== subject.metadata.uid) return false;
    if (action.pod && (!this.confs.has(live.metadata.uid) || this.frozen.has(live.spec.nodeName))) return false;
    this.inspect(action);
    if (this.effect(action, live) === false) return false;
    const about = action.groups ?? action.addresses ?? (action.settings && Object.values(action.settings));
    this.log.push(`${action.type} ${about?.join(' ') ?? subject.metadata.name}`);
    return (action.afterwards ?? []).every((each) => this.perform(each, survives));
  }

  private effect(action, live) {
    const { database } = this;
    const write = (patch) =>
      merge(live, { ...copy(patch), metadata: { ...patch.metadata, resourceVersion: String(++this.serial) } });
    const needsDatabase = ['configure', 'changeCoordinators', 'exclude', 'include', 'proveDrained'].includes(
      action.type,
    );
    if (needsDatabase && !database.isAvailable()) return false;
    switch (action.type) {
      case 'create': {
        const object = { ...copy(action.object), kind: action.kind.kind };
        Object.assign(object.metadata, { uid: `uid-${++this.serial}`, resourceVersion: String(this.serial) });
        if (object.kind === 'PersistentVolumeClaim')
          object.status = { phase: object.spec.storageClassName === 'missing' ? 'Pending' : 'Bound' };
        return this.objects.push(object);
      }
      case 'patch':
        return (
          [undefined, live.metadata.resourceVersion].includes(action.patch.metadata?.resourceVersion) &&
          write(action.patch)
        );
      case 'replace':
        return Object.assign(live, copy(action.object));
      case 'delete':
        if (live.kind === 'NetworkPolicy') return (this.objects = this.objects.filter((each) => each !== live));
        return write({ metadata: { deletionTimestamp: 'now' } });
      case 'growVolume': {
        const grows = live.spec.storageClassName !== 'rigid' && live.status.phase === 'Bound';
        const metadata = { annotations: { [grows ? ANNOTATION.size : ANNOTATION.refusedSize]: action.size } };
        return write({ metadata, spec: grows ? { resources: { requests: { storage: action.size } } } : {} });
      }
      case 'seed':
        return write({
          metadata: {
            annotations: { [ANNOTATION.seeded]: 'true', [ANNOTATION.connectionString]: action.connectionString },
          },
        });
      case 'rejoin':
        if (action.connectionString.split('@')[0] === database.connectionString?.split('@')[0])
          database.connectionString = action.connectionString;
        return true;
      case 'refresh':
        return void this.refresh(action);
      case 'revive': {
        const conf = this.confs.get(live.metadata.uid);
        return conf.running?.includes(action.digest) || (conf.running = conf.written);
      }
      case 'restart':
        if (action.confs.map((conf) => this.refresh(conf)).includes(true)) return false;
        return action.confs
          .map(({ pod }) => this.confs.get(pod.metadata.uid))
          .map((conf) => (conf.running = conf.written));
      case 'createDatabase':
        this.creations.push(action.configuration);
        return database.create(action.configuration, this.get('db-config').data['cluster-file']);
      case 'configure':
        return Object.assign(database.configuration, action.settings);
      case 'changeCoordinators':
        return database.setCoordinators(`db:id${++this.serial}@${action.addresses.join(',')}`);
      case 'include':
        return action.groups.map((id) => database.excluded.delete(id));
      case 'exclude':
      case 'proveDrained':
        for (const id of action.groups) database.excluded.add(id);
        return action.type === 'exclude' || !action.groups.some((id) => database.needs(id));
    }
  }
}
