/** Starts tasks in order and a little apart. It waits for none of them to end, so one that hangs delays no other. */
export class Pacer {
  private readonly waiting: (() => void)[] = [];
  private resting = false;

  constructor(private readonly gapMs: number) {}

  start(task: () => void): void {
    this.waiting.push(task);
    if (!this.resting) this.next();
  }

  private next(): void {
    const task = this.waiting.shift();
    this.resting = task !== undefined;
    if (!task) return;
    setTimeout(() => this.next(), this.gapMs).unref();
    task();
  }
}
