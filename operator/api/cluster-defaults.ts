/** What a cluster's spec means where it is silent. The CRD carries no defaults, so a stored spec is what was written. */
import { ZONE_PER_NODE, type ClusterSpec, type EngineName } from './cluster.js';
import { DEFAULT_MODE, MODES } from './database-configuration.js';
import { PROCESS_CLASSES, STATEFUL_CLASSES, type ProcessClass, type ProcessSettings } from './processes.js';

export const DEFAULT_VOLUME_SIZE = '128G';

export function engineOf(spec: ClusterSpec): EngineName {
  return spec.engine ?? (spec.version === undefined ? 'Builtin' : 'Apple');
}

export function faultDomainOf(spec: ClusterSpec): string {
  return spec.faultDomain?.key || ZONE_PER_NODE;
}

export function dnsDomainOf(spec: ClusterSpec): string {
  return spec.routing?.dnsDomain ?? 'cluster.local';
}

export function configurationOf({ databaseConfiguration: given = {} }: ClusterSpec) {
  const mode = given.redundancy_mode ?? DEFAULT_MODE;
  // As fdbcli splits them: a quarter hand out read versions, at least one and at most four.
  const proxies = given.proxies || 3;
  const grvShare = Math.min(Math.max(Math.floor(proxies / 4), 1), 4);
  return {
    redundancy_mode: mode,
    storage_engine: given.storage_engine ?? 'ssd',
    logs: given.logs || MODES[mode].logs,
    commit_proxies: given.commit_proxies || Math.max(proxies - grvShare, 1),
    grv_proxies: given.grv_proxies || grvShare,
    resolvers: given.resolvers || 1,
  };
}

export function modeOf(spec: ClusterSpec) {
  return MODES[configurationOf(spec).redundancy_mode];
}

/** By default there is a pod for each role that has no class of its own, and a spare for each zone that may fail. */
export function podCountsOf(spec: ClusterSpec): Record<ProcessClass, number> {
  const { logs, commit_proxies, grv_proxies, resolvers } = configurationOf(spec);
  const { spares } = modeOf(spec);
  const given = (name: ProcessClass) => Math.max(spec.processCounts?.[name] ?? 0, 0);
  const homeless = (roles: number, ...classes: ProcessClass[]) =>
    Math.max(roles - classes.reduce((sum, name) => sum + given(name), 0), 0);
  const withSpares = (roles: number) => roles && roles + spares;
  const singletons: ProcessClass[] = ['cluster_controller', 'master', 'ratekeeper', 'data_distributor'];
  const defaults: Partial<Record<ProcessClass, number>> = {
    storage: spec.databaseConfiguration?.storage || 2 * spares + 1,
    log: withSpares(homeless(logs, 'transaction')),
    stateless: withSpares(
      singletons.filter((name) => given(name) === 0).length +
        homeless(resolvers, 'resolution') +
        homeless(commit_proxies + grv_proxies, 'commit_proxy', 'grv_proxy', 'proxy'),
    ),
  };
  const count = (name: ProcessClass) => (spec.processCounts?.[name] ? given(name) : (defaults[name] ?? 0));
  return Object.fromEntries(PROCESS_CLASSES.map((name) => [name, count(name)])) as Record<ProcessClass, number>;
}

export function serversPerPodOf(spec: ClusterSpec, processClass: ProcessClass): number {
  if (processClass === 'storage') return spec.storageServersPerPod || 1;
  return ((processClass === 'log' || processClass === 'transaction') && spec.logServersPerPod) || 1;
}

/** The key of `spec.processes` from which a class takes a setting. */
export function sourceOf(spec: ClusterSpec, processClass: ProcessClass, setting: keyof ProcessSettings): string {
  return spec.processes?.[processClass]?.[setting] === undefined ? 'general' : processClass;
}

export function settingOf<K extends keyof ProcessSettings>(
  spec: ClusterSpec,
  processClass: ProcessClass,
  setting: K,
): ProcessSettings[K] | undefined {
  return spec.processes?.[sourceOf(spec, processClass, setting)]?.[setting];
}

export function usesDnsNames(spec: ClusterSpec): boolean {
  return spec.routing?.useDNSInClusterFile !== false;
}

/** The best first. */
export function coordinatorClassesOf({ coordinatorSelection = [] }: ClusterSpec): readonly ProcessClass[] {
  if (coordinatorSelection.length === 0) return STATEFUL_CLASSES;
  const ranked = coordinatorSelection.toSorted((a, b) => (b.priority ?? 0) - (a.priority ?? 0));
  return [...new Set(ranked.flatMap(({ processClass }) => STATEFUL_CLASSES.filter((each) => each === processClass)))];
}

export function failurePolicyOf(spec: ClusterSpec): { readonly budget: number; readonly afterSeconds: number } {
  const given = spec.automationOptions?.replacements;
  return {
    budget: given?.enabled ? (given.maxConcurrentReplacements ?? 1) : 0,
    afterSeconds: given?.failureDetectionTimeSeconds ?? 7200,
  };
}
