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
  /** These three are fixed together, before any server starts. */
  readonly connectionString?: string;
  readonly engine?: string;
  readonly image?: string;
}

export function recordOf(volumes: readonly V1PersistentVolumeClaim[], status?: ClusterStatus): DatabaseRecord {
  const notes = volumes.filter((each) => !each.metadata?.deletionTimestamp).map((each) => each.metadata?.annotations);
  const configured = status?.configured === true;
  const recorded = notes.find((each) => each?.[ANNOTATION.connectionString]);
  const fallback = configured ? status : undefined;
  return {
    created: configured || notes.some((each) => each?.[ANNOTATION.awaitingDatabase] !== 'true'),
    connectionString: recorded?.[ANNOTATION.connectionString] ?? fallback?.connectionString,
    engine: recorded?.[ANNOTATION.engine] ?? fallback?.engine,
    image: recorded?.[ANNOTATION.image] ?? fallback?.image,
  };
}

/** No server has started yet, so pods can still be replaced freely. */
export function isDraft(record: DatabaseRecord): boolean {
  return !record.created && record.connectionString === undefined;
}

/** The annotations that a volume must have. Null stands for one that it must not. */
export function recordAnnotations(record: DatabaseRecord, servers: number): Record<string, string | null> {
  if (record.connectionString === undefined) return {};
  return {
    [ANNOTATION.connectionString]: record.connectionString,
    [ANNOTATION.servers]: String(servers),
    ...(record.engine && { [ANNOTATION.engine]: record.engine }),
    ...(record.image && { [ANNOTATION.image]: record.image }),
    ...(record.created && { [ANNOTATION.awaitingDatabase]: null }),
  };
}
