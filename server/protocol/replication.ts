import type { Locality } from './process.js';

/** A team has `zones` members, each in a zone of its own, in each of `groups` values of the locality `groupBy`. */
export interface Policy {
  readonly zones: number;
  readonly groups: number;
  readonly groupBy?: 'data_hall' | 'dcid';
}

const across = (zones: number): Policy => ({ zones, groups: 1 });

export const REDUNDANCY_MODES = {
  single: { storage: across(1), log: across(1) },
  double: { storage: across(2), log: across(2) },
  triple: { storage: across(3), log: across(3) },
  three_data_hall: {
    storage: { zones: 1, groups: 3, groupBy: 'data_hall' },
    log: { zones: 2, groups: 2, groupBy: 'data_hall' },
  },
  three_datacenter: {
    storage: { zones: 2, groups: 3, groupBy: 'dcid' },
    log: { zones: 2, groups: 2, groupBy: 'dcid' },
  },
} as const satisfies Record<string, { storage: Policy; log: Policy }>;

export type RedundancyMode = keyof typeof REDUNDANCY_MODES;

export const teamSize = (policy: Policy): number => policy.zones * policy.groups;

/** A team that satisfies the policy, favouring earlier candidates, or undefined if they hold none. */
export function selectTeam<T extends { readonly locality: Locality }>(
  policy: Policy,
  candidates: readonly T[],
): T[] | undefined {
  const groups = new Map<string, Map<string, T>>();
  for (const candidate of candidates) {
    const name = policy.groupBy ? candidate.locality[policy.groupBy] : '';
    if (name === undefined) continue;
    const zones = groups.get(name) ?? new Map<string, T>();
    groups.set(name, zones);
    const zone = candidate.locality.zoneid;
    if (zones.size < policy.zones && !zones.has(zone)) zones.set(zone, candidate);
  }
  const complete = [...groups.values()].filter((zones) => zones.size === policy.zones).slice(0, policy.groups);
  return complete.length === policy.groups ? complete.flatMap((zones) => [...zones.values()]) : undefined;
}
