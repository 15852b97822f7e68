/**
 * Apple's status finds the zone of a coordinator by its server's first address. While servers have two listeners, it
 * takes the coordinators on the second for one zone, and reports no tolerance for a sound database.
 */
import { ENGINES } from '../admin/engines.js';
import { unreachableCoordinators, type DatabaseStatus } from '../admin/status.js';
import { engineOf } from '../api/cluster-defaults.js';
import { MODES, type RedundancyMode } from '../api/database-configuration.js';
import { coordinatorsOf } from './coordinators.js';
import { listenersAt } from './listeners.js';
import type { Picture } from './picture.js';
import { zoneOf } from './zones.js';

/** Works the figure out from the storage and the logs, where every coordinator is up in a zone of its own. */
export function withTrueTolerance(picture: Picture, status: DatabaseStatus, mode: RedundancyMode): DatabaseStatus {
  if (ENGINES[engineOf(picture.spec)].placesCoordinatorsOnEitherPort) return status;
  const coordinators = coordinatorsOf(picture);
  const misplaced = coordinators.filter(({ address, group }) =>
    group?.reported.some((server) => listenersAt([server.address]) !== listenersAt([address])),
  );
  const zones = new Set(coordinators.flatMap(({ group }) => (group && zoneOf(picture, group)) ?? []));
  const { recovery_state, data, logs = [], maintenance_zone } = status.cluster ?? {};
  const whole =
    zones.size === coordinators.length &&
    unreachableCoordinators(status).length === 0 &&
    logs.length > 0 &&
    maintenance_zone === undefined &&
    recovery_state?.name === 'fully_recovered';
  if (misplaced.length < 2 || !whole) return status;
  const replicas = data?.state?.min_replicas_remaining ?? 0;
  const tolerance = Math.min(
    MODES[mode].spares,
    replicas - 1,
    ...logs.map(({ log_fault_tolerance = -1 }) => log_fault_tolerance),
    Math.floor((coordinators.length - 1) / 2),
  );
  const fault_tolerance = {
    max_zone_failures_without_losing_availability: tolerance,
    max_zone_failures_without_losing_data: tolerance,
  };
  return { ...status, cluster: { ...status.cluster, fault_tolerance } };
}
