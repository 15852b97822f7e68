/** The differences between a cluster and its spec. The steps close them, and `pendingChanges` puts them in words. */
import { sameStorageEngine, storageEngineIn } from '../admin/engines.js';
import { ROLES, type Configuration } from '../admin/fdbcli.js';
import { storageEngineOf } from '../admin/status.js';
import { configurationOf, modeOf } from '../api/cluster-defaults.js';
import { bytesOf } from '../kube/quantity.js';
import { volumeSize } from './built-from.js';
import { confDigest } from './conf.js';
import { coordinatorsOf, foreignCoordinators } from './coordinators.js';
import { namesOf, outdatedBy, type Group } from './groups.js';
import { coordinatorListeners, listenersOf, wantedListeners } from './listeners.js';
import type { Picture } from './picture.js';
import { podEdits } from './pod.js';
import { isDraft } from './record.js';

/** A record that was rebuilt from the status has no version. */
export const runningVersion = ({ record, cluster }: Picture) => record.version ?? cluster.status?.runningVersion;

/** The spec's configuration in the words of the running release. A storage engine that this lacks waits for the upgrade. */
export function wantedConfiguration(picture: Picture) {
  const wanted = configurationOf(picture.spec);
  const word = storageEngineIn(runningVersion(picture), wanted.storage_engine);
  return { ...wanted, storage_engine: word ?? storageEngineOf(picture.reading?.status) ?? wanted.storage_engine };
}

/** The settings that the database does not report as the spec has them. */
export function configurationEdits(picture: Picture): Partial<Configuration> {
  const { reading } = picture;
  const actual = reading?.status?.cluster?.configuration;
  if (!actual?.redundancy_mode) return {};
  const wanted = wantedConfiguration(picture);
  const keys = (['redundancy_mode', 'storage_engine', ...ROLES] as const).filter((key) =>
    key === 'storage_engine'
      ? !sameStorageEngine(wanted[key], storageEngineOf(reading?.status) ?? '')
      : wanted[key] !== actual[key],
  );
  return Object.fromEntries(keys.map((key) => [key, wanted[key]]));
}

export function describeSettings(settings: Partial<Configuration>): string {
  return Object.entries(settings)
    .map(([key, value]) => `${key}=${value}`)
    .join(' ');
}

export function needsUpgrade({ record, image, version }: Picture): boolean {
  return record.image !== undefined && (record.image !== image || (record.version ?? version) !== version);
}

/** The groups whose pods must be made again. */
export function toRecreate(picture: Picture): Group[] {
  return picture.groups.filter(
    (group) => group.wanted && !group.pod?.metadata.deletionTimestamp && podEdits(picture, group).length > 0,
  );
}

/** The groups that keep their pods, and have servers that run with earlier parameters. */
export function toRestart(picture: Picture): Group[] {
  const listeners = listenersOf(picture);
  return picture.groups.filter(
    (group) =>
      group.wanted &&
      group.reported.some(
        ({ locality }) => locality?.conf_digest !== confDigest(picture.spec, group.processClass, listeners),
      ) &&
      podEdits(picture, group).length === 0,
  );
}

/** The groups whose volumes are smaller than the spec says, though they may have been asked to grow. */
export function toGrow({ groups, spec }: Picture): Group[] {
  return groups.filter(({ wanted, volume, processClass }) => {
    const size = volume?.status?.capacity?.storage ?? volume?.spec?.resources?.requests?.storage;
    return wanted && bytesOf(size) < bytesOf(volumeSize(spec, processClass));
  });
}

function causeOfRemoval({ spec }: Picture, group: Group): string {
  if (group.removal === 'Outdated') return `${outdatedBy(spec, group)} changed`;
  const causes = {
    Requested: 'on request',
    Failed: 'failed',
    Surplus: 'beyond the count',
    VolumeDeleted: 'volume deleted',
  };
  return causes[group.removal!];
}

function conversion({ spec, record: { connectionString, converting } }: Picture): string[] {
  const wanted = wantedListeners(spec);
  const arrived = coordinatorListeners(connectionString ?? '') === wanted;
  if (connectionString === undefined || (arrived && !converting)) return [];
  const work = [
    ...(converting ? [] : ['open both listeners']),
    ...(arrived ? [] : ['move the coordinators']),
    'close the old listener',
  ];
  return [`turn TLS ${wanted === 'TLS' ? 'on' : 'off'} (${work.join(', ')})`];
}

/** All that the operator has yet to do, in its order. */
export function pendingChanges(picture: Picture): string[] {
  const { spec, groups, record, image, pods } = picture;
  if (spec.hibernate) return pods.length > 0 ? ['stop every pod and keep the volumes'] : [];
  const about = (some: readonly Group[], say: (names: string) => string) =>
    some.length > 0 ? [say(namesOf(some))] : [];
  const byCause = (some: readonly Group[], cause: (group: Group) => string, say: (names: string) => string) =>
    [...new Set(some.map(cause))].flatMap((each) =>
      about(
        some.filter((group) => cause(group) === each),
        (names) => `${say(names)} (${each})`,
      ),
    );
  const settings = describeSettings(configurationEdits(picture));
  const coordinators = foreignCoordinators(picture).length > 0 ? [] : coordinatorsOf(picture);
  const moving =
    coordinators.some(({ group }) => !group?.wanted) || ![0, modeOf(spec).coordinators].includes(coordinators.length);
  return [
    ...about(
      groups.filter(({ wanted, pod, volume }) => wanted && !pod && !volume),
      (names) => `add ${names}`,
    ),
    ...about(
      groups.filter(({ wanted, pod, volume }) => wanted && !pod && volume),
      (names) => `start ${names}`,
    ),
    ...(record.created ? [] : [`create a ${configurationOf(spec).redundancy_mode} database`]),
    ...about(toGrow(picture), (names) => `grow the volumes of ${names}`),
    ...conversion(picture),
    ...(settings ? [`configure ${settings}`] : []),
    ...(moving ? ['change the coordinators'] : []),
    ...byCause(
      groups.filter(({ wanted }) => !wanted),
      (group) => causeOfRemoval(picture, group),
      (names) => `${isDraft(record) ? '' : 'drain and '}remove ${names}`,
    ),
    ...(needsUpgrade(picture) ? [`pull ${image} and upgrade to it`] : []),
    ...byCause(
      toRecreate(picture),
      (group) => podEdits(picture, group).join(', '),
      (names) => `recreate ${names}, zone by zone`,
    ),
    ...about(toRestart(picture), (names) => `restart the servers of ${names} together`),
  ];
}
