// Look-ups that several parts of a status share.
import type { RoleReport } from '../../protocol/reports.js';
import type { Maintenance, Settings } from '../../protocol/settings.js';
import { VERSIONS_PER_SECOND } from '../../protocol/versions.js';
import type { StatusInput } from './input.js';

/** The reports of one kind of role, without those of roles that an ended generation has left behind. */
export function reportsOf<Role extends RoleReport['role']>({ reports, info }: StatusInput, role: Role) {
  const { commitProxies = [], grvProxies = [], distributor, ratekeeper } = info.roles ?? {};
  const current = new Set([...commitProxies, ...grvProxies, distributor, ratekeeper].map((endpoint) => endpoint?.id));
  return [...reports.values()]
    .flatMap((report) => report.roles)
    .filter((report): report is Extract<RoleReport, { role: Role }> => report.role === role)
    .filter(({ id }) => role === 'storage' || role === 'log' || current.has(id));
}

export function activeMaintenance({ wallTime }: StatusInput, settings?: Settings): Maintenance | undefined {
  return settings?.maintenance && settings.maintenance.until > wallTime ? settings.maintenance : undefined;
}

export function groupBy<T>(items: readonly T[], keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const group = groups.get(keyOf(item));
    if (group) group.push(item);
    else groups.set(keyOf(item), [item]);
  }
  return groups;
}

export const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

export const lagOf = (versions: number) => ({ seconds: versions / VERSIONS_PER_SECOND, versions });
