/**
 * What is known of the database itself. It is kept on every volume, so that it lasts exactly as long as the data,
 * whatever happens to the resource or its status.
 */
import type { V1PersistentVolumeClaim } from '@kubernetes/client-node';
import type { ClusterStatus } from '../api/cluster.js';
import { ANNOTATION } from './names.js';

export interface DatabaseRecord {
  /** False only on proof: every volume says that it was made for a database still to come. */
  readonly created: boolean;
  /** The next four are fixed together, before any server starts. */
  readonly connectionString?: string;
  readonly engine?: string;
  readonly image?: string;
  /** Absent where the engine has one version only. */
  readonly version?: string;
  /** Where coordinators are named by IP: the name of the pod behind each, with commas between. */
  readonly coordinators?: string;
  /** The servers listen both with and without TLS, whichever the coordinators use. */
  readonly converting?: boolean;
  /** How often the record has changed. */
  readonly revision?: number;
  /** From a seed that no server has reached yet. It is not stored, so that a mistake in it can be corrected. */
  readonly unproven?: boolean;
}

export function recordOf(volumes: readonly V1PersistentVolumeClaim[], status?: ClusterStatus): DatabaseRecord {
  const notes = volumes.filter((each) => !each.metadata?.deletionTimestamp).map((each) => each.metadata?.annotations);
  const configured = status?.configured === true;
  const revisionOf = (each?: Record<string, string>) => Number(each?.[ANNOTATION.revision]) || 0;
  const [recorded] = notes
    .filter((each) => each?.[ANNOTATION.connectionString])
    .sort((a, b) => revisionOf(b) - revisionOf(a));
  const fallback = configured ? status : undefined;
  return {
    created: configured || notes.some((each) => each?.[ANNOTATION.awaitingDatabase] !== 'true'),
    connectionString: recorded?.[ANNOTATION.connectionString] ?? fallback?.connectionString,
    engine: recorded?.[ANNOTATION.engine] ?? fallback?.engine,
    image: recorded?.[ANNOTATION.image] ?? fallback?.image,
    version: recorded?.[ANNOTATION.version],
    coordinators: recorded?.[ANNOTATION.coordinators],
    converting: recorded?.[ANNOTATION.converting] === 'true',
    revision: revisionOf(recorded),
  };
}

export function revised(record: DatabaseRecord, change: Partial<DatabaseRecord>): DatabaseRecord {
  return { ...record, ...change, revision: (record.revision ?? 0) + 1 };
}

/** No server has started yet, so pods can still be replaced freely. */
export function isDraft(record: DatabaseRecord): boolean {
  return !record.created && record.connectionString === undefined;
}

/** The annotations that a volume must have. Null stands for one that it must not. */
export function recordAnnotations(record: DatabaseRecord, servers: number): Record<string, string | null> {
  if (record.connectionString === undefined || record.unproven) return {};
  return {
    [ANNOTATION.connectionString]: record.connectionString,
    [ANNOTATION.servers]: String(servers),
    ...(record.engine && { [ANNOTATION.engine]: record.engine }),
    ...(record.image && { [ANNOTATION.image]: record.image }),
    ...(record.version && { [ANNOTATION.version]: record.version }),
    ...(record.revision && { [ANNOTATION.revision]: String(record.revision) }),
    [ANNOTATION.coordinators]: record.coordinators ?? null,
    [ANNOTATION.converting]: record.converting ? 'true' : null,
    ...(record.created && { [ANNOTATION.awaitingDatabase]: null }),
  };
}
