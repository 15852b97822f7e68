/** Steps that keep the database's configuration and coordinators in line with the spec. */
import { serversIn, storageEngineOf } from '../../admin/status.js';
import { MODES } from '../../api/database-configuration.js';
import { configurationEdits, describeSettings, wantedConfiguration } from '../changes.js';
import {
  coordinatorAddress,
  coordinatorsOf,
  foreignCoordinators,
  pickCoordinators,
  shortageFor,
} from '../coordinators.js';
import { databaseOf, type Database } from '../evidence.js';
import { namesOf, type Group } from '../groups.js';
import type { Picture } from '../picture.js';
import { gravely, waitFor, type Step } from '../step.js';
import { hasOtherStorageEngine, noteStorageEngines } from '../storage-engines.js';
import { isMissingFor } from '../tracking.js';

/** Longer than a pod takes to come back: every client has to learn of new coordinators. */
const COORDINATOR_PATIENCE_SECONDS = 120;

/** The groups that can be given work. */
export function dependable({ groups }: Picture): Group[] {
  return groups.filter(
    ({ wanted, joined, reported }) => wanted && joined && !reported.some(({ excluded }) => excluded),
  );
}

/**
 * A database may have servers of several clusters. It is led by the one that has the coordinators, and the lead passes
 * on when those are excluded, so that two never undo each other's changes.
 */
export function leads(picture: Picture, { status }: Database): boolean {
  const foreign = foreignCoordinators(picture);
  if (2 * foreign.length < coordinatorsOf(picture).length) return true;
  const serving = serversIn(status).filter(({ roles }) => roles?.some(({ role }) => role === 'coordinator'));
  return serving.length > 0 && serving.every(({ excluded }) => excluded);
}

export const configureDatabase: Step = (picture) => {
  const { spec, groups } = picture;
  const database = databaseOf(picture);
  if (!database) return;
  const settings = configurationEdits(picture);
  const words = describeSettings(settings);
  const { redundancy_mode, storage_engine } = wantedConfiguration(picture);
  if (!words) {
    const behind = groups.filter((group) => hasOtherStorageEngine(group, storage_engine));
    return behind.length > 0
      ? waitFor('Migrating', `waiting for ${namesOf(behind)} to move to ${storage_engine}`)
      : undefined;
  }
  if (spec.automationOptions?.configureDatabase === false) {
    return waitFor(
      'HeldBack',
      `spec.automationOptions.configureDatabase is false, so it is for you to configure ${words}`,
      true,
    );
  }
  if (!leads(picture, database)) {
    return waitFor('HeldBack', `the coordinators are not this cluster's, so it does not configure ${words}`, true);
  }
  const shortage = settings.redundancy_mode && shortageFor(picture, redundancy_mode, dependable(picture));
  if (shortage) return waitFor('AwaitingZones', `waiting to change the mode: ${shortage}`);
  const former = settings.storage_engine && storageEngineOf(database.status);
  const notes = former ? groups.flatMap((group) => noteStorageEngines(group, former)) : [];
  if (notes.length > 0) return gravely(...notes);
  const notice = { reason: 'Configured', message: `configured ${words}` };
  return gravely({ type: 'configure', pod: database.pod, settings, notice });
};

export const keepCoordinators: Step = (picture) => {
  const database = databaseOf(picture);
  if (!database || !leads(picture, database)) return;
  const present = coordinatorsOf(picture);
  const sound = present.flatMap(({ address, group }) =>
    group?.wanted &&
    !isMissingFor(picture, group, COORDINATOR_PATIENCE_SECONDS) &&
    (!group.joined || address === coordinatorAddress(picture, group))
      ? [group]
      : [],
  );
  const needed = MODES[database.mode].coordinators;
  // One that is away has no hall to show, so the spread is judged only when all are there.
  const spread =
    sound.some(({ joined }) => !joined) || pickCoordinators(picture, database.mode, sound).length === needed;
  if (present.length === needed && sound.length === needed && spread) return;
  const chosen = pickCoordinators(
    picture,
    database.mode,
    dependable(picture),
    present.flatMap(({ group }) => group ?? []),
  );
  if (chosen.length < needed) {
    const message = `waiting to change the coordinators: ${needed} are needed, each in its own zone, and ${chosen.length} can be found`;
    return picture.groups.every(({ wanted, joined }) => joined || !wanted)
      ? waitFor('TooFewZones', message, true)
      : waitFor('AwaitingZones', message);
  }
  return gravely({
    type: 'changeCoordinators',
    pod: database.pod,
    addresses: chosen.map((group) => coordinatorAddress(picture, group)),
    notice: {
      reason: 'CoordinatorsChanged',
      message: `the coordinators are ${chosen.map(({ podName }) => podName).join(', ')}`,
    },
  });
};
