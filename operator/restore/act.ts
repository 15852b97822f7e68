/** The actions that only a restore has: commands of fdbrestore. */
import type { V1Pod } from '@kubernetes/client-node';
import { describe, listFolder, NO_SUCH_BACKUP } from '../admin/fdbbackup.js';
import { abortRestore, advancePast, readRestore, startRestore, type RestoreRequest } from '../admin/fdbrestore.js';
import { refusedWith, toolIn, type Tool } from '../admin/tools.js';
import { showPoint } from '../backup/status.js';
import { backupIn, isFolder } from '../backup/store.js';
import { Failure, type AnyAction, type Craft, type Hands, type ObjectAction } from '../kube/actions.js';
import { messageOf, type Stored } from '../kube/client.js';
import type * as plan from '../kube/plan.js';
import { runIn } from '../kube/pods.js';
import { EMPLOYER, tagOf, type Picture } from './picture.js';

export type Command = AnyAction & { readonly pod: Stored<V1Pod> } & (
    | {
        readonly type: 'start';
        readonly request: RestoreRequest;
        /** The target may lie past the end of a backup that is still being written. */
        readonly mayGrow: boolean;
      }
    | { readonly type: 'advance'; readonly version: number }
    | { readonly type: 'abort' }
  );

export type Action = Command | ObjectAction;
export type Step = plan.Step<Picture, Action>;
export type Plan = plan.Plan<Action>;

/** Refusals that end a restore. Tried again, one of these could write into a database long after anyone expects it. */
const REFUSALS = {
  DestinationNotEmpty: /non-empty destination/,
  OutsideWindow: /Invalid restore version|not restorable to any version/,
  NoSuchBackup: NO_SUCH_BACKUP,
  UnusableBackup:
    /backup file .* is |(missing|corrupted) (backup )?data|no part of the ranges|doesn't overlap|partitioned logs|is encrypted|URL invalid/i,
  UnknownTime: /no record of times/,
};

/** A hold with one of these reasons makes a restore Failed. */
export const FINAL_REASONS: readonly string[] = [...Object.keys(REFUSALS), 'Aborted', 'DestinationReplaced'];

export const describeCommand = ({ type }: Command): string =>
  type === 'advance' ? "raise the destination's version above the restored one" : `${type} the restore`;

export function toolFor({ exec }: Hands, { source }: Picture, pod: Stored<V1Pod>): Tool {
  return toolIn(runIn(exec, pod.metadata), source?.url, source?.spec.customParameters);
}

/** A folder that is not itself a backup stands for the newest in it. */
async function resolve(tool: Tool, url: string): Promise<string> {
  if (!isFolder(url) || /\/backup-[\d.-]+$/.test(url)) return url;
  return backupIn(url, (await listFolder(tool, url)).at(-1)) ?? url;
}

async function start(tool: Tool, picture: Picture, given: RestoreRequest, mayGrow: boolean): Promise<boolean> {
  const request = { ...given, url: await resolve(tool, given.url) };
  const { knowsTimes, followsLogs } = picture.source!;
  try {
    const wantsLatest = (request.version ?? request.time) === undefined && !followsLogs;
    const version = wantsLatest
      ? (await describe(tool, request.url, { followsLogs })).window?.latest.version
      : request.version;
    await startRestore(tool, { ...request, version });
    return true;
  } catch (error) {
    const [reason] = Object.entries(REFUSALS).find(([, pattern]) => refusedWith(error, pattern)) ?? [];
    // What is in the way may be this very restore, started by a command that was given up for lost.
    if (await readRestore(tool, request.tag)) return false;
    if (reason === 'OutsideWindow' && mayGrow)
      throw new Failure('AwaitingBackup', 'the backup has not reached the target yet');
    if (reason !== 'OutsideWindow') throw reason ? new Failure(reason, messageOf(error)) : error;
    const { window } = await describe(tool, request.url, { times: knowsTimes, followsLogs });
    const ends =
      window && [window.earliest, window.latest].map(request.time ? showPoint : ({ version }) => `version ${version}`);
    throw new Failure(
      reason,
      ends ? `the backup reaches only from ${ends.join(' to ')}` : 'the backup is not restorable',
    );
  }
}

/** `advanced` is called once the destination is past the restored version. */
export function craftFor(picture: Picture, advanced: () => void): Craft<Command> {
  return {
    ownerLabel: EMPLOYER.label,
    describe: describeCommand,
    async perform(hands, command) {
      const tool = toolFor(hands, picture, command.pod);
      if (command.type === 'start') return start(tool, picture, command.request, command.mayGrow);
      if (command.type === 'abort') await abortRestore(tool, tagOf(picture));
      // The agents' knobs are not for fdbcli.
      else if (await advancePast(toolIn(runIn(hands.exec, command.pod.metadata)), command.version)) advanced();
      return true;
    },
  };
}
