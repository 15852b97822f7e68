/** Names that running clusters and their clients depend on. None of them may change. */
import { formatAddress } from '../../server/protocol/address.js';

export const LABEL = {
  cluster: 'foundationdb.org/fdb-cluster-name',
  processClass: 'foundationdb.org/fdb-process-class',
  group: 'foundationdb.org/fdb-process-group-id',
  /** On the pods that fetch and try an image before an upgrade. */
  imageTrial: 'foundationdb.org/image-trial',
  /** On the pods of agents and of Jobs: the cluster that they connect to. */
  agentFor: 'foundationdb.org/agent-for',
  jobFor: 'foundationdb.org/job-for',
  /** The same on the pods of a replication, for either side. */
  source: 'foundationdb.org/source-cluster',
  destination: 'foundationdb.org/destination-cluster',
  /** On a ConfigMap with further authorities for the cluster to trust. */
  guests: 'foundationdb.org/trusted-authorities',
} as const;

export const ANNOTATION = {
  /** On a volume that was made before the database: the only kind that `configure new` may be sent over. */
  awaitingDatabase: 'foundationdb.org/awaiting-database',
  /** On volumes, since they outlive the resource. A pod has the connection string, image and version that it runs with. */
  connectionString: 'foundationdb.org/connection-string',
  engine: 'foundationdb.org/engine',
  image: 'foundationdb.org/image',
  version: 'foundationdb.org/version',
  /** The pod behind each coordinator that is named by IP. */
  coordinators: 'foundationdb.org/coordinators',
  /** While the servers listen both with and without TLS. */
  converting: 'foundationdb.org/converting',
  /** Counts the changes of the six above. Where volumes differ, the highest is right. */
  revision: 'foundationdb.org/revision',
  /** On a volume: the size that the spec last gave it, and one that it was refused. */
  size: 'foundationdb.org/size',
  refusedSize: 'foundationdb.org/refused-size',
  /** On pods and volumes: how many servers have their data there. */
  servers: 'foundationdb.org/servers',
  /** On pods and volumes: a digest of each setting that went into them. */
  builtFrom: 'foundationdb.org/built-from',
  /** On a pod that is known to have a cluster file. */
  seeded: 'foundationdb.org/has-cluster-file',
  /** On a pod whose servers have been seen in the database. */
  joined: 'foundationdb.org/has-joined',
  /** On a pod: which foundationdb.conf it has, and for which its servers were last restarted, and when. */
  conf: 'foundationdb.org/conf',
  restarted: 'foundationdb.org/restarted',
  /** On a pod: the engine of each storage server by its ID, where the database does not report it. */
  storageEngines: 'foundationdb.org/storage-engines',
  /** On a pod: the conf for which servers that had dropped out of the database were last ended. */
  revived: 'foundationdb.org/revived',
  /** On a pod: the latest authority that has been seen in its files, and when. */
  trusts: 'foundationdb.org/trusts',
  /** Put on a pod by a person, to have it recreated when that is safe. */
  recreate: 'foundationdb.org/recreate',
} as const;

export const CLUSTER_FILE_KEY = 'cluster-file';
export const AUTHORITIES_KEY = 'ca.pem';
export const START_SCRIPT_KEY = 'start.sh';

export const confKey = (processClass: string) => `${processClass}.conf`;
export const configMapName = (cluster: string) => `${cluster}-config`;
export const secretName = (cluster: string, role: 'authority' | 'server' | 'client') => `${cluster}-tls-${role}`;
export const volumeName = (pod: string) => `${pod}-data`;

export function podName(cluster: string, processClass: string, index: number): string {
  return `${cluster}-${processClass.replaceAll('_', '-')}-${index}`;
}

export function serviceDomain(cluster: string, namespace: string, dnsDomain: string): string {
  return `${cluster}.${namespace}.svc.${dnsDomain}`;
}

/** Server n of a pod listens on this plus 2n, and with TLS on the port below. */
export const BASE_PORT = 4499;

export function serverAddress(host: string, tls: boolean, server = 1): string {
  return formatAddress({ host, port: BASE_PORT + 2 * server - Number(tls), tls });
}
