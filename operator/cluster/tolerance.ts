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

/** Replaces the figure only where the status shows that every coordinator and every log is there. */
export function withTrueTolerance(picture: Picture, status: DatabaseStatus, mode: RedundancyMode): DatabaseStatus {
  if (!picture.record.converting || ENGINES[engineOf(picture.spec)].placesCoordinatorsOnEitherPort) return status;
  const coordinators = coordinatorsOf(picture);
  const misplaced = coordinators.filter(({ address, group }) =>
    group?.reported.some((server) => listenersAt([server.address]) !== listenersAt([address])),
  );
  const zones = new Set(coordinators.flatMap(({ group }) => (group && zoneOf(picture, group)) ?? []));
  const { recovery_state, data } = status.cluster ?? {};
  const whole =
    zones.size === coordinators.length &&
    unreachableCoordinators(status).length === 0 &&
    picture.groups.every(({ joined }) => joined) &&
    recovery_state?.name === 'fully_recovered';
  if (misplaced.length < 2 || !whole) return status;
  const replicas = data?.state?.min_replicas_remaining ?? 0;
  const tolerance = Math.min(MODES[mode].spares, replicas - 1, Math.floor((coordinators.length - 1) / 2));
  const fault_tolerance = {
    max_zone_failures_without_losing_availability: tolerance,
    max_zone_failures_without_losing_data: tolerance,
  };
  return { ...status, cluster: { ...status.cluster, fault_tolerance } };
}
