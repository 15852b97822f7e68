// Slows the start of transactions before a queue or a disk overflows.
import type { ClusterInfo } from '../protocol/cluster-info.js';
import type { Host } from '../protocol/host.js';
import { REDUNDANCY_MODES, teamSize } from '../protocol/replication.js';
import type { RatekeeperReport, RateLimit } from '../protocol/reports.js';
import { RatekeeperService } from '../protocol/services/ratekeeper.js';
import type { Scope } from '../runtime/scope.js';
import type { Watched } from '../runtime/watched.js';
import { computeLimits, type Limits } from './pressure.js';
import type { Survey } from './survey.js';

/** How much of the allowance is shared out evenly, so that a proxy that has been idle can start. */
const EVEN_SHARE = 0.2;

export class Ratekeeper {
  private readonly startedByProxy = new Map<number, number>();

  constructor(
    scope: Scope,
    private readonly host: Host,
    private readonly id: number,
    private readonly info: Watched<ClusterInfo>,
    private readonly survey: Survey,
  ) {
    host.transport.serve(scope, RatekeeperService, id, {
      allowance: async ({ proxy, started }) => {
        await survey.ready;
        this.startedByProxy.set(proxy, started);
        const even = 1 / this.startedByProxy.size;
        const share = EVEN_SHARE * even + (1 - EVEN_SHARE) * (this.started > 0 ? started / this.started : even);
        const shareOf = ({ transactionsPerSecond: rate }: RateLimit) => rate && rate * share;
        const { limit, batchLimit } = this.limits();
        return { normal: shareOf(limit), batch: shareOf(batchLimit) };
      },
    });
  }

  report(): RatekeeperReport {
    return { role: 'ratekeeper', id: this.id, ...this.limits() };
  }

  private get started(): number {
    return [...this.startedByProxy.values()].reduce((sum, rate) => sum + rate, 0);
  }

  private limits(): Limits {
    const settings = this.info.value.database?.settings;
    const storage = (settings?.servers ?? []).flatMap(({ tag, locality }) => {
      const report = this.survey.storage.get(tag);
      return report ? [{ ...report, zone: locality.zoneid }] : [];
    });
    const spareZones = settings ? teamSize(REDUNDANCY_MODES[settings.configuration.redundancyMode].storage) - 1 : 0;
    const logs = [...this.survey.logs.values()];
    return computeLimits({ storage, logs, spareZones, startedPerSecond: this.started }, this.host.knobs);
  }
}
