/** Steps that stop the plan where any change could do harm. */
import { ConnectionStringError, parseConnectionString } from '../../../server/protocol/cluster-file.js';
import { engineOf } from '../../api/cluster-defaults.js';
import { CLUSTER } from '../../kube/kinds.js';
import { controllerOf } from '../../kube/ownership.js';
import { haltFor, someOf } from '../../kube/plan.js';
import { ANNOTATION } from '../names.js';
import { domainOf } from '../objects.js';
import type { Step } from '../step.js';

export const obeySkip: Step = ({ spec }) =>
  spec.skip ? haltFor('Skipped', 'spec.skip is set, so nothing is changed', false) : undefined;

/** A cluster of the same name may have been deleted a moment ago. */
export const awaitPredecessor: Step = ({
  cluster,
  configMap,
  service,
  budget,
  networkPolicy,
  pods,
  volumes,
  record,
}) => {
  const doomed = volumes.filter((volume) => controllerOf(volume)?.kind === CLUSTER.kind);
  const owned = [configMap, service, budget, networkPolicy, ...pods, ...doomed].flatMap((object) => object ?? []);
  const leftovers = [
    ...owned.filter((object) => (controllerOf(object)?.uid ?? cluster.metadata.uid) !== cluster.metadata.uid),
    ...volumes.filter(({ metadata }) => metadata.deletionTimestamp && record.connectionString === undefined),
  ];
  if (leftovers.length === 0) return;
  const names = someOf(leftovers.map(({ metadata }) => metadata.name));
  return haltFor('AwaitingCleanUp', `waiting for the deletion of ${names}`, false);
};

/** Volumes that exist must belong to the database that the spec describes. */
export const protectVolumes: Step = (picture) => {
  const { record, spec } = picture;
  const refuse = (why: string) =>
    haltFor('ForeignVolumes', `${why}; or, to start afresh, delete both the resource and the volumes`);
  if (record.connectionString === undefined) {
    if (!record.created) return;
    return refuse(
      `the volumes may hold a database, but none names it: put its connection string in their annotation ${ANNOTATION.connectionString}`,
    );
  }
  if (record.engine && record.engine !== engineOf(spec)) {
    return refuse(
      `the volumes were written by the ${record.engine} engine: make the cluster again with that spec.engine`,
    );
  }
  try {
    // Copies of another cluster's volumes would join that cluster.
    const { coordinators } = parseConnectionString(record.connectionString);
    const stranger = coordinators.find((each) => each.includes('.svc.') && !each.includes(`.${domainOf(picture)}:`));
    if (stranger && !spec.seedConnectionString) {
      return refuse(
        `the volumes belong to the cluster of ${stranger}: use its name, namespace and DNS domain, or join it with spec.seedConnectionString`,
      );
    }
  } catch (error) {
    if (!(error instanceof ConnectionStringError)) throw error;
    return haltFor(
      'ForeignVolumes',
      `correct the annotation ${ANNOTATION.connectionString} of the volumes: ${error.message}`,
    );
  }
};

/** Groups are excluded by their IDs, so those of a cluster that joins a database must differ from the ones in it. */
export const requireOwnIds: Step = (picture) => {
  const { record, spec } = picture;
  if (!record.unproven || spec.processGroupIDPrefix || record.connectionString!.includes(`.${domainOf(picture)}:`))
    return;
  return haltFor(
    'InvalidSpec',
    'spec.processGroupIDPrefix: to join another database, make the cluster again with a prefix that no other part of it has',
  );
};
