/**
 * Leader election on a Lease. Clocks are never compared: a candidate takes over once it has itself seen the lease
 * stand still for its whole duration, and a leader stops once its last renewal is two thirds of that old.
 */
import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { hostname } from 'node:os';
import type { KubeConfig, KubernetesObject } from '@kubernetes/client-node';
import type { Logger } from 'pino';
import { hasCode, KubeClient, messageOf, termUntil, type Kind, type Ref, type Term } from './client.js';
import { pause } from './time.js';

interface Lease extends KubernetesObject {
  spec?: {
    holderIdentity?: string;
    leaseDurationSeconds?: number;
    acquireTime?: string;
    renewTime?: string;
    leaseTransitions?: number;
  };
}

const LEASE: Kind<Lease> = { apiVersion: 'coordination.k8s.io/v1', kind: 'Lease', plural: 'leases' };

export interface LeaseOptions extends Ref {
  readonly durationSeconds?: number;
}

export class LeaderElection {
  /** Whether the last attempt reached the lease, whoever holds it. */
  connected = false;
  private readonly identity = `${hostname()}_${randomUUID()}`;
  private readonly durationSeconds: number;
  private readonly retryMs: number;
  private readonly client: KubeClient;
  private seen = { version: '', at: 0 };
  private validUntil = 0;

  constructor(
    config: KubeConfig,
    private readonly lease: LeaseOptions,
    private readonly logger: Logger,
  ) {
    this.durationSeconds = lease.durationSeconds ?? 15;
    this.retryMs = (this.durationSeconds * 2000) / 15;
    // Not tied to the operator's own signal, since the lease is released after that.
    this.client = new KubeClient(config, termUntil(new AbortController().signal), 2 * this.retryMs);
  }

  /** Calls `lead` for each term that this process wins, until `signal` aborts. `lead` returns when its term is over. */
  async run(signal: AbortSignal, lead: (term: Term) => Promise<void>): Promise<void> {
    while (!signal.aborted) {
      if ((await this.claim()) === 'held' && !signal.aborted) await this.serve(signal, lead);
      await pause(this.retryMs, signal);
    }
    await this.release().catch((error) => this.logger.warn(`cannot release the lease: ${messageOf(error)}`));
  }

  private async serve(signal: AbortSignal, lead: (term: Term) => Promise<void>): Promise<void> {
    this.logger.info({ identity: this.identity }, 'became the leader');
    const over = new AbortController();
    setMaxListeners(0, over.signal);
    const end = () => over.abort(new Error('this operator is no longer the leader'));
    const endIfExpired = () => performance.now() > this.validUntil && end();
    const watchdog = setInterval(endIfExpired, this.retryMs / 4);
    signal.addEventListener('abort', end);
    const check = () => {
      endIfExpired();
      over.signal.throwIfAborted();
    };
    const leading = lead({ signal: over.signal, check });
    for (;;) {
      await pause(this.retryMs, over.signal);
      endIfExpired();
      if (over.signal.aborted) break;
      if ((await this.claim()) === 'taken') end();
    }
    clearInterval(watchdog);
    signal.removeEventListener('abort', end);
    if (!signal.aborted) this.logger.warn('lost the lease, and stopped acting');
    await leading;
  }

  private async claim(): Promise<'held' | 'taken' | 'unknown'> {
    const startedAt = performance.now();
    try {
      const held = await this.write();
      this.connected = true;
      if (held) this.validUntil = startedAt + (this.durationSeconds * 2000) / 3;
      return held ? 'held' : 'taken';
    } catch (error) {
      this.connected = hasCode(error, 409);
      if (!this.connected) this.logger.warn(`cannot reach the lease ${this.lease.name}: ${messageOf(error)}`);
      return 'unknown';
    }
  }

  private async write(): Promise<boolean> {
    const { namespace, name } = this.lease;
    const current = await this.client.get(LEASE, { namespace, name });
    const now = new Date().toISOString().replace('Z', '000Z');
    const ours = { holderIdentity: this.identity, leaseDurationSeconds: this.durationSeconds, renewTime: now };
    if (!current) {
      // Whoever held a lease that was deleted must have had the time to notice.
      if (this.seen.version && this.validUntil < performance.now() && !this.stoodStill(this.durationSeconds)) {
        return false;
      }
      await this.client.create(LEASE, { metadata: { namespace, name }, spec: { ...ours, acquireTime: now } });
      return true;
    }
    const { holderIdentity, leaseDurationSeconds = this.durationSeconds, leaseTransitions = 0 } = current.spec ?? {};
    const version = current.metadata.resourceVersion;
    if (version !== this.seen.version) this.seen = { version, at: performance.now() };
    const renewing = holderIdentity === this.identity;
    if (holderIdentity && !renewing && !this.stoodStill(leaseDurationSeconds)) return false;
    const takeover = renewing ? {} : { acquireTime: now, leaseTransitions: leaseTransitions + 1 };
    await this.client.replace(LEASE, { ...current, spec: { ...current.spec, ...ours, ...takeover } });
    return true;
  }

  private stoodStill(seconds: number): boolean {
    return performance.now() - this.seen.at >= seconds * 1000;
  }

  private async release(): Promise<void> {
    if (this.validUntil === 0) return;
    const current = await this.client.get(LEASE, this.lease);
    if (current?.spec?.holderIdentity !== this.identity) return;
    await this.client.replace(LEASE, { ...current, spec: { ...current.spec, holderIdentity: '' } });
  }
}
