// Decides, in version order, which transactions read nothing that has since been written in its range of keys.
// It also passes each proxy's metadata changes on to the others, since every batch comes by here in order.
import type { Host } from '../protocol/host.js';
import { type ResolveReply, type ResolveRequest, ResolverService, Verdict } from '../protocol/services/commit.js';
import type { GenerationPlan } from '../protocol/services/worker.js';
import type { Scope } from '../runtime/scope.js';
import { Watched } from '../runtime/watched.js';
import { WriteHistory } from './write-history.js';

export function serveResolver(
  scope: Scope,
  { runtime, transport, knobs }: Host,
  plan: GenerationPlan,
  id: number,
): void {
  const history = new WriteHistory(plan.startVersion, knobs.maxReadTransactionLifeVersions);
  const resolved = new Watched(plan.startVersion);
  const missedBy = plan.roles.commitProxies.map(() => [] as ResolveReply['missed'][number][]);

  function resolve({ step: { version }, proxy, transactions }: ResolveRequest): ResolveReply {
    const oldest = history.advance(version);
    const verdicts = transactions.map(({ readVersion, reads, writes, metadata }) => {
      let verdict = Verdict.Commit;
      if (reads.keys.length + reads.ranges.length > 0) {
        if (readVersion < oldest) verdict = Verdict.TooOld;
        else if (history.changedSince(reads, readVersion)) verdict = Verdict.Conflict;
      }
      if (verdict === Verdict.Commit) history.add(writes, version);
      if (metadata) missedBy.forEach((missed, other) => other === proxy || missed.push({ verdict, change: metadata }));
      return verdict;
    });
    resolved.set(version);
    return { verdicts, missed: missedBy[proxy]!.splice(0) };
  }

  transport.serve(scope, ResolverService, id, {
    resolve(request) {
      const { previous } = request.step;
      if (resolved.value === previous) return resolve(request);
      runtime.reached('resolution waited for its predecessor');
      return resolved.until(scope, (version) => version === previous).then(() => resolve(request));
    },
  });
}
