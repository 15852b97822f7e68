/**
 * Steps to another image. It is first pulled and tried on every node. One write of the record then commits the upgrade,
 * and from there the pods follow the record whatever becomes of the operator or the database.
 */
import type { V1Pod } from '@kubernetes/client-node';
import { canonicalHost, parseAddress } from '../../../server/protocol/address.js';
import { releaseLine } from '../../admin/engines.js';
import { POD } from '../../kube/kinds.js';
import { someOf } from '../../kube/plan.js';
import { CONTAINER, obstacleOf } from '../../kube/pods.js';
import { needsUpgrade, runningVersion } from '../changes.js';
import { databaseOf, objectionToStopping, type Database } from '../evidence.js';
import { ANNOTATION, LABEL } from '../names.js';
import type { Picture } from '../picture.js';
import { buildTrialPod, releaseAnnotations } from '../pod.js';
import { isDraft, revised } from '../record.js';
import { gravely, waitFor, type Action, type Step } from '../step.js';
import { create } from './objects.js';
import { recordOnVolumes } from './volumes.js';

/** Two images of the built-in engine say nothing of their protocols, so they are taken to differ. */
const canMix = (a?: string, b?: string) => a !== undefined && releaseLine(a) === releaseLine(b);

const isDowngrade = (picture: Picture) =>
  picture.version !== undefined && releaseLine(picture.version) < releaseLine(runningVersion(picture));

/** One for each node, by name. */
function trialPods(picture: Picture): Map<string, V1Pod> {
  if (!needsUpgrade(picture) || isDowngrade(picture)) return new Map();
  const byNode = new Map(
    picture.groups.filter(({ pod }) => pod?.spec?.nodeName).map((group) => [group.pod!.spec!.nodeName, group]),
  );
  return new Map(
    [...byNode.values()].map((group) => buildTrialPod(picture, group)).map((pod) => [pod.metadata!.name!, pod]),
  );
}

export const keepTrialPods: Step = (picture) => {
  const wanted = trialPods(picture);
  const actions: Action[] = [];
  for (const pod of picture.pods.filter(({ metadata }) => metadata.labels?.[LABEL.imageTrial])) {
    const keep = wanted.delete(pod.metadata.name) && pod.status?.phase !== 'Failed';
    if (!keep && !pod.metadata.deletionTimestamp) actions.push({ type: 'delete', kind: POD, object: pod });
  }
  return { actions: [...actions, ...[...wanted.values()].map((pod) => create(POD, pod))] };
};

/**
 * The clients that have no library for the new protocol. The operator's own, fdbcli and the agents, follow the upgrade.
 * The status lists a client under each of its libraries, and under its newest once more. It names 20 of each at most.
 */
function strandedClients({ spec, version, ownAddresses = [] }: Picture, { status }: Database): string[] {
  // An image without a version says nothing of what its clients need.
  if (version === undefined) return [];
  const ours = new Set(ownAddresses.map(canonicalHost));
  const spared = spec.automationOptions?.ignoreLogGroupsForUpgrade ?? [];
  // Agents give no version.
  const libraries = (status.cluster?.clients?.supported_versions ?? []).filter(
    ({ client_version }) => releaseLine(client_version) > 0,
  );
  const clientsOf = (some: typeof libraries) => some.flatMap(({ connected_clients }) => connected_clients ?? []);
  const prepared = new Set(
    clientsOf(libraries.filter(({ client_version }) => canMix(client_version, version))).map(({ address }) => address),
  );
  const named = clientsOf(libraries)
    .filter(
      ({ address, log_group = '' }) =>
        !prepared.has(address) && !ours.has(parseAddress(address)?.host) && !spared.includes(log_group),
    )
    .map(({ address, log_group }) => `${parseAddress(address)?.host} (log group ${log_group})`);
  const unnamed = libraries
    .filter(({ client_version }) => releaseLine(client_version) < releaseLine(version))
    .reduce(
      (sum, { max_protocol_count = 0, max_protocol_clients = [] }) =>
        sum + Math.max(max_protocol_count - max_protocol_clients.length, 0),
      0,
    );
  return [...new Set(named), ...(unnamed > 0 ? [`${unnamed} addresses that the status leaves out`] : [])];
}

export const commitUpgrade: Step = (picture) => {
  const { spec, record, image, version, pods, groups } = picture;
  if (!needsUpgrade(picture)) {
    const other = groups
      .flatMap(({ reported }) => reported)
      .find((each) => version && each.version && releaseLine(each.version) !== releaseLine(version));
    return other && waitFor('Upgrading', `spec.version is ${version}, and servers of ${image} report ${other.version}`);
  }
  if (isDowngrade(picture)) {
    return waitFor(
      'UnsupportedChange',
      `spec.version: ${version} cannot read the files of ${runningVersion(picture)}; put that back, or restore a backup into a new cluster`,
      true,
    );
  }
  if (spec.automationOptions?.killProcesses === false) {
    return waitFor(
      'HeldBack',
      `spec.automationOptions.killProcesses is false, which holds back the upgrade to ${image}`,
      true,
    );
  }
  const untried = [...trialPods(picture).keys()]
    .map((name) => pods.find(({ metadata }) => metadata.name === name))
    .filter((pod) => pod?.status?.phase !== 'Succeeded');
  const failure = untried.map((pod) => pod && obstacleOf(pod)).find(Boolean);
  if (failure)
    return waitFor('ImageCannotRun', `nothing is stopped for ${image}, which does not run: ${failure}`, true);
  if (untried.length > 0) return waitFor('PullingImage', `waiting for ${image} on ${untried.length} nodes`);
  const database = databaseOf(picture);
  if (!database) return;
  const stranded =
    canMix(record.version, version) || spec.ignoreUpgradabilityChecks ? [] : strandedClients(picture, database);
  if (stranded.length > 0) {
    return waitFor(
      'IncompatibleClients',
      `upgrade the clients at ${someOf(stranded)} for ${version}, or set spec.ignoreUpgradabilityChecks`,
      true,
    );
  }
  const objection = objectionToStopping(picture, database);
  if (objection) return waitFor('AwaitingSafety', `waiting to upgrade to ${image}: ${objection}`);
  const [first, ...others] = recordOnVolumes(picture, revised(record, { image, version }));
  return gravely(
    { ...first!, notice: { reason: 'Upgrading', message: `upgrading from ${record.image} to ${image}` } },
    ...others,
  );
};

/**
 * Servers that cannot talk to those of the recorded release restart together, in their own pods and so on nodes that
 * have the image. The database is down until enough of them have, so this waits for nothing.
 */
export const switchImages: Step = (picture) => {
  const { record, groups } = picture;
  const annotations = releaseAnnotations(picture);
  const actions = groups.flatMap(({ pod }): Action[] => {
    const notes = pod?.metadata.annotations ?? {};
    const stays = notes[ANNOTATION.image] === record.image || canMix(notes[ANNOTATION.version], record.version);
    if (!pod?.spec || pod.metadata.deletionTimestamp || isDraft(record) || !record.image || stays) return [];
    const containers = pod.spec.containers.map((each) =>
      each.name === CONTAINER ? { ...each, image: record.image } : each,
    );
    return [{ type: 'patch', kind: POD, object: pod, patch: { metadata: { annotations }, spec: { containers } } }];
  });
  return { actions, halt: actions.length > 0 };
};
