/** The actions that only a backup has: commands of fdbbackup. */
import type { V1Pod } from '@kubernetes/client-node';
import * as fdbbackup from '../admin/fdbbackup.js';
import { toolIn, type Tool } from '../admin/tools.js';
import { tagOf } from '../api/backup.js';
import { act, Failure, type AnyAction, type Craft, type Hands, type ObjectAction } from '../kube/actions.js';
import type { Stored } from '../kube/client.js';
import type * as plan from '../kube/plan.js';
import { runIn } from '../kube/pods.js';
import { EMPLOYER, engineOf, urlDigestOf, type Facts, type Picture } from './picture.js';

export type Command = AnyAction & { readonly pod: Stored<V1Pod> } & (
    | { readonly type: 'start'; readonly settings: fdbbackup.BackupSettings; readonly mustBeEmpty: boolean }
    | {
        readonly type: 'modify';
        readonly live: fdbbackup.LiveBackup;
        readonly change: Partial<fdbbackup.BackupSettings>;
      }
    /** With a `successor`, only if that store answers. */
    | { readonly type: 'stop'; readonly live: fdbbackup.LiveBackup; readonly successor?: string }
    | { readonly type: 'pause' | 'resume' }
    | { readonly type: 'expire'; readonly url: string; readonly kept: fdbbackup.Description['snapshots'][number] }
    | { readonly type: 'erase'; readonly url: string; readonly afterwards: readonly ObjectAction[] }
  );

export type Action = Command | ObjectAction;
export type Step = plan.Step<Picture, Action>;
export type Plan = plan.Plan<Action>;

export const describeCommand = ({ type }: Command): string =>
  ({ expire: 'delete expired files', erase: "delete the backup's files" })[type as string] ?? `${type} the backup`;

export function toolFor({ exec }: Hands, { store, spec }: Picture, pod: Stored<V1Pod>): Tool {
  return toolIn(runIn(exec, pod.metadata), store, spec.customParameters);
}

async function refuseUsedStore(tool: Tool, url: string): Promise<void> {
  if ((await fdbbackup.describe(tool, url)).snapshots.length === 0) return;
  throw new Failure(
    'StoreInUse',
    'the store holds a backup of that name that this database has no record of; choose another backupName',
  );
}

/** `remember` is told what has been done. */
export function craftFor(picture: Picture, remember: (done: Facts['done']) => void): Craft<Command> {
  const tag = tagOf(picture.spec);
  return {
    ownerLabel: EMPLOYER.label,
    describe: describeCommand,
    async perform(hands, command) {
      const tool = toolFor(hands, picture, command.pod);
      switch (command.type) {
        case 'start':
          if (command.mustBeEmpty) await refuseUsedStore(tool, command.settings.url);
          await fdbbackup.start(tool, command.settings);
          remember({ urlDigest: urlDigestOf(picture), expiredBeforeVersion: 0 });
          break;
        case 'modify':
          await fdbbackup.modify(tool, tag, command.live, command.change);
          if (command.change.url) remember({ urlDigest: urlDigestOf(picture) });
          break;
        case 'stop':
          if (command.successor) await refuseUsedStore(tool, command.successor);
          if (!engineOf(picture).backupEndsCaughtUp) await fdbbackup.catchUp(tool, tag);
          await fdbbackup.stop(tool, tag, command.live);
          break;
        case 'pause':
        case 'resume':
          await fdbbackup.setPaused(tool, command.type === 'pause');
          break;
        case 'expire':
          await fdbbackup.expireBefore(tool, command.url, command.kept);
          remember({ expiredBeforeVersion: command.kept.start.version });
          break;
        case 'erase':
          await fdbbackup.deleteFiles(tool, command.url);
          await act(hands, this, command.afterwards);
      }
      return true;
    },
  };
}
