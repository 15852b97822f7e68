import { messageOf } from './client.js';

export type Polled<T> =
  { readonly value: T; readonly error?: undefined } | { readonly value?: undefined; readonly error: string };

const SHORTEST_INTERVAL_MS = 500;

/** Keeps an answer that is costly to get, so that a pass asks again only when one is due or the question has changed. */
export class Poll<T> {
  private last?: { answer: Polled<T>; question: string; at: number };
  private changedAt = performance.now();
  private intervalMs: number;

  constructor(private readonly settledMs: number) {
    this.intervalMs = settledMs;
  }

  async get(about: unknown, ask: () => Promise<T>): Promise<Polled<T>> {
    const question = JSON.stringify(about);
    if (question === this.last?.question && performance.now() < this.last.at + this.intervalMs) return this.last.answer;
    if (question !== this.last?.question) this.changedAt = performance.now();
    const answer = await ask().then(
      (value) => ({ value }),
      (error) => ({ error: messageOf(error) }),
    );
    this.last = { answer, question, at: performance.now() };
    return answer;
  }

  /** For when something was done that changes the answer. */
  forget(): void {
    this.last = undefined;
  }

  /** Sets and returns the time until the next is due. While something is awaited it starts short and grows. */
  pace(awaiting: boolean): number {
    const now = performance.now();
    if (!awaiting) this.changedAt = now;
    const eager = Math.max((now - this.changedAt) / 5, SHORTEST_INTERVAL_MS);
    this.intervalMs = Math.min(awaiting ? eager : Infinity, this.settledMs);
    const dueIn = (this.last?.at ?? -Infinity) + this.intervalMs - now;
    return dueIn > 0 ? dueIn + 1 : this.intervalMs;
  }
}
