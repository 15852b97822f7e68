/** Names each edit that no step carries out, so that it is never taken for done. */
import { parseConnectionString } from '../../../server/protocol/cluster-file.js';
import { ENGINES } from '../../admin/engines.js';
import { ROLES, sameStorageEngine } from '../../admin/fdbcli.js';
import { configurationOf, engineOf, modeOf, serversPerPodOf, sourceOf } from '../../api/cluster-defaults.js';
import { bytesOf } from '../../kube/quantity.js';
import { someOf } from '../../kube/plan.js';
import { editedSince } from '../built-from.js';
import type { Group } from '../groups.js';
import { volumeSettings, volumeSize } from '../objects.js';
import type { Picture } from '../picture.js';
import { podSettings } from '../pod.js';
import { isDraft } from '../record.js';
import type { Step } from '../step.js';

function* groupEdits(picture: Picture, group: Group): Generator<string> {
  const { spec, record } = picture;
  const { pod, volume, processClass } = group;
  const pathOf = (setting: string) =>
    setting === 'podTemplate' || setting === 'customParameters' || setting === 'volumeClaimTemplate'
      ? `spec.processes.${sourceOf(spec, processClass, setting)}.${setting}`
      : `spec.${setting}`;
  if (volume) {
    const resized = bytesOf(volume.spec?.resources?.requests?.storage) !== bytesOf(volumeSize(picture, group));
    if (resized || editedSince(volume, volumeSettings(picture, group)).length > 0) {
      yield `${pathOf('volumeClaimTemplate')} differs from the volumes of`;
    }
  }
  if (isDraft(record)) return;
  if (!group.wanted) yield `spec.processCounts.${processClass} asks for the removal of`;
  if (group.servers !== serversPerPodOf(spec, processClass)) {
    yield `spec.${processClass === 'storage' ? 'storage' : 'log'}ServersPerPod differs from`;
  }
  if (pod && !pod.metadata.deletionTimestamp) {
    for (const setting of editedSince(pod, podSettings(picture, group))) {
      yield `${setting === 'image' ? 'the image' : pathOf(setting)} needs a restart of`;
    }
  }
}

function* databaseEdits({ spec, record, image, reading }: Picture): Generator<string> {
  const { configuration: actual = {}, processes = {} } = reading?.status?.cluster ?? {};
  if (record.image && record.image !== image) {
    yield `the image (from spec.version, spec.mainContainer or the operator's own) is to be ${image}, and the servers run ${record.image}`;
  } else if (!ENGINES[engineOf(spec)].fixedVersion) {
    const release = (version = '') => version.split('-')[0];
    const other = Object.values(processes).find(({ version }) => version && release(version) !== release(spec.version));
    if (other) yield `spec.version is ${spec.version}, and the servers report ${other.version}`;
  }
  const wanted = configurationOf(spec);
  for (const key of ['redundancy_mode', 'storage_engine', ...ROLES] as const) {
    const [want, have] = [wanted[key], actual[key]];
    if (have === undefined || want === have) continue;
    if (key === 'storage_engine' && sameStorageEngine(String(want), String(have))) continue;
    yield `spec.databaseConfiguration.${key} is ${want}, and the database has ${have}`;
  }
  if (record.connectionString) {
    const [have, want] = [
      parseConnectionString(record.connectionString).coordinators.length,
      modeOf(spec).coordinators,
    ];
    if (have < want) yield `${wanted.redundancy_mode} needs ${want} coordinators, and the database has ${have}`;
  }
}

export const reportPendingEdits: Step = (picture) => {
  const podsByEdit = new Map<string, string[]>();
  for (const group of picture.groups) {
    for (const edit of groupEdits(picture, group))
      podsByEdit.set(edit, [...(podsByEdit.get(edit) ?? []), group.podName]);
  }
  const edits = [...databaseEdits(picture), ...[...podsByEdit].map(([edit, pods]) => `${edit} ${someOf(pods)}`)];
  if (edits.length === 0) return;
  const message = `this release cannot carry out the edit, so undo it or make the change by hand: ${edits.join('; ')}`;
  return { holds: [{ reason: 'UnsupportedChange', message, warning: true }] };
};
