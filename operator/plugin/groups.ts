/** `remove` and `restart`. Both only store a request: the operator carries it out when that is safe. */
import type { V1Pod } from '@kubernetes/client-node';
import { Command } from 'commander';
import type { ClusterSpec } from '../api/cluster.js';
import { isServing } from '../cluster/groups.js';
import { ANNOTATION, LABEL } from '../cluster/names.js';
import { listLive } from '../cluster/observe.js';
import { hasCode, type Stored } from '../kube/client.js';
import { CLUSTER, POD, VOLUME, type ClusterObject } from '../kube/kinds.js';
import { someOf } from '../kube/plan.js';
import { likelyMeant } from '../manifests/read.js';
import { Session } from './session.js';
import { conclude, untilTrue, withWaitOptions, type WaitFlags } from './waiting.js';

type Cluster = Stored<ClusterObject>;

const untilReady = untilTrue('Ready');

export function removeCommand(): Command {
  return withWaitOptions(new Command('remove'))
    .description('replace process groups: add new ones, move the data off these, then delete their pods and volumes')
    .argument('<cluster>')
    .argument('<groups...>', 'by ID, such as storage-2, or by the name of their pod')
    .action(remove);
}

export function restartCommand(): Command {
  return withWaitOptions(new Command('restart'))
    .description('restart all servers together, or recreate the pods of some process groups zone by zone')
    .argument('<cluster>')
    .argument('[groups...]', 'by ID, such as storage-2, or by the name of their pod')
    .action(restart);
}

/** Finds every group, or none: a list with a mistake in it is not acted on in part. */
async function findGroups({ client }: Session, cluster: Cluster, names: readonly string[]) {
  const [pods, volumes] = await Promise.all([listLive(client, POD, cluster), listLive(client, VOLUME, cluster)]);
  const groups = new Map<string, { id: string; pod?: Stored<V1Pod> }>();
  for (const object of [...volumes, ...pods]) {
    const id = object.metadata.labels?.[LABEL.group];
    const pod = pods.find((each) => each === object);
    if (id) for (const name of [id, object.metadata.name.replace(/-data$/, '')]) groups.set(name, { id, pod });
  }
  const found = names.map((name) => {
    const group = groups.get(name.replace(/^pods?\//, ''));
    if (group) return group;
    const guess = likelyMeant(name, [...groups.keys()]);
    const hint = guess ? `did you mean ${guess}?` : '`kubectl fdb status` lists them';
    throw new Error(`${cluster.metadata.name} has no process group or pod named "${name}"; ${hint}`);
  });
  return [...new Map(found.map((group) => [group.id, group])).values()];
}

/** Tries again if the resource changes meanwhile, so that no other edit is lost. */
async function addRemovals(session: Session, cluster: Cluster, ids: readonly string[]): Promise<Cluster> {
  const { name, uid, resourceVersion } = cluster.metadata;
  const earlier = (cluster.spec as ClusterSpec).processGroupsToRemove ?? [];
  const spec = { processGroupsToRemove: [...new Set([...earlier, ...ids])] };
  try {
    return await session.client.patch(CLUSTER, cluster.metadata, { metadata: { resourceVersion }, spec });
  } catch (error) {
    const latest = hasCode(error, 409) ? await session.cluster(name) : undefined;
    if (latest?.metadata.uid !== uid) throw error;
    return addRemovals(session, latest, ids);
  }
}

async function remove(name: string, names: string[], flags: WaitFlags, command: Command): Promise<void> {
  const session = Session.open(command);
  const cluster = await session.cluster(name);
  const ids = (await findGroups(session, cluster, names)).map(({ id }) => id);
  await conclude(session, flags, {
    kind: CLUSTER,
    object: await addRemovals(session, cluster, ids),
    asked: `Added ${ids.join(', ')} to spec.processGroupsToRemove of ${name}`,
    progress(latest) {
      const left = ids.filter((id) => latest.status?.processGroups?.some((each) => each.processGroupID === id));
      return untilReady(latest) ?? (left.length > 0 ? `waiting for ${someOf(left)} to go` : undefined);
    },
    result: () => `Removed ${ids.join(', ')}, and ${name} is Ready`,
  });
}

async function restart(name: string, names: string[], flags: WaitFlags, command: Command): Promise<void> {
  const session = Session.open(command);
  const cluster = await session.cluster(name);
  if (names.length > 0) return recreate(session, cluster, names, flags);
  const spec = { restartedAt: new Date().toISOString() };
  await conclude(session, flags, {
    kind: CLUSTER,
    object: await session.client.patch(CLUSTER, cluster.metadata, { spec }),
    asked: `Set spec.restartedAt of ${name}`,
    progress: untilReady,
    result: () => `Restarted every server, and ${name} is Ready`,
  });
}

async function recreate(session: Session, cluster: Cluster, names: string[], flags: WaitFlags): Promise<void> {
  const { client } = session;
  const pods = (await findGroups(session, cluster, names)).map(({ id, pod }) => {
    if (!pod) throw new Error(`${id} has no pod to restart`);
    return pod.metadata;
  });
  const annotations = { [ANNOTATION.recreate]: 'true' };
  for (const pod of pods) await client.patch(POD, pod, { metadata: { uid: pod.uid, annotations } });
  const list = pods.map(({ name }) => name).join(', ');
  await conclude(session, flags, {
    kind: CLUSTER,
    object: cluster,
    asked: `Marked ${list} to be recreated`,
    async progress() {
      const serving = (await listLive(client, POD, cluster)).filter(isServing).map(({ metadata }) => metadata);
      const left = pods.filter((old) => !serving.some(({ name, uid }) => name === old.name && uid !== old.uid));
      // Read after the pods, or Ready could date from before the last of them was stopped.
      const awaited = untilReady(await session.cluster(cluster.metadata.name));
      return awaited ?? (left.length > 0 ? `waiting for ${someOf(left.map(({ name }) => name))}` : undefined);
    },
    result: () => `Recreated ${list}, and ${cluster.metadata.name} is Ready`,
  });
}
