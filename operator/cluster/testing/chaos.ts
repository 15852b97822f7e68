/** One seeded life of a cluster: random edits and faults, checked against the model at every action. */
import { configurationOf, podCountsOf } from '../../api/cluster-defaults.js';
import { confDigest } from '../conf.js';
import { ANNOTATION, LABEL } from '../names.js';
import { STEPS } from '../plan.js';
import { fingerprint } from '../readings.js';
import { isGrave } from '../step.js';
import { listensAt } from './database.js';
import { claim, copy, general, main, World } from './world.js';

const NODES = ['a', 'b', 'c', 'd', 'e', 'f', 'g', 'h'];
const VERSIONS = ['7.1.67', '7.1.70', '7.3.69', '7.4.5'];
const PASSES_WITH_FAULTS = 120;
const PASSES_TO_CONVERGE = 400;

function generator(seed: number) {
  let state = seed * 7919 + 1;
  const below = (limit: number) => Math.floor(((state = (state * 48271) % 0x7fffffff) / 0x7fffffff) * limit);
  return { below, chance: (percent: number) => below(100) < percent, pick: (items) => items[below(items.length)] };
}

function demand(holds: unknown, violation: string) {
  if (!holds) throw new Error(violation);
}

export class Chaos {
  readonly world: World;
  private readonly random: ReturnType<typeof generator>;
  /** What the caches have held, oldest first. Each cache is somewhere in it, and never moves back. */
  private history = [];
  private lag = { cluster: 0, pods: 0, volumes: 0, reading: 0 };
  /** The zone of each group that has been part of the database. */
  private readonly zones = new Map<string, string>();
  private readonly specs = new Map<string, object>();
  private lostNode?: string;
  private full = false;
  /** Whether the database was down as the pass began. */
  private outage = false;
  private release = 0;

  constructor(seed: number, steps = STEPS) {
    this.random = generator(seed);
    const replacements = { enabled: true, failureDetectionTimeSeconds: 300 };
    this.world = new World({
      version: VERSIONS[0],
      processCounts: { storage: 3, log: 3, stateless: -1 },
      automationOptions: { replacements },
    });
    Object.assign(this.world, {
      steps,
      nodeOf: (pod) => this.schedule(pod),
      inspect: (action) => this.inspect(action),
    });
    this.world.settle();
  }

  /** Throws at the first violation. */
  run(): this {
    const { world, random } = this;
    for (let passes = 0; passes < PASSES_WITH_FAULTS; passes++) {
      if (random.chance(8)) this.edit();
      if (random.chance(10)) this.fault();
      if (random.chance(70)) world.startPods();
      if (random.chance(50)) world.database.move();
      world.now += random.below(8000);
      this.faultyPass();
    }
    world.frozen = new Set(this.lostNode ? [this.lostNode] : []);
    this.full = false;
    if (world.cluster.spec.processes?.general?.volumeClaimTemplate?.spec.storageClassName === 'missing') {
      world.edit(claim({ storageClassName: 'fast' }));
    }
    for (let passes = 0; ; passes++) {
      world.startPods();
      world.database.move();
      world.now += 10_000;
      if (this.pass().actions.length === 0 && world.condition('Ready').status === 'True') break;
      demand(passes < PASSES_TO_CONVERGE, `no convergence: ${world.ready()}`);
      // Pods that were crowded onto few nodes by an outage stay there. The manual's remedy is to add one.
      if (passes % 100 === 99 && /zones, and they are in/.test(world.ready())) {
        world.edit({ processCounts: { storage: world.cluster.spec.processCounts.storage + 1 } });
      }
    }
    this.checkAgainstSpec();
    return this;
  }

  private pass(...given) {
    this.outage = !this.world.database.isAvailable();
    return this.world.pass(...given);
  }

  private edit() {
    const { world } = this;
    const { below, pick, chance } = this.random;
    const edits = [
      () => ({ processCounts: { storage: 3 + below(3), log: 3 + below(2), stateless: pick([-1, 1, 2]) } }),
      // The only copy cannot be kept from a node that is lost, by any operator.
      () => ({
        databaseConfiguration: {
          redundancy_mode: pick(this.lostNode ? ['double', 'triple'] : ['single', 'double', 'triple']),
        },
      }),
      () => ({ databaseConfiguration: { storage_engine: pick(['ssd', 'memory']), resolvers: 1 + below(2) } }),
      () => general({ customParameters: [`knob_a=${below(3)}`] }),
      () => main({ env: [{ name: 'A', value: String(below(3)) }] }),
      () => ({ version: VERSIONS[(this.release = Math.min(this.release + 1, VERSIONS.length - 1))] }),
      () => ({ processGroupsToRemove: chance(20) ? [] : [`${pick(['storage', 'log'])}-${1 + below(4)}`] }),
      ...Array(2).fill(() => ({ mainContainer: { enableTls: !world.cluster.spec.mainContainer?.enableTls } })),
      () => ({ storageServersPerPod: 1 + below(2) }),
      () =>
        claim(
          chance(50)
            ? { storageClassName: pick(['fast', 'rigid', 'missing']) }
            : { resources: { requests: { storage: `${100 + 50 * below(3)}G` } } },
        ),
    ];
    world.edit(pick(edits)());
  }

  private fault() {
    const { world } = this;
    const { pick } = this.random;
    const pod = () => pick(world.all('Pod'));
    const faults = [
      () => (pod().metadata.deletionTimestamp = 'now'),
      () => world.frozen.add(pod().metadata.name),
      () => world.frozen.add(pick(NODES)),
      () => (this.full = true),
      () => delete world.cluster.status,
      () => this.loseNode(),
      ...Array(4).fill(() => {
        world.frozen = new Set(this.lostNode ? [this.lostNode] : []);
        this.full = false;
      }),
    ];
    pick(faults)();
  }

  /** For good, and only when the database can bear it. */
  private loseNode() {
    const { world } = this;
    const sound = world.reading().status.cluster.fault_tolerance?.max_zone_failures_without_losing_data > 0;
    if (this.lostNode || !sound || configurationOf(world.cluster.spec).redundancy_mode === 'single') return;
    world.frozen.add((this.lostNode = this.random.pick(NODES)));
  }

  private schedule({ metadata }) {
    const { world } = this;
    const stateful = world.all('Pod').filter(({ metadata }) => world.get(`${metadata.name}-data`));
    // The pods' anti-affinity is for those of their own class.
    const weight = ({ labels }) => (labels[LABEL.processClass] === metadata.labels[LABEL.processClass] ? 100 : 1);
    const load = (node) =>
      stateful.filter(({ spec }) => spec.nodeName === node).reduce((sum, pod) => sum + weight(pod.metadata), 0);
    const open = NODES.filter((node) => !world.frozen.has(node));
    const earlier = this.zones.get(metadata.labels[LABEL.group]);
    return this.full ? undefined : open.includes(earlier) ? earlier : open.sort((a, b) => load(a) - load(b))[0];
  }

  /** It starts from stale caches. Any action may meet an error, and the operator may die between any two. */
  private faultyPass() {
    const { world, lag, history } = this;
    const { below, chance } = this.random;
    history.push({
      cluster: { ...world.cluster, metadata: { ...world.cluster.metadata } },
      objects: world.objects.map(this.snapshot),
      reading: world.reading(),
    });
    const latest = history.length - 1;
    for (const cache of Object.keys(lag)) lag[cache] = Math.max(lag[cache], latest - (chance(60) ? 0 : below(5)));
    const podsAt = (at) => world.all('Pod', history[at].objects);
    const printOf = (at) => fingerprint({ pods: podsAt(at), record: { created: true } });
    const { status, current } = history[lag.reading].reading;
    const cached = world.picture({
      cluster: history[lag.cluster].cluster,
      objects: [...podsAt(lag.pods), ...history[lag.volumes].objects.filter(({ kind }) => kind !== 'Pod')],
      reading: { status, current: current && printOf(lag.reading) === printOf(lag.pods) },
    });
    let alive = true;
    const plan = this.pass(() => (alive &&= !chance(4)) && !chance(8), cached);
    if (isGrave(plan)) for (const { reading } of history) reading.current = false;
    // Its successor fills its caches anew.
    if (!alive) for (const cache of Object.keys(lag)) lag[cache] = history.length;
  }

  /** Only a write changes a spec, and copying those is most of the work. */
  private snapshot = ({ spec, data, ...rest }) => {
    const version = `${rest.metadata.uid} ${rest.metadata.resourceVersion} ${spec?.nodeName}`;
    if (!this.specs.has(version)) this.specs.set(version, copy({ spec, data }));
    return { ...this.specs.get(version), ...copy(rest) };
  };

  private inspect({ type, kind, object, addresses, confs }) {
    const { world, zones } = this;
    const { database } = world;
    if (!database.configuration) return;
    demand(type !== 'createDatabase', 'created the database again');
    const up = database.up();
    for (const { id, locality } of up) zones.set(id, locality.zoneid);
    if (type === 'changeCoordinators') {
      demand(
        up.every((member) => listensAt(member, addresses[0])),
        `cut servers off with the coordinators ${addresses}`,
      );
    }
    for (const { template } of confs ?? []) {
      const locality = { listeners: /^locality_listeners = (.*)$/m.exec(template)?.[1] };
      demand(listensAt({ locality }, database.connectionString), 'closed the port of the coordinators');
    }
    if (type !== 'delete') return;
    const { name, uid, labels } = object.metadata;
    const id = labels[LABEL.group];
    if (kind.kind === 'PersistentVolumeClaim') {
      demand(!database.holds(uid) && !database.coordinatorDisks.includes(uid), `deleted the undrained volume ${name}`);
      return void zones.delete(id);
    }
    const member = up.find((each) => each.id === id);
    if (!member || !(database.holds(member.disk) || database.coordinatorDisks.includes(member.disk))) return;
    // While the database is down, a pod that was never seen in it cannot be told from one that an edit has broken.
    if (this.outage && !object.metadata.annotations[ANNOTATION.joined]) return;
    // A volume lingers after its deletion, which was checked above.
    const isKept = (volume) => volume && !volume.metadata.deletionTimestamp;
    const isDown = (other) => isKept(world.get(`db-${other}-data`)) && !up.some((each) => each.id === other);
    const down = new Set([
      member.locality.zoneid,
      ...[...zones].flatMap(([other, zone]) => (isDown(other) ? [zone] : [])),
    ]);
    demand(down.size <= Math.max(database.mode.spares, 1), `took down too many zones with ${name}: ${[...down]}`);
  }

  /** By the model's own account, so that a Ready that is wrong shows. */
  private checkAgainstSpec() {
    const {
      cluster: { spec },
      database,
    } = this.world;
    const members = database.up();
    const same = (what, actual, wanted) =>
      demand(
        JSON.stringify(actual) === JSON.stringify(wanted),
        `Ready with the wrong ${what}: ${JSON.stringify(actual)}`,
      );
    const tls = spec.mainContainer?.enableTls === true;
    same('coordinator ports', database.connectionString.endsWith(':4500:tls'), tls);
    same('configuration', database.configuration, configurationOf(spec));
    same(
      'coordinators',
      members.filter(({ disk }) => database.coordinatorDisks.includes(disk)).length,
      database.mode.coordinators,
    );
    for (const each of ['storage', 'log', 'stateless'] as const) {
      same(
        `count of ${each}`,
        members.filter(({ processClass }) => processClass === each).length,
        podCountsOf(spec)[each],
      );
    }
    for (const { id, processClass, version, servers, locality } of members) {
      const { env } = this.world.get(`db-${id}`).spec.containers[0];
      const given = spec.processes?.general?.podTemplate?.spec.containers[0].env[0];
      same(
        `settings of ${id}`,
        [
          version,
          locality.conf_digest,
          servers,
          env.find(({ name }) => name === 'A'),
          database.excluded.has(id) || spec.processGroupsToRemove?.includes(id) === true,
        ],
        [
          spec.version,
          confDigest(spec, processClass, tls ? 'TLS' : 'Plain'),
          (processClass === 'storage' && spec.storageServersPerPod) || 1,
          given,
          false,
        ],
      );
    }
  }
}
