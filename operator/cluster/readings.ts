/**
 * Reads `status json` of one cluster in the background, so that a database that does not answer never delays the
 * repair of its pods.
 */
import type { V1Pod } from '@kubernetes/client-node';
import { isAvailable, type DatabaseStatus } from '../admin/status.js';
import { messageOf, type Stored } from '../kube/client.js';
import type { Pacer } from '../kube/pacer.js';
import { mainContainerStatus } from '../kube/pods.js';
import { isServing } from './groups.js';
import type { Facts, Reading } from './picture.js';

type Subject = Pick<Facts, 'pods' | 'record'>;

/** With two tries of at most 10 s each, an outage shows within 30 s. */
const SETTLED_INTERVAL_MS = 8000;
const SHORTEST_INTERVAL_MS = 400;

export function fingerprint({ pods, record }: Subject): string {
  const runs = pods
    .filter(isServing)
    .map((pod) => [pod.metadata.uid, pod.status?.podIP, mainContainerStatus(pod)?.restartCount]);
  return JSON.stringify([record.created, runs.sort()]);
}

export class Readings {
  private last?: Omit<Reading, 'current'> & { fingerprint: string; at: number };
  private inFlight = false;
  /** Goes up whenever the readings so far, and any under way, stop counting. */
  private epoch = 0;
  private changedAt = performance.now();
  /** Which pod is asked. It moves on after bad news, which may be that pod's own trouble. */
  private turn = 0;

  constructor(
    private readonly read: (pod: Stored<V1Pod>) => Promise<DatabaseStatus>,
    private readonly onReading: () => void,
    private readonly pacer: Pick<Pacer, 'start'> = { start: (task) => task() },
  ) {}

  latest(subject: Subject): Reading | undefined {
    if (!this.last) return undefined;
    return {
      status: this.last.status,
      error: this.last.error,
      current: this.last.fingerprint === fingerprint(subject),
    };
  }

  /**
   * Starts a reading if one is due, or else returns the time until one is. While something is awaited readings are
   * frequent at first and then ever rarer, so that a cluster that stays broken costs no more than a settled one.
   */
  refresh(subject: Subject, awaiting: boolean): number | undefined {
    const pods = subject.pods.filter(isServing);
    if (this.inFlight || pods.length === 0) return undefined;
    const now = performance.now();
    const changed = fingerprint(subject) !== this.last?.fingerprint;
    if (changed || !awaiting) this.changedAt = now;
    const eager = Math.min(Math.max((now - this.changedAt) / 10, SHORTEST_INTERVAL_MS), SETTLED_INTERVAL_MS);
    const dueIn = this.last && !changed ? this.last.at + (awaiting ? eager : SETTLED_INTERVAL_MS) - now : 0;
    if (dueIn > 0) return dueIn;
    this.inFlight = true;
    this.pacer.start(() => {
      void this.take(subject).then(() => {
        this.inFlight = false;
        this.onReading();
      });
    });
    return undefined;
  }

  /** A reading that begins now. */
  async renew(subject: Subject): Promise<void> {
    this.outdate();
    await this.take(subject);
  }

  outdate(): void {
    this.epoch++;
    if (this.last) this.last.fingerprint = '';
  }

  private async take(subject: Subject): Promise<void> {
    const { epoch } = this;
    const asked = fingerprint(subject);
    const outcome = await this.ask(subject.pods.filter(isServing));
    if (epoch === this.epoch) this.last = { ...outcome, fingerprint: asked, at: performance.now() };
  }

  /** News that the database has gone is confirmed by a second pod, as is a failure to ask. */
  private async ask(pods: Stored<V1Pod>[]): Promise<Omit<Reading, 'current'>> {
    const wasAvailable = this.last?.status !== undefined && isAvailable(this.last.status);
    let status: DatabaseStatus | undefined;
    let error: string | undefined;
    for (let tries = 0; tries < Math.min(pods.length, 2); tries++) {
      try {
        status = await this.read(pods[this.turn % pods.length]!);
        if (isAvailable(status)) break;
      } catch (cause) {
        error ??= messageOf(cause);
      }
      this.turn++;
      if (status && !wasAvailable) break;
    }
    return status ? { status } : { error };
  }
}
