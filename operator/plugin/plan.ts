/** `plan`: the controller's own steps, run on what exists with the spec that a file would give. */
import { Command } from 'commander';
import { DEFAULT_IMAGE } from '../admin/engines.js';
import { isAvailable } from '../admin/status.js';
import { clusterSpec } from '../api/cluster.js';
import { CLUSTER_CRAFT } from '../cluster/act.js';
import { pendingChanges } from '../cluster/changes.js';
import { imageOf } from '../cluster/image.js';
import { listLive, observeLive } from '../cluster/observe.js';
import { pictureOf, type Facts } from '../cluster/picture.js';
import { planFor } from '../cluster/plan.js';
import { describeAction } from '../kube/actions.js';
import type { Stored } from '../kube/client.js';
import { CLUSTER, POD, type ClusterObject } from '../kube/kinds.js';
import { someOf } from '../kube/plan.js';
import { ManifestError, readManifests, type Manifest } from '../manifests/read.js';
import { joined } from './format.js';
import { editsBetween, propose, refusal, type Edit, type Proposal } from './proposals.js';
import { takeReading } from './reading.js';
import { flagValue, Session } from './session.js';

/** What `-o json` prints for each resource. */
interface Forecast {
  readonly kind: string;
  readonly namespace: string;
  readonly name: string;
  readonly change: 'create' | 'update' | 'none';
  readonly edits: readonly Edit[];
  /** Only for a cluster. */
  readonly steps?: readonly { readonly description: string; readonly alreadyPending: boolean }[];
  readonly warnings: readonly string[];
}

export function planCommand(): Command {
  const addFile = (file: string, earlier: string[] = []) => [...earlier, flagValue(file)];
  return new Command('plan')
    .description('show the steps that applying a manifest would cause, and change nothing')
    .requiredOption('-f, --filename <file>', 'YAML or JSON, or - for the standard input (repeatable)', addFile)
    .action(run);
}

async function run({ filename }: { filename: string[] }, command: Command): Promise<void> {
  const manifests = filename.flatMap(readManifests);
  const session = Session.open(command);
  const items: Forecast[] = [];
  const mistakes: string[] = [];
  for (const manifest of manifests) {
    try {
      const proposal = await propose(session, manifest);
      if (proposal) items.push(await forecast(session, manifest, proposal));
    } catch (error) {
      if (!(error instanceof ManifestError)) throw error;
      mistakes.push(error.message);
    }
  }
  if (mistakes.length > 0) throw new ManifestError(mistakes.join('\n'));
  if (items.length === 0) throw new Error(`${filename.join(', ')} has none of the operator's resources`);
  session.print({ items }, items.map(forecastText).join('\n\n'));
}

async function forecast(session: Session, manifest: Manifest, proposal: Proposal): Promise<Forecast> {
  const { kind, existing, proposed, rehearsed } = proposal;
  const { namespace, name } = proposed.metadata;
  const edits = existing ? editsBetween(existing.spec, proposed.spec, 'spec') : [];
  const change = !existing ? 'create' : edits.length > 0 ? 'update' : 'none';
  const unchecked = rehearsed ? [] : ['you may not write this resource, so the API server has not checked it'];
  const { steps, warnings = [] } = kind.kind === CLUSTER.kind ? await clusterSteps(session, manifest, proposal) : {};
  return { kind: kind.kind, namespace, name, change, edits, steps, warnings: [...warnings, ...unchecked] };
}

function stepsFor(facts: Facts): string[] {
  const picture = pictureOf(facts);
  if ('problems' in picture) return [];
  const changes = pendingChanges(picture);
  if (changes.length > 0) return changes;
  // An edit that touches no server, such as a new label, is done in one pass.
  const work = planFor(picture).actions.map((action) => describeAction(CLUSTER_CRAFT, action));
  return work.length > 0 ? [someOf(work)] : [];
}

/** The operator's image is the one that the cluster runs. Where an edit lifts a pin, ours is the best guess. */
function operatorsImage({ spec, status }: Stored<ClusterObject>, formerSpec: unknown): string {
  const isPinned = (given: unknown) =>
    imageOf(clusterSpec.safeParse(given).data ?? {}, DEFAULT_IMAGE) !== DEFAULT_IMAGE;
  const known = status?.engine === 'Builtin' && (isPinned(spec) || !isPinned(formerSpec));
  return (known && status.image) || DEFAULT_IMAGE;
}

async function clusterSteps(session: Session, manifest: Manifest, { existing, proposed }: Proposal) {
  const cluster = proposed as Stored<ClusterObject>;
  const reading = await takeReading(session, await listLive(session.client, POD, cluster));
  const builtin = { image: operatorsImage(cluster, existing?.spec) };
  const facts = await observeLive(session.client, cluster, { builtin, reading });
  const picture = pictureOf(facts);
  if ('problems' in picture) {
    throw refusal(manifest, ...picture.problems.map(({ path, message }) => ({ field: path, message })));
  }
  const blocking = picture.gaps.filter((gap) => gap.blocking);
  const message = 'this release cannot honour it, and would change nothing while it is set';
  if (blocking.length > 0) throw refusal(manifest, ...blocking.map(({ path }) => ({ field: path, message })));

  const pending = existing ? stepsFor({ ...facts, cluster: existing as Stored<ClusterObject> }) : [];
  const holds = planFor(picture).holds.filter(({ warning }) => warning || picture.spec.skip);
  const unread = facts.record.created && !(reading.status && isAvailable(reading.status));
  return {
    steps: stepsFor(facts).map((description) => ({ description, alreadyPending: pending.includes(description) })),
    warnings: [
      ...holds.map((hold) => hold.message),
      ...picture.gaps.map(({ path }) => `this release does not act on ${path}`),
      ...(unread
        ? [`steps may be missing, since the database cannot be read: ${reading.error ?? 'it is unavailable'}`]
        : []),
    ],
  };
}

function forecastText({ kind, namespace, name, change, edits, steps, warnings }: Forecast): string {
  const verdict = { create: 'would be created', update: 'would be edited', none: 'is as the file says' }[change];
  const shown = (value: unknown) => (value === undefined ? '(not set)' : JSON.stringify(value));
  const numbered = steps?.map(
    ({ description, alreadyPending }, position) =>
      `  ${position + 1}. ${description}${alreadyPending ? ' [already pending]' : ''}`,
  );
  return joined(
    [
      `${kind} ${namespace}/${name} ${verdict}`,
      ...edits.map(({ field, from, to }) => `  ${field}: ${shown(from)} -> ${shown(to)}`),
      numbered && (numbered.length > 0 ? 'The operator would:' : 'The operator would have nothing to do.'),
      ...(numbered ?? []),
      ...warnings.map((warning) => `! ${warning}`),
    ],
    '\n',
  );
}
