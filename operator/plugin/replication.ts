/** `switchover` and `failover`. Both only store a request. */
import { createInterface } from 'node:readline/promises';
import { Command } from 'commander';
import { otherSide, SIDES, type ReplicationSpec, type SideName } from '../api/replication.js';
import type { Stored } from '../kube/client.js';
import { conditionOf } from '../kube/conditions.js';
import { REPLICATION, type ReplicationObject } from '../kube/kinds.js';
import { Session } from './session.js';
import { conclude, untilTrue, withWaitOptions, type WaitFlags } from './waiting.js';

interface Flags extends WaitFlags {
  readonly yes?: boolean;
}

type Replication = Stored<ReplicationObject>;

export const switchoverCommand = (): Command =>
  changeOfPrimary('switchover', 'make the other side of a replication primary, with no loss; both sides must be up');

export const failoverCommand = (): Command =>
  changeOfPrimary('failover', 'the same when the primary is dead; what has not been copied is lost');

function changeOfPrimary(verb: 'switchover' | 'failover', description: string): Command {
  return withWaitOptions(new Command(verb))
    .description(description)
    .argument('<replication>')
    .argument('<side>', 'the new primary: source, destination, or the name of its cluster')
    .option('-y, --yes', 'do not ask')
    .action(async (name: string, given: string, flags: Flags, command: Command) => {
      const session = Session.open(command);
      const replication = await session.find(REPLICATION, name);
      const primary = sideNamed(replication, given);
      const moves = replication.status?.primary !== primary || replication.status.change === 'Switchover';
      const failover = verb === 'failover' && moves ? { acceptDataLoss: tokenOf(replication) } : null;
      if (moves && !flags.yes) await confirm(name, consequence(primary, failover !== null));
      const { metadata } = replication;
      await conclude(session, flags, {
        kind: REPLICATION,
        // A switchover also takes back a failover that is still waiting.
        object: await session.client.patch(REPLICATION, metadata, {
          metadata: { uid: metadata.uid },
          spec: { primary, failover },
        }),
        asked: `Set spec.primary of ${name} to ${primary}`,
        progress: (latest) => untilTrue('PrimaryWritable')(latest) && (untilTrue('Reconciled')(latest) ?? 'waiting'),
        result: ({ status }) => `Now ${conditionOf(status, 'PrimaryWritable')!.message}. Point the applications at it.`,
      });
    });
}

function sideNamed({ metadata, spec }: Replication, given: string): SideName {
  const clusterOf = (side: SideName) => (spec as ReplicationSpec)[side].clusterName;
  const matches = SIDES.filter((side) => side === given || clusterOf(side) === given);
  if (matches.length === 1) return matches[0]!;
  if (matches.length > 1) throw new Error(`"${given}" is one side and the cluster of the other; edit spec.primary`);
  const names = SIDES.flatMap((side) => [side, clusterOf(side) ?? []].flat());
  throw new Error(`${metadata.name} has no side "${given}"; name one of ${names.join(', ')}`);
}

function tokenOf({ metadata, status }: Replication): string {
  if (status?.failoverToken && status.primary) return status.failoverToken;
  throw new Error(`${metadata.name} has not begun to copy, so there is nothing to fail over to`);
}

const consequence = (primary: SideName, lossy: boolean) =>
  lossy
    ? `The ${primary} becomes primary. If the ${otherSide(primary)} cannot be reached, commits that have not been copied are lost.`
    : `The ${otherSide(primary)} is locked, and its applications stall until they are pointed at the ${primary}.`;

async function confirm(name: string, warning: string): Promise<void> {
  if (!process.stdin.isTTY) throw new Error(`nothing was changed. ${warning} To go ahead, pass --yes`);
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await terminal.question(`${warning}\nType "${name}" to go ahead: `).finally(() => terminal.close());
  if (answer.trim() !== name) throw new Error('nothing was changed');
}
