/** What the steps that change a running database may take as proven. */
import type { V1Pod } from '@kubernetes/client-node';
import { faultTolerance, isAvailable, isFullyReplicated, serversIn, type DatabaseStatus } from '../admin/status.js';
import { isMode, MODES, type RedundancyMode } from '../api/database-configuration.js';
import type { Stored } from '../kube/client.js';
import { namesOf } from './groups.js';
import { evidenceOf, type Picture } from './picture.js';
import { withTrueTolerance } from './tolerance.js';

/** A storage server that is further behind cannot stand in for its team mates. */
const MOST_LAG_SECONDS = 30;

export interface Database {
  readonly status: DatabaseStatus;
  /** The mode in force. */
  readonly mode: RedundancyMode;
  /** A pod in which fdbcli reaches it. */
  readonly pod: Stored<V1Pod>;
}

/** The database, if a current status shows it available and with servers of this cluster. */
export function databaseOf(picture: Picture): Database | undefined {
  const status = evidenceOf(picture);
  const mode = status?.cluster?.configuration?.redundancy_mode;
  const joined = picture.groups.filter(({ joined }) => joined);
  const pod = (joined.find(({ wanted }) => wanted) ?? joined[0])?.pod;
  return picture.record.created && status && isAvailable(status) && isMode(mode) && pod
    ? { status: withTrueTolerance(picture, status, mode), mode, pod }
    : undefined;
}

/** Why the data could not spare a zone, if it could not. In `single` mode it never can, and no waiting helps. */
export function frailty({ status, mode }: Database): string | undefined {
  const { replicas, spares } = MODES[mode];
  if (!isFullyReplicated(status, replicas)) return 'the data is not fully replicated';
  if ((faultTolerance(status) ?? -1) < Math.min(spares, 1)) return 'the database could not bear the loss of a zone';
  const roles = serversIn(status).flatMap(({ roles }) => roles ?? []);
  if (roles.some(({ data_lag }) => (data_lag?.seconds ?? 0) > MOST_LAG_SECONDS))
    return 'a storage server is far behind';
}

/** Why no server may be stopped. A group that is down forbids it, whatever tolerance the database has regained. */
export function objectionToStopping({ groups }: Picture, database: Database): string | undefined {
  const down = groups.filter(({ joined }) => !joined);
  return down.length > 0 ? `servers are missing in ${namesOf(down)}` : frailty(database);
}
