// Where each shard should be, and how the shards should be cut. No I/O.
import type { Knobs } from '../protocol/knobs.js';
import { type Policy, selectTeam } from '../protocol/replication.js';
import type { Shard, Tag } from '../protocol/shards.js';
import type { Server } from './fleet.js';

/** Shards are kept small enough for each server to have about this many. */
const SHARDS_PER_SERVER = 8;

export interface SizedShard extends Shard {
  /** Undefined while no owner has said. */
  readonly bytes?: number;
  /** Its target has all of it, and only waits for the read window to pass. */
  readonly copied?: boolean;
}

const sameTeam = (a: readonly Tag[], b: readonly Tag[]): boolean =>
  a.length === b.length && a.every((tag) => b.includes(tag));

const sizeOf = (shard: SizedShard) => shard.bytes ?? 0;
const isStaying = (server: Server) => !server.lost && !server.leaving;
const canReceive = (server: Server) => server.up && server.hasRoom;

export class Placement {
  /** A larger shard is split. */
  readonly shardLimit: number;
  /** The bytes that each server will hold once the moves under way, and those planned here, are done. */
  private readonly load = new Map<Tag, number>();

  constructor(
    private readonly shards: readonly SizedShard[],
    private readonly servers: ReadonlyMap<Tag, Server>,
    private readonly policy: Policy,
    private readonly knobs: Knobs,
  ) {
    for (const shard of shards) this.count(shard.target ?? shard.owners, sizeOf(shard));
    const total = shards.reduce((sum, shard) => sum + sizeOf(shard), 0);
    const fair = total / (Math.max(servers.size, 1) * SHARDS_PER_SERVER);
    this.shardLimit = Math.max(knobs.minShardBytes, Math.min(fair, knobs.maxShardBytes));
  }

  /** The shards whose target should change: repairs first, then moves that let small shards merge, then balancing. */
  planMoves(): SizedShard[] {
    const planned = new Map<SizedShard, SizedShard>();
    const copying = this.shards.filter((shard) => shard.target && !shard.copied && this.hasSource(shard));
    let room = this.knobs.maxConcurrentMoves - copying.length;
    const move = (shard: SizedShard, team: readonly Tag[]) => {
      this.count(shard.target ?? shard.owners, -sizeOf(shard));
      this.count(team, sizeOf(shard));
      planned.set(shard, { ...shard, target: sameTeam(team, shard.owners) ? undefined : team });
      if (!shard.target) room--;
    };

    const survivors = (shard: Shard) => this.members(shard.owners).filter((server) => server.up).length;
    for (const shard of this.shards.toSorted((a, b) => survivors(a) - survivors(b))) {
      if (!shard.target && (room <= 0 || !this.hasSource(shard))) continue;
      const team = this.teamFor(shard);
      if (team && !sameTeam(team, shard.target ?? shard.owners)) move(shard, team);
    }

    const isFree = (shard: SizedShard) => !planned.has(shard) && this.isSettled(shard);
    this.shards.forEach((shard, i) => {
      const next = this.shards[i + 1];
      if (room <= 0 || !next || !isFree(shard) || !isFree(next) || !this.areSmall(shard, next)) return;
      const [smaller, larger] = sizeOf(shard) < sizeOf(next) ? [shard, next] : [next, shard];
      if (sameTeam(shard.owners, next.owners) || !this.members(larger.owners).every(canReceive)) return;
      move(smaller, larger.owners);
      // The other must stay where it is for the two to meet.
      planned.set(larger, larger);
    });

    for (let balancing; room > 0 && (balancing = this.balancingMove(this.shards.filter(isFree)));) move(...balancing);
    return [...planned].flatMap(([before, after]) => (before === after ? [] : [after]));
  }

  /** Runs of small neighbours on one team, each joined into one shard. */
  planMerges(): SizedShard[] {
    const merged: SizedShard[] = [];
    let run: SizedShard | undefined;
    for (const shard of this.shards) {
      if (run && !run.target && !shard.target && sameTeam(run.owners, shard.owners) && this.areSmall(run, shard)) {
        if (merged.at(-1) === run) merged.pop();
        merged.push((run = { ...run, end: shard.end, bytes: sizeOf(run) + sizeOf(shard) }));
      } else {
        run = shard;
      }
    }
    return merged;
  }

  oversized(): SizedShard[] {
    return this.shards.filter((shard) => !shard.target && sizeOf(shard) > this.shardLimit);
  }

  /**
   * The best team to be had, changing as little as it can. Servers that are leaving, and then those that are lost,
   * stay in it only where the policy cannot be met without them.
   */
  teamFor(shard: Shard): Tag[] | undefined {
    const owners = this.members(shard.owners).sort((a, b) => +b.up - +a.up);
    const incoming = this.members(shard.target ?? []).filter((server) => owners.includes(server) || canReceive(server));
    const others = this.byLoad().filter(canReceive);
    const healthy = [...incoming, ...owners, ...others];
    const tiers = [healthy.filter(isStaying), healthy.filter((server) => !server.lost), owners];
    for (let count = 1; count <= tiers.length; count++) {
      const team = selectTeam(this.policy, tiers.slice(0, count).flat());
      if (team) return team.map(({ tag }) => tag);
    }
    return undefined;
  }

  /** Swaps one owner for an emptier server, if that narrows the gap between them by a good margin. */
  private balancingMove(free: readonly SizedShard[]): [SizedShard, Tag[]] | undefined {
    const servers = this.byLoad().filter((server) => isStaying(server) && server.up);
    const movable = free.filter((shard) => sizeOf(shard) >= this.shardLimit / 8 && sizeOf(shard) <= this.shardLimit);
    for (const from of servers.toReversed()) {
      const held = movable.filter(({ owners }) => owners.includes(from.tag));
      for (const to of servers.filter(canReceive)) {
        const gap = this.loadOf(from) - this.loadOf(to);
        if (gap <= this.shardLimit / 8) break;
        for (const shard of held) {
          if (gap < 1.5 * sizeOf(shard) || shard.owners.includes(to.tag)) continue;
          const team = shard.owners.map((tag) => (tag === from.tag ? to.tag : tag));
          if (selectTeam(this.policy, this.members(team))) return [shard, team];
        }
      }
    }
    return undefined;
  }

  private isSettled(shard: SizedShard): boolean {
    const owners = this.members(shard.owners).filter((server) => isStaying(server) && server.up);
    return (
      !shard.target && shard.bytes !== undefined && selectTeam(this.policy, owners)?.length === shard.owners.length
    );
  }

  private areSmall(a: SizedShard, b: SizedShard): boolean {
    return a.bytes !== undefined && b.bytes !== undefined && a.bytes + b.bytes < this.shardLimit / 4;
  }

  private hasSource({ owners }: Shard): boolean {
    return this.members(owners).some((server) => server.answers);
  }

  private members(team: readonly Tag[]): Server[] {
    return team.flatMap((tag) => this.servers.get(tag) ?? []);
  }

  private byLoad(): Server[] {
    return [...this.servers.values()].sort((a, b) => this.loadOf(a) - this.loadOf(b));
  }

  private loadOf({ tag }: Server): number {
    return this.load.get(tag) ?? 0;
  }

  private count(team: readonly Tag[], bytes: number): void {
    for (const tag of team) this.load.set(tag, (this.load.get(tag) ?? 0) + bytes);
  }
}
