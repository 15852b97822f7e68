import { Command, Option } from 'commander';
import { snapshotResource, type SnapshotSpec } from '../api/snapshot.js';
import { SNAPSHOT } from '../kube/kinds.js';
import { create, stampedName, storeOf, withCreateOptions, withStoreOptions } from './creating.js';
import type { CreateFlags, StoreFlags } from './creating.js';
import { counted } from './format.js';
import { flagValue, Session } from './session.js';
import { untilTrue } from './waiting.js';

interface Flags extends CreateFlags, StoreFlags {
  readonly snapshotClass?: string;
}

export function snapshotCommand(): Command {
  const snapshotClass = new Option(
    '--snapshot-class <name>',
    "for CSI snapshots (default: that of the volumes' driver)",
  );
  return withCreateOptions(withStoreOptions(new Command('snapshot')), "the cluster's, and the time")
    .summary('create a FoundationDBSnapshot, and wait until it has ended')
    .description('Images the disks of a cluster: as copies with --volume or --s3, otherwise as CSI snapshots.')
    .argument('<cluster>')
    .addOption(snapshotClass.argParser(flagValue).conflicts(['volume', 's3']))
    .action(run);
}

async function run(clusterName: string, flags: Flags, command: Command): Promise<void> {
  const session = Session.open(command);
  await session.cluster(clusterName);
  const copies = flags.volume ?? flags.s3 ?? flags.bucket ?? flags.credentials ?? flags.urlParameter;
  const store = copies ? await storeOf(session, flags) : { volumeSnapshotClassName: flags.snapshotClass };
  const spec: SnapshotSpec = { clusterName, ...store };
  const name = flags.name ?? stampedName(clusterName);
  await create(
    session,
    flags,
    { kind: SNAPSHOT, schema: snapshotResource, name, spec },
    {
      progress: untilTrue('Complete'),
      result: ({ status }) =>
        `${name} has ${counted(status?.images?.length ?? 0, 'image')} of ${clusterName} as of ${status?.time}`,
    },
  );
}
