// A process's part in a snapshot. The user's program gets a flat folder of one role's files, which stay as they are
// while it runs. The folder is durable and lies in the data folder, so a snapshot of the whole disk holds it too.
import { fdbError } from '../protocol/errors.js';
import type { Host } from '../protocol/host.js';
import { WELL_KNOWN_ID } from '../protocol/rpc/service.js';
import { COMMAND_LINE_FILE, ImageService, type ImageSubject } from '../protocol/services/snapshot.js';
import { Fault, TimedOut } from '../runtime/faults.js';
import type { Disk } from '../runtime/runtime.js';
import type { Scope } from '../runtime/scope.js';
import type { WorkerOptions } from './options.js';

const FOLDER_NAME = /^snapshot-[0-9a-f]{32}-(storage|tlog|coord)$/;

export async function removeLeftoverImages(disk: Disk, dataFolder: string): Promise<void> {
  for (const name of await disk.list(dataFolder))
    if (FOLDER_NAME.test(name)) await disk.remove(`${dataFolder}/${name}`);
}

export function serveImages(
  scope: Scope,
  { runtime, transport, knobs }: Host,
  { dataFolder, snapshotPrograms, version, commandLine }: WorkerOptions,
  writeImage: (subject: ImageSubject, folder: string) => Promise<void>,
): void {
  const { disk, system, trace } = runtime;

  async function run(caller: Scope, program: string, args: readonly string[]): Promise<void> {
    const seconds = knobs.snapCreateMaxTimeout;
    const failure = await caller
      .within(seconds * 1000, (wait) => wait.wait<string | undefined>((ended) => system.run(program, args, ended)))
      .catch((error: unknown) => {
        if (!(error instanceof TimedOut)) throw error;
        return `killed at its time limit of ${seconds} s`;
      });
    if (failure !== undefined) throw new Fault(`${program}: ${failure}`);
  }

  transport.serve(scope, ImageService, WELL_KNOWN_ID, {
    allows: ({ program }) => snapshotPrograms.includes(program),

    async takeImage({ uid, program, args, subject }, caller) {
      const { role } = subject;
      const name = `snapshot-${uid}-${role}`;
      if (!snapshotPrograms.includes(program)) throw fdbError('snap_path_not_whitelisted');
      if (!FOLDER_NAME.test(name)) throw fdbError('client_invalid_operation', 'a UID has 32 hex digits');
      if (args.some((arg) => arg.includes('\0')))
        throw fdbError('client_invalid_operation', 'an argument holds a zero byte');
      const folder = `${dataFolder}/${name}`;
      try {
        await disk.makeFolder(folder);
        await writeImage(subject, folder);
        await disk.replace(`${folder}/${COMMAND_LINE_FILE}`, Buffer.from(commandLine));
        await run(caller.scope, program, [
          ...args,
          '--path',
          folder,
          '--version',
          version,
          '--role',
          role,
          '--uid',
          uid,
        ]);
        trace.info('ImageTaken', { uid, role });
      } finally {
        await disk.remove(folder).catch(() => trace.warn('ImageLeftBehind', { folder }));
      }
    },
  });
}
