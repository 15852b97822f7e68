/**
 * The operator's metrics. The controllers leave here what they last saw, and each scrape is worked out from that
 * alone: it costs no request, and no series outlives its resource or the leader's term.
 */
import type { Server } from 'node:http';
import { setImmediate } from 'node:timers/promises';
import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import { PACKAGE_VERSION } from '../../server/protocol/release.js';
import type { DatabaseStatus } from '../admin/status.js';
import type { Kind, Stored } from '../kube/client.js';
import { servePages, type Endpoint } from '../kube/health.js';
import { CLUSTER } from '../kube/kinds.js';
import { DATABASE_FAMILIES } from './database.js';
import type { Family } from './family.js';
import { RESOURCE_FAMILIES, type Sighting } from './resources.js';

interface Entry extends Sighting {
  readonly database?: DatabaseStatus;
}

const idOf = ({ kind }: Kind, key: string) => `${kind}/${key}`;

export class Metrics {
  readonly registry = new Registry();
  private readonly entries = new Map<string, Entry>();
  private readonly registers = [this.registry];
  /** The gauges that are filled for each scrape. */
  private readonly derived = new Map<string, Gauge>();

  private readonly leader = new Gauge({
    name: 'fdb_operator_leader',
    help: '1 on the replica that is at work.',
    registers: this.registers,
  });
  private readonly passes = new Counter({
    name: 'fdb_operator_reconciles_total',
    help: 'Passes over a resource.',
    labelNames: ['kind', 'result'],
    registers: this.registers,
  });
  private readonly durations = new Histogram({
    name: 'fdb_operator_reconcile_duration_seconds',
    help: 'How long a pass takes.',
    labelNames: ['kind'],
    buckets: [0.005, 0.025, 0.1, 0.5, 2, 10, 60],
    registers: this.registers,
  });

  constructor() {
    const { registers } = this;
    const build = new Gauge({ name: 'fdb_operator_info', help: 'Always 1.', labelNames: ['version'], registers });
    build.set({ version: PACKAGE_VERSION }, 1);
    this.register(RESOURCE_FAMILIES, (entry) => entry);
    this.register(DATABASE_FAMILIES, ({ database }) => database?.figures && { ...database.figures, status: database });
  }

  serve(endpoint: Endpoint): Promise<Server> {
    const { registry } = this;
    collectDefaultMetrics({ register: registry });
    // Gauges that are named like counters, which Prometheus' linter refuses.
    for (const each of ['handles', 'requests', 'resources']) registry.removeSingleMetric(`nodejs_active_${each}_total`);
    return servePages('metrics', endpoint, {
      '/metrics': async (response) => {
        const text = await this.text();
        response.setHeader('Content-Type', registry.contentType).end(text);
      },
    });
  }

  /** One family at a time, since a fleet's tens of thousands of series would hold up every pass and fill the heap. */
  async text(): Promise<string> {
    const families: string[] = [];
    for (const { name } of this.registry.getMetricsAsArray()) {
      families.push(await this.registry.getSingleMetricAsString(name));
      this.derived.get(name)?.reset();
      await setImmediate();
    }
    return `${families.join('\n\n')}\n`;
  }

  beginTerm(): void {
    this.leader.set(1);
  }

  endTerm(): void {
    this.leader.set(0);
    this.entries.clear();
  }

  /** `key` is `namespace/name`. With no resource, it has gone. */
  noteResource(kind: Kind, key: string, resource: Stored | undefined): void {
    const id = idOf(kind, key);
    if (!resource) return void this.entries.delete(id);
    const last = this.entries.get(id);
    const alive = last?.resource.metadata.uid === resource.metadata.uid && !resource.metadata.deletionTimestamp;
    this.entries.set(id, { kind, resource, database: alive ? last.database : undefined });
  }

  /** With no status, nothing is known of the database just now. */
  noteDatabase(cluster: Stored, database: DatabaseStatus | undefined): void {
    const { namespace, name } = cluster.metadata;
    this.entries.set(idOf(CLUSTER, `${namespace}/${name}`), { kind: CLUSTER, resource: cluster, database });
  }

  async timePass<T>({ kind }: Kind, pass: () => Promise<T>): Promise<T> {
    const stop = this.durations.startTimer({ kind });
    let failed = true;
    try {
      const outcome = await pass();
      failed = false;
      return outcome;
    } finally {
      stop();
      // Both series exist from the first pass on, or a rate would miss the first failure.
      this.passes.inc({ kind, result: 'success' }, Number(!failed));
      this.passes.inc({ kind, result: 'error' }, Number(failed));
    }
  }

  private register<Subject>(families: readonly Family<Subject>[], subjectOf: (entry: Entry) => Subject | undefined) {
    const { entries, registers } = this;
    for (const { name, help, labels, samples } of families) {
      const gauge: Gauge = new Gauge({
        name,
        help,
        labelNames: ['namespace', 'name', ...labels],
        registers,
        collect() {
          gauge.reset();
          for (const entry of entries.values()) {
            const subject = subjectOf(entry);
            const { namespace, name } = entry.resource.metadata;
            for (const [given, value] of subject ? samples(subject) : []) {
              const own = Object.fromEntries(labels.map((label) => [label, given[label] ?? '']));
              if (value !== undefined) gauge.set({ namespace, name, ...own }, Number(value));
            }
          }
        },
      });
      this.derived.set(name, gauge);
    }
  }
}
