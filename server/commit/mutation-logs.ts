// Copies committed mutations into the mutation logs that want them.
// A log gets all of the version that registers it, and none of the version that ends it.
import { type Metadata, setMutation } from '../protocol/metadata.js';
import type { Mutation } from '../protocol/mutation.js';
import {
  type ClockReading,
  encodeGroup,
  GROUP_PART_BYTES,
  logClockKeys,
  logRowKeys,
  mutationsWithin,
  type VersionedKeys,
} from '../protocol/mutation-log.js';
import type { MessageBuilder } from '../protocol/routing.js';
import { fromJsonValue, toJsonValue } from '../protocol/shards.js';
import { MUTATION_LOG_PREFIX } from '../protocol/system-keys.js';
import { type KeyRange, prefixRange } from '../runtime/bytes.js';
import type { Clock } from '../runtime/runtime.js';

const REGISTRATIONS = prefixRange(MUTATION_LOG_PREFIX);
const CLOCK_INTERVAL = 1000;

interface MutationLog {
  readonly ranges: readonly KeyRange[];
  readonly rows: VersionedKeys;
  readonly clock: VersionedKeys;
}

export class MutationLogs {
  private logs: readonly MutationLog[] = [];
  private lastReading = -Infinity;

  constructor(
    private readonly clock: Clock,
    private readonly epoch: number,
  ) {}

  get wanted(): boolean {
    return this.logs.length > 0;
  }

  /** Call after each change of the metadata. */
  follow({ rows }: Metadata): void {
    this.lastReading = -Infinity;
    this.logs = rows.getRange(REGISTRATIONS.begin, REGISTRATIONS.end).map(([key, ranges]) => {
      const id = key.slice(MUTATION_LOG_PREFIX.length);
      return { ranges: fromJsonValue(ranges), rows: logRowKeys(id), clock: logClockKeys(id) };
    });
  }

  copy(builder: MessageBuilder, version: number, committed: readonly Mutation[]): void {
    for (const { ranges, rows } of this.logs) {
      const mutations = mutationsWithin(ranges, committed);
      if (mutations.length === 0) continue;
      const group = encodeGroup(mutations);
      const part = Buffer.alloc(4);
      for (let at = 0; at < group.length; at += GROUP_PART_BYTES) {
        part.writeUInt32BE(at / GROUP_PART_BYTES);
        const key = rows.at(version) + part.toString('latin1');
        builder.add(setMutation([key, group.toString('latin1', at, at + GROUP_PART_BYTES)]));
      }
    }
    if (this.clock.now() - this.lastReading < CLOCK_INTERVAL) return;
    this.lastReading = this.clock.now();
    const reading: ClockReading = { epoch: this.epoch, time: this.clock.wallTime() };
    for (const { clock } of this.logs) builder.add(setMutation([clock.at(version), toJsonValue(reading)]));
  }
}
