import { MODES } from '../../api/database-configuration.js';

const SHARDS = ['storage', 'storage', 'storage', 'log'];
const HEALING_DELAY_MS = 60_000;

/** The servers of one pod that are up. */
export interface Member {
  id: string;
  processClass: string;
  /** The uid of its volume. */
  disk?: string;
  ip: string;
  host: string;
  servers: number;
  version?: string;
  locality: Record<string, string>;
  /** Its peer rules let no other server in. */
  shunned: boolean;
}

const releaseOf = ({ version = '' }: Member) => version.split('.', 2).join('.');
export const listensAt = ({ locality: { listeners = 'Plain' } }: Pick<Member, 'locality'>, address: string) =>
  listeners !== (address.endsWith(':tls') ? 'Plain' : 'TLS');
const repeat = (times, make) => Array.from({ length: times }, (_, n) => make(n));

/** A database as the operator meets it: a few shards that move one replica at a time, coordinators and exclusions. */
export class ModelDatabase {
  configuration;
  connectionString?: string;
  excluded = new Set<string>();
  /** The disks that hold each shard. */
  shards: string[][] = [];
  coordinatorDisks: string[] = [];
  private known = new Map<string, Member & { seenAt: number }>();

  constructor(private readonly world: { now: number; members(): Member[] }) {}

  get mode() {
    return MODES[this.configuration.redundancy_mode];
  }

  create(configuration, connectionString) {
    this.configuration = { ...configuration };
    this.setCoordinators(connectionString);
    this.shards = SHARDS.map(() => []);
    for (let moves = 0; moves < 3; moves++) this.move();
  }

  setCoordinators(connectionString) {
    const disks = this.addressesIn(connectionString).map((address) => this.at(address)?.disk);
    if (disks.includes(undefined)) throw new Error('One of the specified coordinators is unreachable');
    Object.assign(this, { connectionString, coordinatorDisks: disks });
  }

  holds(disk?: string) {
    return this.shards.some((shard) => shard.includes(disk));
  }

  /** Whether a group has data, even while it is down. */
  needs(id: string) {
    return [...this.known].some(([disk, member]) => member.id === id && this.holds(disk));
  }

  /** Those that speak the protocol of most coordinators. */
  up(): Member[] {
    const members = this.world.members();
    const voters = this.addressesIn(this.connectionString).map((address, n) => this.voter(address, n));
    const reaches = (member) => !member.shunned && listensAt(member, this.connectionString ?? '');
    const votes = (member) =>
      voters.filter((voter) => voter && reaches(member) && releaseOf(voter) === releaseOf(member)).length;
    return members.filter((member) => 2 * votes(member) > voters.length);
  }

  isAvailable(up = this.up()) {
    return (
      this.configuration !== undefined && this.shards.every((shard) => up.some(({ disk }) => shard.includes(disk)))
    );
  }

  /** Moves at most one replica of each shard, and says whether any has moved. */
  move(): boolean {
    const { now } = this.world;
    const up = this.up();
    for (const member of up) this.known.set(member.disk, { ...member, seenAt: now });
    if (!this.isAvailable(up) && this.shards.flat().length > 0) return false;
    const zoneOf = (disk) => this.known.get(disk).locality.zoneid;
    const isUp = (disk) => up.some((member) => member.disk === disk);
    const isFit = (disk) =>
      !this.excluded.has(this.known.get(disk).id) && now - this.known.get(disk).seenAt < HEALING_DELAY_MS;
    const before = JSON.stringify(this.shards);
    this.shards = this.shards.map((shard, n) => {
      const fit = shard.filter(isFit).sort((a, b) => Number(isUp(b)) - Number(isUp(a)));
      const team = fit.filter((disk, at) => fit.findIndex((other) => zoneOf(other) === zoneOf(disk)) === at);
      if (team.length >= this.mode.replicas && isUp(team[0]))
        return shard.filter((disk) => team.slice(0, this.mode.replicas).includes(disk));
      const homes = (processClass) =>
        up.filter(
          (member) =>
            member.processClass === processClass &&
            isFit(member.disk) &&
            !shard.includes(member.disk) &&
            !team.map(zoneOf).includes(zoneOf(member.disk)),
        );
      const candidates = homes(SHARDS[n]).length > 0 ? homes(SHARDS[n]) : homes('storage');
      return candidates.length > 0 ? [...shard, candidates[n % candidates.length].disk] : shard;
    });
    return JSON.stringify(this.shards) !== before;
  }

  status(connectionString = this.connectionString, down = false) {
    const coordinators = this.addressesIn(this.connectionString ?? connectionString).map((address, n) => ({
      address,
      reachable: this.voter(address, n) !== undefined,
    }));
    const reachable = coordinators.filter(({ reachable }) => reachable).length;
    const up = this.up();
    const available = !down && this.isAvailable(up);
    const client = {
      coordinators: { coordinators, quorum_reachable: 2 * reachable > coordinators.length },
      database_status: { available, healthy: available },
    };
    if (!available) return { client, cluster: {} };
    const zones = (shard) =>
      new Set(up.filter(({ disk }) => shard.includes(disk)).map(({ locality }) => locality.zoneid));
    const replicas = Math.min(...this.shards.map((shard) => zones(shard).size));
    const logReplicas = zones(this.shards[SHARDS.indexOf('log')]).size;
    const spareCoordinators = this.misplacesCoordinators() ? 0 : reachable - Math.floor(coordinators.length / 2) - 1;
    const tolerance = Math.min(replicas - 1, spareCoordinators);
    const removing = [...this.excluded].some((id) => this.needs(id));
    const healthy = replicas >= this.mode.replicas;
    const name = !healthy ? 'healing' : removing ? 'healthy_removing_server' : 'healthy';
    const cluster = {
      configuration: {
        ...this.configuration,
        excluded_servers: [...this.excluded].map((id) => ({ locality: `locality_instance_id:${id}` })),
      },
      connection_string: this.connectionString,
      processes: { ...up.flatMap((member) => repeat(member.servers, (n) => this.process(member, n))) },
      data: { state: { name, healthy, min_replicas_remaining: replicas } },
      fault_tolerance: {
        max_zone_failures_without_losing_data: tolerance,
        max_zone_failures_without_losing_availability: tolerance,
      },
      logs: [{ log_fault_tolerance: logReplicas - 1 }],
      recovery_state: { name: 'fully_recovered' },
    };
    return { client, cluster };
  }

  /** Apple's servers take the coordinators on their second listener for one zone. */
  private misplacesCoordinators() {
    const misplaced = this.addressesIn(this.connectionString).filter((address) => {
      const member = this.at(address);
      return member?.version?.startsWith('7.') && member.locality.listeners && !address.endsWith(':tls');
    });
    return misplaced.length > 1;
  }

  private process({ id, ip, disk, version, locality }: Member, n: number) {
    const roles = [
      ...this.shards.flatMap((shard, at) => (shard.includes(disk) ? [SHARDS[at]] : [])),
      ...(n === 0 && this.coordinatorDisks.includes(disk) ? ['coordinator'] : []),
    ];
    const address = locality.listeners ? `${ip}:${4500 + 2 * n}:tls` : `${ip}:${4501 + 2 * n}`;
    return {
      address,
      version,
      excluded: this.excluded.has(id),
      locality: { ...locality, instance_id: id },
      roles: roles.map((role) => ({ role, kvstore_free_bytes: 1e9 })),
    };
  }

  private addressesIn = (connectionString?: string) => connectionString?.split('@')[1].split(',') ?? [];

  private at = (address) =>
    this.world
      .members()
      .find((member) => [member.ip, member.host].includes(address.split(':')[0]) && listensAt(member, address));

  private voter(address, n) {
    const member = this.at(address);
    return member && (this.coordinatorDisks[n] ?? member.disk) === member.disk ? member : undefined;
  }
}
