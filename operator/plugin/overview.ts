/** What `status` shows, and with `-o json` prints as it is: so its fields may be added to, and never changed. */
import type { V1PersistentVolumeClaim, V1Pod } from '@kubernetes/client-node';
import type { ServerFigures } from '../admin/figures.js';
import { faultTolerance, isAvailable } from '../admin/status.js';
import { LABEL } from '../cluster/names.js';
import type { Reading } from '../cluster/picture.js';
import type { Stored } from '../kube/client.js';
import { conditionOf } from '../kube/conditions.js';
import type { BackupObject, ClusterObject } from '../kube/kinds.js';
import { isRunning, obstacleOf } from '../kube/pods.js';
import { summaryOf } from './backup-summary.js';
import { naturalOrder } from './format.js';

export interface Observed {
  readonly cluster: Stored<ClusterObject>;
  readonly pods: readonly Stored<V1Pod>[];
  readonly volumes: readonly Stored<V1PersistentVolumeClaim>[];
  readonly reading: Reading;
  /** Of any cluster in the namespace. Left out, they could not be read. */
  readonly backups?: readonly Stored<BackupObject>[];
}

/** A server that the database lists, or a process group of which it lists none. */
export interface Process extends Partial<ServerFigures> {
  readonly pod?: string;
  readonly node?: string;
  readonly state: string;
  readonly errors: string[];
}

const groupOf = ({ metadata }: Stored) => metadata.labels?.[LABEL.group];

function stateOfServer({ errors, degraded, excluded, roles }: ServerFigures): string {
  if (errors.length > 0) return 'Error';
  if (excluded) return roles.includes('storage') || roles.includes('log') ? 'Draining' : 'Excluded';
  return degraded ? 'Degraded' : 'Up';
}

function stateOfPod(pod: Stored<V1Pod> | undefined, listed: boolean): string {
  if (!pod) return 'NoPod';
  if (pod.metadata.deletionTimestamp) return 'Terminating';
  if (obstacleOf(pod) || pod.status?.phase === 'Failed') return 'CannotRun';
  if (!isRunning(pod)) return 'Starting';
  return listed ? 'Missing' : 'Unknown';
}

function processesOf({ pods, volumes, reading }: Observed): Process[] {
  const servers = reading.status?.figures?.servers ?? [];
  const podOf = new Map(pods.map((pod) => [groupOf(pod), pod]));
  const place = (group?: string) => ({ pod: podOf.get(group)?.metadata.name, node: podOf.get(group)?.spec?.nodeName });
  const reporting = servers.map((server) => ({
    ...place(server.processGroup),
    state: stateOfServer(server),
    ...server,
  }));
  const heard = new Set(servers.map(({ processGroup }) => processGroup));
  const groups = new Map([...volumes, ...pods].map((object) => [groupOf(object), object]));
  const silent = [...groups]
    .filter(([group]) => group !== undefined && !heard.has(group))
    .map(([processGroup, { metadata }]): Process => {
      const pod = podOf.get(processGroup);
      const obstacle = pod && obstacleOf(pod);
      return {
        ...place(processGroup),
        state: stateOfPod(pod, servers.length > 0),
        processGroup,
        processClass: metadata.labels?.[LABEL.processClass],
        errors: obstacle ? [obstacle] : [],
      };
    });
  const key = ({ zone, processGroup, address }: Process) => `${zone ? `1 ${zone}` : 2} ${processGroup} ${address}`;
  return [...reporting, ...silent].sort((a, b) => naturalOrder(key(a), key(b)));
}

function databaseOf({ status }: Reading) {
  if (!status?.figures) return undefined;
  const { servers: _servers, messages, ...figures } = status.figures;
  const recovery = status.cluster?.recovery_state;
  const complaints = status.client.messages?.map(({ name, description }) => description ?? name) ?? [];
  const recovering = recovery && recovery.name !== 'fully_recovered' ? [recovery.description ?? recovery.name] : [];
  return {
    available: isAvailable(status),
    faultTolerance: faultTolerance(status),
    coordinators: status.client.coordinators?.coordinators ?? [],
    ...figures,
    messages: [...new Set([...complaints, ...recovering, ...messages])],
  };
}

function readiness({ metadata, status }: Stored<ClusterObject>) {
  const ready = conditionOf(status, 'Ready');
  if (metadata.deletionTimestamp) return { ready: false, reason: 'Deleting', message: 'the cluster is being deleted' };
  if (ready && status?.observedGeneration === metadata.generation) {
    return { ready: ready.status === 'True', reason: ready.reason, message: ready.message };
  }
  const message = 'the operator has not seen the latest spec yet; if this lasts, check that it is running';
  return { ready: false, reason: 'NotObserved', message };
}

export function overviewOf(observed: Observed) {
  const { cluster, reading } = observed;
  const { metadata, status } = cluster;
  return {
    name: metadata.name,
    namespace: metadata.namespace,
    ...readiness(cluster),
    engine: status?.engine,
    version: status?.runningVersion,
    redundancyMode: status?.databaseConfiguration?.redundancy_mode,
    storageEngine: status?.databaseConfiguration?.storage_engine,
    conditions: status?.conditions ?? [],
    database: databaseOf(reading),
    databaseError: reading.error,
    processes: processesOf(observed),
    backups: observed.backups?.map((each) => summaryOf(each)).filter((each) => each.cluster === metadata.name),
  };
}

export type Overview = ReturnType<typeof overviewOf>;
