// A coordinator is an acceptor of a Paxos register, and a voter in the controller's election.
//
// Invariants:
// - A promise or an acceptance is on disk before it is granted.
// - A coordinator whose file is damaged answers nothing for that key: one that had forgotten could break a quorum.
// - The election is only a hint. Two controllers at once are kept apart by the register.
import { crc32 } from 'node:zlib';
import { asSeenBy } from '../protocol/address.js';
import { clusterKey, parseConnectionString } from '../protocol/cluster-file.js';
import { fdbError } from '../protocol/errors.js';
import type { Host } from '../protocol/host.js';
import { Members } from '../protocol/presence.js';
import { PROTOCOL_NAME } from '../protocol/release.js';
import { WELL_KNOWN_ID } from '../protocol/rpc/service.js';
import {
  type Accepted,
  type Candidate,
  CoordinatorService,
  isNewer,
  type Nomination,
} from '../protocol/services/coordinator.js';
import { Damaged, DiskFault } from '../runtime/faults.js';
import type { Disk } from '../runtime/runtime.js';
import type { Scope } from '../runtime/scope.js';
import { readSealed, writeSealed } from '../runtime/sealed-file.js';
import { Serial } from '../runtime/serial.js';
import { Watched } from '../runtime/watched.js';

const FORMAT = 1;
/** It names no key, so that a restored cluster may take a new one. */
const IMAGE_FILE = 'coordination-image';
const KEY_PATTERN = /^\w+:([A-Za-z0-9]+)$/;

interface Stored {
  readonly promised: number;
  readonly accepted?: Accepted;
  readonly forward?: string;
}

type Decision = (stored: Stored) => Partial<Stored> | false;

/** What the process holds for one connection string. */
class Seat {
  readonly candidates = new Members<Candidate>();
  readonly nomination = new Watched<Nomination>({});
  private readonly writes = new Serial();

  constructor(
    scope: Scope,
    private readonly disk: Disk,
    private readonly path: string,
    public stored: Stored,
  ) {
    this.candidates.list.observe(scope, () => this.nominate());
  }

  /** Stores what `decide` returns, if anything, and gives the state as it then is. */
  change(decide: Decision): Promise<Stored & { granted: boolean }> {
    return this.writes.run(async () => {
      const change = decide(this.stored);
      if (change) {
        const next = { ...this.stored, ...change };
        await writeSealed(this.disk, this.path, FORMAT, next);
        this.stored = next;
        this.nominate();
      }
      return { ...this.stored, granted: change !== false };
    });
  }

  /** A sitting controller keeps the vote, so that a newcomer causes no recovery. The list is in order of id. */
  private nominate(): void {
    const { forward } = this.stored;
    const [nominee] = this.candidates.list.value.toSorted((a, b) => +b.leading - +a.leading || a.fitness - b.fitness);
    this.nomination.update(forward ? { forward } : { nominee });
  }
}

export interface CoordinatorOptions {
  readonly dataFolder: string;
  readonly address: string;
  /** The key of the connection string that this process goes by now. */
  readonly ownKey: () => string;
  readonly onDamage: (damage: Damaged) => void;
}

export interface Coordinator {
  writeImage(folder: string, key: string): Promise<void>;
}

function pathOf(folder: string, key: string): string {
  const id = KEY_PATTERN.exec(key)?.[1];
  if (id === undefined) throw fdbError('connection_string_invalid');
  return `${folder}/coordination-${id.slice(0, 64)}-${crc32(key).toString(16)}`;
}

/** Makes a restored image the state of `key`. Must come before the process coordinates. */
export async function adoptCoordinatorImage(disk: Disk, folder: string, key: string): Promise<void> {
  const [imagePath, path] = [`${folder}/${IMAGE_FILE}`, pathOf(folder, key)];
  const image = await disk.read(imagePath);
  if (!image) return;
  if ((await disk.read(path))?.equals(image) === false) {
    throw new DiskFault(`${imagePath} would replace ${path}: restore a snapshot into an empty folder`);
  }
  await disk.replace(path, image);
  await disk.remove(imagePath);
}

export function serveCoordinator(scope: Scope, { runtime, transport }: Host, options: CoordinatorOptions): Coordinator {
  /** Only for keys of this cluster, so strangers cannot make it grow. */
  const seats = new Map<string, Promise<Seat>>();

  async function load(key: string): Promise<Seat> {
    const path = pathOf(options.dataFolder, key);
    return new Seat(scope, runtime.disk, path, (await readSealed(runtime.disk, path, FORMAT)) ?? { promised: 0 });
  }

  async function isOurs(key: string): Promise<boolean> {
    if (key === options.ownKey() || seats.has(key)) return true;
    return (await runtime.disk.read(pathOf(options.dataFolder, key))) !== undefined;
  }

  /** `related` is the key of the same cluster before or after a change of coordinators. */
  function seat(key: string, related?: string): Promise<Seat> {
    return seats.get(key) ?? (key === options.ownKey() ? open(key) : admit(key, related));
  }

  async function admit(key: string, related: string | undefined): Promise<Seat> {
    if ((await isOurs(key)) || (related !== undefined && (await isOurs(related)))) return seats.get(key) ?? open(key);
    const [description] = options.ownKey().split(':');
    throw fdbError(
      'wrong_connection_file',
      `${options.address} serves the cluster ${description}, and knows no ${key.slice(0, 200)}`,
    );
  }

  function open(key: string): Promise<Seat> {
    const loading = load(key);
    seats.set(key, loading);
    loading.catch((error: unknown) => (error instanceof Damaged ? options.onDamage(error) : seats.delete(key)));
    return loading;
  }

  const change = async (key: string, decide: Decision, related?: string) => (await seat(key, related)).change(decide);

  transport.serve(scope, CoordinatorService, WELL_KNOWN_ID, {
    async probe({ key, succeeds }) {
      const { accepted } = (await seat(key, succeeds)).stored;
      const has = accepted && { ballot: accepted.ballot, sequence: accepted.sequence };
      return { protocol: PROTOCOL_NAME, address: options.address, has };
    },

    stand: async ({ key, candidate }, caller) => (await seat(key)).candidates.hold(candidate, caller),

    async watchNomination(request, caller) {
      const seen = JSON.stringify(request.known);
      const shown = (each: Nomination) => (each.nominee ? { nominee: asSeenBy(request, each.nominee) } : each);
      const { nomination } = await seat(request.key);
      return shown(await nomination.until(caller.scope, (each) => JSON.stringify(shown(each)) !== seen));
    },

    promise: ({ key, ballot }) => change(key, ({ promised }) => ballot > promised && { promised: ballot }),

    async accept({ key, accepted }) {
      const acceptable = (stored: Stored) => accepted.ballot >= stored.promised && isNewer(accepted, stored.accepted);
      const { promised } = await change(key, (stored) => acceptable(stored) && { promised: accepted.ballot, accepted });
      return { granted: promised === accepted.ballot };
    },

    async seed({ key, succeeds, accepted }) {
      await change(
        key,
        (stored) => !stored.accepted && { promised: Math.max(stored.promised, accepted.ballot), accepted },
        succeeds,
      );
    },

    async forward({ key, to }) {
      await change(key, (stored) => !stored.forward && { forward: to }, clusterKey(parseConnectionString(to)));
    },
  });

  return {
    async writeImage(folder, key) {
      const { promised, accepted } = await change(key, () => false);
      await writeSealed(runtime.disk, `${folder}/${IMAGE_FILE}`, FORMAT, { promised, accepted } satisfies Stored);
    },
  };
}
