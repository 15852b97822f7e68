/** What is wrong with a spec that the API server has let through. */
import { ConnectionStringError, parseConnectionString } from '../../server/protocol/cluster-file.js';
import { ENGINES, releaseLine, storageEngineIn } from '../admin/engines.js';
import {
  configurationOf,
  coordinatorClassesOf,
  engineOf,
  faultDomainOf,
  modeOf,
  podCountsOf,
  settingOf,
  sourceOf,
} from '../api/cluster-defaults.js';
import { clusterSpec, type ClusterSpec } from '../api/cluster.js';
import { unsupportedFields, type Problem, type UnsupportedField } from '../api/fields.js';
import { PROCESS_CLASSES, type ProcessClass } from '../api/processes.js';
import { CONTAINER } from '../kube/pods.js';
import { scheduleProblem } from '../kube/schedule.js';
import { TLS_VOLUME } from '../tls/mounts.js';
import { NODE_LABEL, staysWhole, variablesIn } from './conf.js';
import { templateImages } from './image.js';
import { podName } from './names.js';
import { MOUNTS, POD_VARIABLES } from './pod.js';
import { tlsProblems } from './tls-checks.js';
import { zoneSourceOf } from './zones.js';

const ZONE_PER_KUBERNETES = 'foundationdb.org/kubernetes-cluster';

export function gapsOf(spec: ClusterSpec): UnsupportedField[] {
  const gaps = unsupportedFields(clusterSpec, spec, 'spec');
  const add = (path: string, blocking = true) => gaps.push({ path, blocking });
  if (ENGINES[engineOf(spec)].fixedVersion && spec.version) add('spec.version (with the Builtin engine)', false);
  if (faultDomainOf(spec) === ZONE_PER_KUBERNETES) add(`spec.faultDomain.key (${ZONE_PER_KUBERNETES})`);
  if (!zoneSourceOf(spec)) add(`spec.faultDomain.valueFrom (other than spec.nodeName or $${NODE_LABEL}<KEY>)`);
  return gaps;
}

export function problemsIn(name: string, spec: ClusterSpec): Problem[] {
  const counts = podCountsOf(spec);
  const classes = PROCESS_CLASSES.filter((processClass) => counts[processClass] > 0);
  const problems = [
    ...databaseProblems(spec, counts),
    ...tlsProblems(name, spec),
    ...scheduleProblem('spec.snapshots.schedule', spec.snapshots?.schedule),
    ...classes.flatMap((each) => [...parameterProblems(spec, each), ...templateProblems(spec, each)]),
    // Replacing every group takes the numbers up to twice the count.
    ...classes
      .filter((each) => podName(name, each, 2 * counts[each]).length > 63)
      .map((each) => ({
        path: `spec.processCounts.${each}`,
        message: 'the names of these pods would be longer than 63 characters; give the cluster a shorter name',
      })),
  ];
  // Classes that share the general settings share their problems.
  return [...new Map(problems.map((problem) => [problem.path + problem.message, problem])).values()];
}

function* databaseProblems(spec: ClusterSpec, counts: Record<ProcessClass, number>): Generator<Problem> {
  const engine = engineOf(spec);
  const { storageEngines, fixedVersion } = ENGINES[engine];
  const { storage_engine, redundancy_mode } = configurationOf(spec);
  if (storageEngines && !storageEngines.includes(storage_engine)) {
    const message = `the ${engine} engine has no ${storage_engine}; use one of ${storageEngines.join(', ')}`;
    yield { path: 'spec.databaseConfiguration.storage_engine', message };
  }
  if (releaseLine(fixedVersion ?? spec.version) < releaseLine('7.1')) {
    yield { path: 'spec.version', message: 'use 7.1 or later, which can have DNS names in the cluster file' };
  } else if (!storageEngines && !storageEngineIn(spec.version, storage_engine)) {
    yield { path: 'spec.databaseConfiguration.storage_engine', message: `${spec.version} has no ${storage_engine}` };
  }
  const stateful = coordinatorClassesOf(spec).reduce((sum, each) => sum + counts[each], 0);
  const { coordinators } = modeOf(spec);
  if (stateful < coordinators && !spec.seedConnectionString) {
    const message = `${redundancy_mode} needs ${coordinators} pods with volumes for its coordinators, and there are ${stateful}; add storage or log pods`;
    yield { path: spec.coordinatorSelection?.length ? 'spec.coordinatorSelection' : 'spec.processCounts', message };
  }
  try {
    if (spec.seedConnectionString) parseConnectionString(spec.seedConnectionString);
  } catch (error) {
    if (!(error instanceof ConnectionStringError)) throw error;
    yield { path: 'spec.seedConnectionString', message: error.message };
  }
  if (templateImages(spec).length > 1) {
    yield { path: 'spec.processes', message: `every class must run the same image in the ${CONTAINER} container` };
  }
}

function mainContainer(spec: ClusterSpec, processClass: ProcessClass) {
  return settingOf(spec, processClass, 'podTemplate')?.spec?.containers?.find(({ name }) => name === CONTAINER);
}

function* parameterProblems(spec: ClusterSpec, processClass: ProcessClass): Generator<Problem> {
  const container = mainContainer(spec, processClass);
  const known = [...POD_VARIABLES, ...(container?.env ?? []).map(({ name }) => name)];
  const taken = new Set([
    ...(spec.dataCenter ? ['locality_dcid'] : []),
    ...(spec.dataHall ? ['locality_data_hall'] : []),
  ]);
  for (const [index, parameter] of (settingOf(spec, processClass, 'customParameters') ?? []).entries()) {
    const path = `spec.processes.${sourceOf(spec, processClass, 'customParameters')}.customParameters[${index}]`;
    const name = parameter.split('=')[0]!.trim().toLowerCase().replaceAll('-', '_');
    if (taken.has(name)) yield { path, message: `${name} is set twice; keep one` };
    taken.add(name);
    if (!staysWhole(parameter)) {
      yield {
        path,
        message: 'write the value without quotes around it, and with no # or ; at its start or after a space',
      };
    }
    const unknown = variablesIn(parameter).find((each) => !known.includes(each) && !each.startsWith(NODE_LABEL));
    if (unknown && !container?.envFrom) {
      yield { path, message: `$${unknown} is not set; add it to the env of the ${CONTAINER} container` };
    }
  }
}

function* templateProblems(spec: ClusterSpec, processClass: ProcessClass): Generator<Problem> {
  const base = `spec.processes.${sourceOf(spec, processClass, 'podTemplate')}.podTemplate.spec`;
  const pod = settingOf(spec, processClass, 'podTemplate')?.spec ?? {};
  const container = mainContainer(spec, processClass);
  const main = `containers[${CONTAINER}]`;
  const clashes = [
    ...['hostname', 'subdomain'].filter((key) => pod[key]),
    ...(pod.restartPolicy && pod.restartPolicy !== 'Always' ? ['restartPolicy'] : []),
    ...(pod.volumes ?? [])
      .filter(({ name }) => Object.hasOwn(MOUNTS, name) || name === TLS_VOLUME)
      .map(({ name }) => `volumes[${name}]`),
    ...['command', 'args'].filter((key) => container?.[key]).map((key) => `${main}.${key}`),
    ...(container?.env ?? [])
      .filter(({ name }) => POD_VARIABLES.some((ours) => ours === name))
      .map(({ name }) => `${main}.env[${name}]`),
    // A mount over or inside the data folder would put the data where it is not kept.
    ...(container?.volumeMounts ?? [])
      .filter(({ mountPath }) => `${mountPath}/`.startsWith(`${MOUNTS.data}/`))
      .map(({ name }) => `${main}.volumeMounts[${name}]`),
  ];
  for (const clash of clashes) yield { path: `${base}.${clash}`, message: 'the operator sets this itself; remove it' };
}
