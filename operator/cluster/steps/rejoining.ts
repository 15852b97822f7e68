/** Steps for servers that cannot find the coordinators by the cluster file that they have. */
import { formatConnectionString, parseConnectionString } from '../../../server/protocol/cluster-file.js';
import { isAvailable } from '../../admin/status.js';
import { POD } from '../../kube/kinds.js';
import { coordinatorsOf, hasMoved } from '../coordinators.js';
import { databaseOf } from '../evidence.js';
import { isServing, type Group } from '../groups.js';
import { ANNOTATION, serverAddress } from '../names.js';
import { annotate } from '../objects.js';
import { evidenceOf } from '../picture.js';
import { revised } from '../record.js';
import { gravely, type Action, type Step } from '../step.js';
import { isMissingFor } from '../tracking.js';
import { recordOnVolumes } from './volumes.js';

const PATIENCE_SECONDS = 10;

const keyOf = (connectionString = '') => connectionString.split('@')[0];
const fileOf = ({ pod }: Group) => pod?.metadata.annotations?.[ANNOTATION.connectionString];

/** With coordinators on new IPs there may be no quorum to agree on a change. They keep their state, so the file is corrected. */
export const followAddresses: Step = (picture) => {
  const { record } = picture;
  const status = evidenceOf(picture);
  const present = coordinatorsOf(picture);
  const quorum = status?.client.coordinators?.quorum_reachable;
  const moved = present.filter(hasMoved);
  // Another pod may answer at an old address, so a quorum that answers need not be the right one.
  if (!status || isAvailable(status) || moved.length === 0 || (quorum && 2 * moved.length < present.length)) return;
  const coordinators = present.map((each) =>
    moved.includes(each) ? serverAddress(each.group!.pod!.status!.podIP!, each.address.endsWith(':tls')) : each.address,
  );
  if (new Set(coordinators).size < coordinators.length) return;
  const connectionString = formatConnectionString({ ...parseConnectionString(record.connectionString!), coordinators });
  return gravely(...recordOnVolumes(picture, revised(record, { connectionString })));
};

/** Servers follow a change of coordinators by themselves, but only while they can reach the old ones. */
export const rejoinPods: Step = (picture) => {
  const { record, groups } = picture;
  const { connectionString } = record;
  const status = evidenceOf(picture);
  if (!status || !connectionString) return;
  const behind = groups.filter((group) => isServing(group.pod) && fileOf(group) !== connectionString);
  const note = ({ pod }: Group) => annotate(POD, pod!, { [ANNOTATION.connectionString]: connectionString });
  const rejoin = (group: Group): Action => ({
    type: 'rejoin',
    pod: group.pod!,
    connectionString,
    afterwards: [note(group)],
    notice: { reason: 'ClusterFileCorrected', message: `gave pod ${group.podName} the present coordinators` },
    grave: true,
  });
  if (!isAvailable(status)) {
    // Without a database to ask, a file that names other coordinators may be newer than the record.
    // That is no help where it names them by IPs at which they are not.
    const stranded = record.unproven || (record.coordinators && !status.client.coordinators?.quorum_reachable);
    const wrong = behind.filter((group) => stranded || keyOf(fileOf(group)) === keyOf(connectionString));
    return { actions: wrong.map(rejoin) };
  }
  if (!databaseOf(picture)) return;
  const lost = behind.filter((group) => group.reported.length === 0 && isMissingFor(picture, group, PATIENCE_SECONDS));
  return { actions: [...lost.map(rejoin), ...behind.filter(({ joined }) => joined).map(note)] };
};
