// Takes snapshots during transfers and faults. The last one that was reported whole is restored on new machines, beside
// the source and through a power cut: it must hold one moment between its request and its answer.
import { waitForDatabase } from '../../client/management/controller.js';
import { snapshot } from '../../client/management/snapshot.js';
import type { Txn } from '../../client/txn.js';
import { type Bytes, prefixRange } from '../../runtime/bytes.js';
import { HEX, randomText } from '../../runtime/random.js';
import { expectEqual, expectThat } from '../checks/expect.js';
import { DATA_ROOT, type ServerMachine, SNAPSHOT_PROGRAM } from '../cluster/server-machine.js';
import { SimCluster } from '../cluster/sim-cluster.js';
import type { Stage, WorkloadSetup } from '../stage.js';
import type { Machine } from '../world/machine.js';
import type { Volume } from '../world/volume.js';
import { act, numbered, readPrefix, transact } from './support.js';

const PREFIX = 'snapshot/';
const ACCOUNTS = 20;
const CLONE_KEY = `${PREFIX}clone`;
const SNAPSHOT_LIMIT = 30_000;

const account = (number: number) => numbered(`${PREFIX}account/`, number);

interface Image {
  readonly machine: Machine;
  readonly role: string;
  /** Which of the machine's processes. */
  readonly index: number;
  readonly files: Volume['entries'];
}

interface Taken {
  readonly images: readonly Image[];
  readonly servers: readonly ServerMachine[];
  /** The receipts that it must have, and those that it may. */
  readonly acknowledged: readonly Bytes[];
  readonly begun: ReadonlySet<Bytes>;
}

export const snapshots: WorkloadSetup = (stage) => {
  const { scope, dice, cluster } = stage;
  const begun = new Set<Bytes>();
  const acknowledged: Bytes[] = [];
  const camera = new Camera(stage);
  let last: Taken | undefined;

  const transfer = async () => {
    const receipt = numbered(`${PREFIX}receipt/${dice.int(0, 9)}/`, begun.size);
    const [from, to] = dice.some([...Array(ACCOUNTS).keys()], 2).map(account) as [Bytes, Bytes];
    begun.add(receipt);
    await transact(stage, async (txn) => {
      if (await txn.get(receipt)) return;
      txn.set(from, String(Number((await txn.get(from)) ?? 0) - 1));
      txn.set(to, String(Number((await txn.get(to)) ?? 0) + 1));
      txn.set(receipt, `${from} ${to} `.padEnd(dice.spread(50, 1000), '.'));
    });
    acknowledged.push(receipt);
  };

  const take = async () => {
    const before = [...acknowledged];
    const images = await camera.shoot();
    if (images) last = { images, servers: [...camera.servers], acknowledged: before, begun: new Set(begun) };
  };

  const check = async () => {
    // The cluster mends neither of these by itself.
    const rotten = cluster.servers.some(({ machine }) => machine.volume.hasRot);
    if (!last && (rotten || !cluster.connection.coordinators.every((address) => cluster.serverAt(address)))) return;
    while (!last) await take().then(() => scope.sleep(100));
    scope.runtime.reached('snapshot restored');
    const clone = await restore(stage, last);
    const inClone = <T>(body: (txn: Txn) => Promise<T>) => clone.admin.cluster.run(scope, body, { lockAware: true });
    expectOneMoment(new Map(await inClone((txn) => txn.getAll(prefixRange(PREFIX)))), last);
    await inClone(async (txn) => txn.set(CLONE_KEY, ''));
    const { workers } = await waitForDatabase(scope, clone.admin, ({ database }) => database.generations.length === 1);
    expectThat(
      workers.every(({ address }) => clone.serverAt(address)),
      'a process of the source has joined the clone',
    );
    expectThat(!cluster.info.workers.some(({ address }) => clone.serverAt(address)), 'the clone has joined the source');
    expectEqual(await readPrefix(stage, CLONE_KEY), [], 'what the source has of the writes to its clone');
    for (const server of [...clone.servers]) clone.destroy(server);
  };
  return { run: () => Promise.all([act(stage, 3, transfer), act(stage, 1, take)]), check };
};

/** Plays the user's program. */
class Camera {
  /** The source's machines when the last snapshot ended, and any others that gave it an image. */
  servers = new Set<ServerMachine>();
  private shot: { uid: string; images: Image[]; rotten: boolean } | undefined;

  constructor(private readonly stage: Stage) {
    stage.world.programs.set(SNAPSHOT_PROGRAM, (machine, args) => this.copy(machine, args));
  }

  /** Undefined if it fails, or if a disk had damage that the images may have too. */
  async shoot(): Promise<Image[] | undefined> {
    const { scope, dice, cluster, tempo } = this.stage;
    const uid = randomText(dice, 32, HEX);
    const shot = (this.shot = { uid, images: [] as Image[], rotten: false });
    this.servers = new Set(cluster.servers);
    tempo.rush(dice.between(0, 300));
    const request = { uid, program: SNAPSHOT_PROGRAM, args: [] };
    // A short limit stands for a requester that dies.
    const limit = dice.chance(0.1) ? dice.between(0, 3000) : SNAPSHOT_LIMIT;
    const whole = await scope.attempt((wait) => snapshot(wait, cluster.admin, request).then(() => true), limit);
    for (const server of cluster.servers) this.servers.add(server);
    return whole && !shot.rotten ? shot.images : undefined;
  }

  private copy(machine: Machine, args: readonly string[]): string | undefined {
    const { shot } = this;
    const [folder = '', role = '', uid] = ['--path', '--role', '--uid'].map((flag) => args[args.indexOf(flag) + 1]);
    if (!shot || shot.uid !== uid || this.stage.dice.chance(0.01)) return 'exit status 1';
    const { volume } = machine;
    const files = new Map(
      volume.pathsUnder(folder).map((path) => [path.slice(folder.length), volume.entries.get(path)!.copy()]),
    );
    shot.images.push({ machine, role, index: Number(folder.split('/').at(-2)), files });
    shot.rotten ||= volume.hasRot;
    return undefined;
  }
}

async function restore({ scope, world, dice, cluster }: Stage, { images, servers }: Taken): Promise<SimCluster> {
  const topology = { ...cluster.topology, machines: servers.map(({ spec }) => spec) };
  const clone = new SimCluster(world, 'clone', topology, cluster.knobs, (twins) => {
    const coordinators: string[] = [];
    for (const { machine, role, index, files } of images) {
      const twin = twins[servers.findIndex((server) => server.machine === machine)]!;
      for (const [name, file] of files) twin.machine.volume.entries.set(`${DATA_ROOT}/${index}${name}`, file);
      if (role === 'coord') coordinators.push(twin.addressOf(index));
    }
    return { ...cluster.connection, ...(dice.chance(0.5) && { id: 'clone' }), coordinators };
  });
  await scope.sleep(dice.spread(10, 4000));
  for (const server of clone.servers) server.powerOff();
  for (const server of clone.servers) server.powerOn();
  return clone;
}

function expectOneMoment(rows: ReadonlyMap<Bytes, Bytes>, { acknowledged, begun }: Taken): void {
  const receipts = [...rows.keys()].filter((key) => key.includes('/receipt/'));
  expectEqual(
    acknowledged.filter((key) => !rows.has(key)),
    [],
    'the acknowledged receipts that the clone lacks',
  );
  expectEqual(
    receipts.filter((key) => !begun.has(key)),
    [],
    "the clone's receipts from after the snapshot",
  );
  const transfers = receipts.map((key) => rows.get(key)!.split(' '));
  for (let number = 0; number < ACCOUNTS; number++) {
    const key = account(number);
    const balance = transfers.reduce((sum, [from, to]) => sum + Number(to === key) - Number(from === key), 0);
    expectEqual(Number(rows.get(key) ?? 0), balance, `the clone's ${key}`);
  }
}
