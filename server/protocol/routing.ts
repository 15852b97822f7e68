import { type Generation, logTeamOf } from './cluster-info.js';
import { type Metadata, rangeMutation, rangeOf } from './metadata.js';
import { type Mutation, mutationCodec, MutationType } from './mutation.js';
import { Reader, Writer } from './rpc/wire.js';
import type { LogMessage } from './services/log.js';
import type { Tag } from './shards.js';

/**
 * Sorts the mutations of one version into messages, one for each team. Teams hold disjoint keys at any one version,
 * so the order between messages does not matter, except that handovers come first.
 */
export class MessageBuilder {
  private readonly messages = new Map<string, { tags: readonly Tag[]; writer: Writer }>();

  /** The version's own metadata changes must have been applied already. */
  constructor(private readonly metadata: Metadata) {
    for (const { tag, mutation } of metadata.updateRoutes()) this.addFor(tag, mutation);
  }

  add(mutation: Mutation): void {
    const { routes } = this.metadata;
    if (mutation.type !== MutationType.ClearRange) {
      const { name, holders } = routes.get(mutation.key);
      return this.write(name, holders, mutation);
    }
    for (const piece of routes.pieces(rangeOf(mutation))) {
      this.write(piece.value.name, piece.value.holders, rangeMutation(MutationType.ClearRange, piece));
    }
  }

  addFor(tag: Tag, mutation: Mutation): void {
    this.write(`only ${tag}`, [tag], mutation);
  }

  finish(): LogMessage[] {
    return [...this.messages.values()].map(({ tags, writer }) => ({ tags, data: writer.finish() }));
  }

  private write(name: string, tags: readonly Tag[], mutation: Mutation): void {
    let message = this.messages.get(name);
    if (!message) this.messages.set(name, (message = { tags, writer: new Writer(1024) }));
    mutationCodec.write(message.writer, mutation);
  }
}

export function readMutations(data: Buffer, visit: (mutation: Mutation) => void): void {
  for (const reader = new Reader(data); reader.remaining > 0;) visit(mutationCodec.read(reader));
}

/** What one log of the generation gets: each message, for those of its tags that the log keeps. */
export function messagesForLog(generation: Generation, log: number, messages: readonly LogMessage[]): LogMessage[] {
  return messages.flatMap((message) => {
    const tags = message.tags.filter((tag) => logTeamOf(generation, tag).includes(log));
    return tags.length > 0 ? [{ tags, data: message.data }] : [];
  });
}
