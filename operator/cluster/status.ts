/** The status of the resource. It is a pure function of the picture, and holds nothing that varies while all is well. */
import { faultTolerance, isAvailable, isFullyReplicated, unreachableCoordinators } from '../admin/status.js';
import { engineOf } from '../api/cluster-defaults.js';
import { engineName, type ClusterStatus } from '../api/cluster.js';
import { isMode, MODES } from '../api/database-configuration.js';
import { describeAction } from '../kube/actions.js';
import {
  commonNews,
  conditionOf,
  no,
  stampConditions,
  support,
  unfinished,
  unknown,
  yes,
  type Verdict,
} from '../kube/conditions.js';
import type { Notice } from '../kube/events.js';
import { someOf } from '../kube/plan.js';
import { CLUSTER_CRAFT } from './act.js';
import { tlsStatusOf } from './certificates.js';
import { isServing } from './groups.js';
import type { Facts, Invalid, Picture } from './picture.js';
import type { Plan } from './step.js';
import { trackGroups } from './tracking.js';

function availability({ record, pods, reading }: Facts): Verdict {
  if (!record.created) return no('NotCreated', 'the database has not been created yet');
  if (!pods.some(isServing)) return no('NoServers', 'no pod is running');
  const status = reading?.status;
  if (!status) return unknown('NoStatus', reading?.error ?? 'waiting for the status of the database');
  if (isAvailable(status)) return yes('Available', 'the database commits transactions');
  if (status.client.coordinators?.quorum_reachable === false) {
    return no('NoQuorum', `too few coordinators answer; silent: ${someOf(unreachableCoordinators(status))}`);
  }
  const cause = status.client.messages?.[0]?.description ?? status.cluster?.recovery_state?.description;
  return no('Unavailable', `the database is unavailable${cause ? `: ${cause}` : ''}`);
}

function replication({ reading }: Facts, available: Verdict): Verdict {
  const status = reading?.status;
  if (!status || available.status !== 'True') return unknown(available.reason, available.message);
  const mode = status.cluster?.configuration?.redundancy_mode;
  const replicas = isMode(mode) ? MODES[mode].replicas : 1;
  if (isFullyReplicated(status, replicas)) return yes('FullyReplicated', 'every key has all its replicas');
  return no(
    'Replicating',
    `waiting for full replication; the data is ${status.cluster?.data?.state?.name ?? 'unreported'}`,
  );
}

function reconciliation({ holds, actions }: Plan, supported: Verdict): Verdict {
  const work = actions.map((action) => describeAction(CLUSTER_CRAFT, action));
  const rest = supported.status === 'True' ? '' : `, except that ${supported.message}`;
  return unfinished(holds, work) ?? yes('Reconciled', `the cluster matches its spec${rest}`);
}

export function statusOf(picture: Picture | Invalid, plan: Plan, now: Date): ClusterStatus {
  const { cluster, record, reading } = picture;
  const { generation } = cluster.metadata;
  const previous = cluster.status;
  if (picture.foreignPods?.length) {
    const Ready = unfinished(plan.holds, [])!;
    return {
      ...previous,
      conditions: stampConditions({ Ready, Reconciled: Ready }, previous?.conditions, generation, now),
    };
  }
  const valid = 'problems' in picture ? undefined : picture;
  const Available = availability(picture);
  const FullyReplicated = replication(picture, Available);
  const FullySupported = support(valid?.gaps);
  const Reconciled = reconciliation(plan, FullySupported);
  // An outage says more than the wait for its end.
  const outage = record.created && reading?.current && Reconciled.reason === 'AwaitingServers' ? [Available] : [];
  const lacking = [...outage, Reconciled, Available, FullyReplicated].find(({ status }) => status !== 'True');
  const note = FullySupported.status === 'True' ? '' : `; ${FullySupported.message}`;
  const Ready = lacking ? no(lacking.reason, lacking.message) : yes('Ready', `available and fully replicated${note}`);

  const status = Available.status === 'True' ? reading?.status : undefined;
  const { redundancy_mode, storage_engine } = status?.cluster?.configuration ?? {};
  const versions = Object.values(status?.cluster?.processes ?? {}).flatMap(({ version }) => version ?? []);
  const verdicts = { Ready, Reconciled, Available, FullyReplicated, FullySupported };
  return {
    observedGeneration: generation,
    conditions: stampConditions(verdicts, previous?.conditions, generation, now),
    engine: engineName.safeParse(record.engine).data ?? (valid ? engineOf(valid.spec) : previous?.engine),
    image: record.image,
    runningVersion: versions.sort()[0] ?? previous?.runningVersion,
    configured:
      previous?.configured === true || (record.created && record.connectionString !== undefined && !record.unproven),
    connectionString: record.connectionString,
    databaseConfiguration: redundancy_mode ? { redundancy_mode, storage_engine } : previous?.databaseConfiguration,
    faultTolerance: status && faultTolerance(status),
    health: {
      available: status !== undefined,
      healthy: status?.client.database_status?.healthy === true,
      fullReplication: FullyReplicated.status === 'True',
    },
    tls: valid ? tlsStatusOf(valid) : previous?.tls,
    desiredProcessGroups: valid?.groups.filter(({ wanted }) => wanted).length ?? previous?.desiredProcessGroups,
    processGroups: valid ? trackGroups(valid) : previous?.processGroups,
    generations: Reconciled.status === 'True' ? { reconciled: generation } : previous?.generations,
  };
}

export function newsIn(before: ClusterStatus | undefined, after: ClusterStatus, { holds }: Plan): Notice[] {
  const news = commonNews(before, after, holds, 'Reconciled');
  const now = conditionOf(after, 'Available');
  const lost = now?.status === 'False' && conditionOf(before, 'Available')?.status === 'True';
  return lost ? [...news, { reason: now.reason, message: now.message, warning: true }] : news;
}
