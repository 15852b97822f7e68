/**
 * Steps that turn TLS on or off. The record opens both listeners, and the steps for pods and parameters bring that to
 * the servers. The coordinators then move to the wanted kind of port, and only after that does the record close the other.
 */
import { isAvailable } from '../../admin/status.js';
import { POD } from '../../kube/kinds.js';
import { someOf } from '../../kube/plan.js';
import { hasCertificate, keyringPlanOf, mountsSecret } from '../certificates.js';
import { needsUpgrade } from '../changes.js';
import { confDigest } from '../conf.js';
import { unconverted } from '../coordinators.js';
import { databaseOf } from '../evidence.js';
import { isServing } from '../groups.js';
import { coordinatorListeners, listenersAt, listenersOf, wantedListeners } from '../listeners.js';
import { ANNOTATION } from '../names.js';
import { annotate } from '../objects.js';
import { evidenceOf, type Picture } from '../picture.js';
import { confStamp } from '../pod.js';
import { revised } from '../record.js';
import { gravely, waitFor, type Action, type Step } from '../step.js';
import { isMissingFor } from '../tracking.js';
import { recordOnVolumes } from './volumes.js';

const PATIENCE_SECONDS = 10;

function setConverting(picture: Picture, converting: boolean, message: string) {
  const [first, ...others] = recordOnVolumes(picture, revised(picture.record, { converting }));
  return first && gravely({ ...first, notice: { reason: 'Converting', message } }, ...others);
}

export const convert: Step = (picture) => {
  const { spec, record } = picture;
  const status = evidenceOf(picture);
  if (!status || !record.connectionString || record.unproven) return;
  const wanted = wantedListeners(spec);
  const arrived = coordinatorListeners(record.connectionString) === wanted;

  if (!record.converting) {
    const keyring = keyringPlanOf(picture);
    const uncertified = wanted === 'TLS' && keyring && (keyring.holds || !mountsSecret(picture));
    // Servers of an earlier release may be unable to talk to one with two listeners.
    if (arrived || uncertified || needsUpgrade(picture) || !databaseOf(picture)) return;
    return setConverting(picture, true, 'the servers are to listen both with and without TLS');
  }
  if (!arrived) {
    const late = unconverted(picture);
    const message = `waiting for both listeners on ${someOf(late)}`;
    return late.length > 0 && databaseOf(picture) ? waitFor('Converting', message) : undefined;
  }
  // The database need not be available: taking the edit back is also the way out of certificates that do not work.
  const { quorum_reachable, coordinators = [] } = status.client.coordinators ?? {};
  if (!quorum_reachable || listenersAt(coordinators.map(({ address }) => address)) !== wanted) return;
  return setConverting(picture, false, `the servers are to listen only ${wanted === 'TLS' ? 'with' : 'without'} TLS`);
};

/** Servers with the wrong listeners or peer rules run on, but out of the reach of `kill`. */
export const reviveServers: Step = (picture) => {
  const { cluster, spec, groups } = picture;
  const status = evidenceOf(picture);
  if (!status || spec.automationOptions?.killProcesses === false) return;
  const actions = groups.flatMap((group): Action[] => {
    const { pod, processClass, joined } = group;
    if (!pod || !isServing(pod) || !hasCertificate(pod) || joined) return [];
    if (isAvailable(status) && !isMissingFor(picture, group, PATIENCE_SECONDS)) return [];
    const notes = pod.metadata.annotations ?? {};
    const stamp = confStamp(picture, group);
    const attempt = `${stamp} ${cluster.metadata.generation} ${picture.record.revision ?? 0}`;
    if (notes[ANNOTATION.conf] !== stamp || notes[ANNOTATION.revived] === attempt) return [];
    const superseded = !notes[ANNOTATION.restarted]?.startsWith(stamp) && { [ANNOTATION.restarted]: null };
    const digest = confDigest(spec, processClass, listenersOf(picture));
    const afterwards = [annotate(POD, pod, { [ANNOTATION.revived]: attempt, ...superseded })];
    return [{ type: 'revive', pod, digest, afterwards, grave: true }];
  });
  return { actions };
};
