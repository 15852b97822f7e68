import type { Cluster } from '../client/cluster.js';
import { CommitProxy } from '../commit/commit-proxy.js';
import { GrvProxy } from '../commit/grv-proxy.js';
import { serveResolver } from '../commit/resolver.js';
import { serveSequencer } from '../commit/sequencer.js';
import { Distributor } from '../distribution/distributor.js';
import { Ratekeeper } from '../distribution/ratekeeper.js';
import { Survey } from '../distribution/survey.js';
import type { ClusterInfo } from '../protocol/cluster-info.js';
import type { Host } from '../protocol/host.js';
import type { RoleReport } from '../protocol/reports.js';
import type { Endpoint } from '../protocol/rpc/service.js';
import type { GenerationPlan } from '../protocol/services/worker.js';
import type { Scope } from '../runtime/scope.js';
import type { Watched } from '../runtime/watched.js';

export interface Reporter {
  report(): RoleReport;
}

export interface Surroundings {
  readonly address: string;
  readonly info: Watched<ClusterInfo>;
  readonly cluster: Cluster;
}

/** Starts the roles that the plan puts at this address, all in one scope: if one fails, the generation is over. */
export function startGenerationRoles(scope: Scope, host: Host, plan: GenerationPlan, around: Surroundings): Reporter[] {
  const { address, info, cluster } = around;
  const { sequencer, resolvers, commitProxies, grvProxies, distributor, ratekeeper } = plan.roles;
  const isHere = (role: Endpoint) => role.address === address;
  const started: Reporter[] = [];

  if (isHere(sequencer)) {
    serveSequencer(scope, host, plan);
    started.push({ report: () => ({ role: 'master', id: sequencer.id }) });
  }
  for (const { id } of resolvers.filter(isHere)) {
    serveResolver(scope, host, plan, id);
    started.push({ report: () => ({ role: 'resolver', id }) });
  }
  for (const endpoint of commitProxies.filter(isHere)) {
    const proxy = new CommitProxy(scope, host, plan, commitProxies.indexOf(endpoint));
    started.push(proxy);
    scope.spawn('idle commits', async () => {
      await info.until(scope, ({ roles }) => roles?.sequencer.id === sequencer.id);
      await proxy.keepVersionsMoving();
    });
  }
  if (isHere(distributor)) {
    const survey = new Survey(scope, host, info, plan.generation.logs);
    started.push(new Distributor(scope, host, distributor.id, info, survey, cluster));
    started.push(new Ratekeeper(scope, host, ratekeeper.id, info, survey));
  }
  for (const { id } of grvProxies.filter(isHere)) started.push(new GrvProxy(scope, host, plan, id, info));
  return started;
}
