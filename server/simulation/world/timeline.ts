import type { Digest } from './digest.js';

/** Whoever an event happens to. */
export interface Owner {
  readonly id: number;
  /** The events of the dead are dropped. */
  readonly alive: boolean;
  /** Present while the owner is frozen. Its events wait here. */
  readonly backlog?: Scheduled[];
}

export interface Scheduled {
  time: number;
  order: number;
  readonly owner: Owner | undefined;
  /** Undefined once cancelled. */
  action: (() => void) | undefined;
}

const before = (a: Scheduled, b: Scheduled) => a.time < b.time || (a.time === b.time && a.order < b.order);

/** Virtual time, and the events to come. Those with the same time happen in the order scheduled. */
export class Timeline {
  now = 0;
  events = 0;
  private readonly heap: Scheduled[] = [];
  private lastOrder = 0;

  constructor(private readonly digest: Digest) {}

  after(delay: number, action: () => void, owner?: Owner): Scheduled {
    const event = { time: this.now + delay, order: ++this.lastOrder, owner, action };
    this.insert(event);
    return event;
  }

  /** Lets an event from a backlog happen now. */
  resume(event: Scheduled): void {
    event.time = this.now;
    event.order = ++this.lastOrder;
    this.insert(event);
  }

  /** Makes the next event happen. Returns false if there is none. */
  step(): boolean {
    for (let event = this.takeFirst(); event; event = this.takeFirst()) {
      const { owner, action } = event;
      if (!action || owner?.alive === false) continue;
      if (owner?.backlog) {
        owner.backlog.push(event);
        continue;
      }
      this.now = event.time;
      this.events++;
      this.digest.add(event.time * 1000);
      this.digest.add(event.order * 1024 + (owner?.id ?? 0));
      action();
      return true;
    }
    return false;
  }

  private insert(event: Scheduled): void {
    const { heap } = this;
    let place = heap.length;
    for (let parent; place > 0 && before(event, heap[(parent = (place - 1) >> 1)]!); place = parent) {
      heap[place] = heap[parent]!;
    }
    heap[place] = event;
  }

  private takeFirst(): Scheduled | undefined {
    const { heap } = this;
    const first = heap[0];
    const last = heap.pop();
    if (!last || last === first) return first;
    let place = 0;
    for (let child = 1; child < heap.length; child = 2 * place + 1) {
      if (child + 1 < heap.length && before(heap[child + 1]!, heap[child]!)) child++;
      if (!before(heap[child]!, last)) break;
      heap[place] = heap[child]!;
      place = child;
    }
    heap[place] = last;
    return first;
  }
}
