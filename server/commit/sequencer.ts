// Hands out commit versions, each naming the one before it, and remembers the highest that has committed.
import type { Host } from '../protocol/host.js';
import { type ReadVersion, SequencerService } from '../protocol/services/commit.js';
import type { GenerationPlan } from '../protocol/services/worker.js';
import { DATABASE_LOCK_KEY, METADATA_VERSION_KEY } from '../protocol/system-keys.js';
import type { Scope } from '../runtime/scope.js';

const VERSIONS_PER_MILLISECOND = 1000;

export function serveSequencer(scope: Scope, { runtime, transport }: Host, plan: GenerationPlan): void {
  const metadata = new Map(plan.metadata);
  const startTime = runtime.clock.now();
  let last = plan.startVersion;
  let committed: ReadVersion = {
    version: plan.startVersion,
    locked: metadata.has(DATABASE_LOCK_KEY),
    metadataVersion: metadata.get(METADATA_VERSION_KEY),
  };

  transport.serve(scope, SequencerService, plan.roles.sequencer.id, {
    nextVersion() {
      const previous = last;
      const byClock = plan.startVersion + Math.floor((runtime.clock.now() - startTime) * VERSIONS_PER_MILLISECOND);
      last = Math.max(previous + 1, byClock);
      return { previous, version: last };
    },
    reportCommitted(report) {
      if (report.version > committed.version) committed = report;
    },
    committedVersion: () => committed,
  });
}
