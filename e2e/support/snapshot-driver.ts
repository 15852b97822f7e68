// Stands for a CSI driver and the snapshot controller on the throwaway cluster, whose volumes are folders of this machine.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Kubectl } from './kubectl.js';

/** Claims of this class are filled from their VolumeSnapshot. */
export const STORAGE_CLASS = 'from-snapshots';
/** VolumeSnapshots of this class fail. */
export const BROKEN_CLASS = 'broken';

function read(path: string): string {
  try {
    return readFileSync(path, 'latin1');
  } catch {
    return '';
  }
}

export class SnapshotDriver {
  /** The role of each image, in the order of the cuts. */
  readonly cuts: string[] = [];
  private readonly done = new Set<string>();
  private stopped = false;
  private running: Promise<void> | undefined;
  /** Any volume of the default class, for its folder's parent and its node. */
  private sample;

  constructor(private readonly kubectl: Kubectl) {}

  async start(): Promise<void> {
    const { kubectl } = this;
    const definitions = ['classes', 'contents', 's'].map((ending) =>
      join(process.env.E2E_SNAPSHOT_CRDS, `snapshot.storage.k8s.io_volumesnapshot${ending}.yaml`),
    );
    await kubectl.run(['apply', ...definitions.flatMap((file) => ['-f', file])]);
    await kubectl.wait('crd/volumesnapshots.snapshot.storage.k8s.io', 'condition=Established');
    const provisioner = 'kubernetes.io/no-provisioner';
    await kubectl.apply({
      apiVersion: 'storage.k8s.io/v1',
      kind: 'StorageClass',
      metadata: { name: STORAGE_CLASS },
      provisioner,
    });
    this.sample = await kubectl.get('persistentvolume', 'local-1');
    this.running = (async () => {
      for (; !this.stopped; await sleep(500)) await this.round();
    })();
    this.running.catch(() => {});
  }

  async stop(): Promise<void> {
    this.stopped = true;
    await this.running;
  }

  /** Where the files of a VolumeSnapshot or a claim are. */
  folderOf({ metadata }): string {
    return join(dirname(this.sample.spec.local.path), metadata.uid);
  }

  private async round(): Promise<void> {
    const all = await this.kubectl.list('volumesnapshots,persistentvolumeclaims');
    const find = (kind, name) => all.find((each) => each.kind === kind && each.metadata.name === name);
    const fresh = all.filter(({ metadata }) => !this.done.has(metadata.uid));
    for (const { metadata } of fresh) this.done.add(metadata.uid);
    await Promise.all(
      fresh.map(({ kind, spec }, i) => {
        if (kind === 'VolumeSnapshot')
          return this.cut(fresh[i], find('PersistentVolumeClaim', spec.source.persistentVolumeClaimName));
        return (
          spec.storageClassName === STORAGE_CLASS &&
          this.provision(fresh[i], find('VolumeSnapshot', spec.dataSource?.name))
        );
      }),
    );
  }

  private async cut(snapshot, claim): Promise<void> {
    const { name, annotations } = snapshot.metadata;
    const report = (status) =>
      this.kubectl.attempt([
        'patch',
        'volumesnapshot',
        name,
        '--subresource=status',
        '--type=merge',
        '-p',
        JSON.stringify({ status }),
      ]);
    if (snapshot.spec.volumeSnapshotClassName === BROKEN_CLASS)
      return void (await report({ error: { message: 'the array is full' } }));
    const source = join(dirname(this.sample.spec.local.path), claim.spec.volumeName);
    this.whileFrozen(claim.metadata.name.replace(/-data$/, ''), () =>
      execFileSync('cp', ['-a', source, this.folderOf(snapshot)]),
    );
    this.cuts.push(JSON.parse(annotations['foundationdb.org/snapshot-image']).image.role);
    await report({ creationTime: new Date().toISOString().replace(/\.\d+/, ''), readyToUse: false });
    await report({ readyToUse: true, restoreSize: claim.spec.resources.requests.storage });
  }

  /** With its servers stopped, a copy of a volume is what a power cut would leave. */
  private whileFrozen(pod: string, work: () => void): void {
    const mark = new RegExp(`fdbserver.*locality_dns_name.${pod}\\.[\\w-]+\\.${this.kubectl.namespace}\\.`);
    const pids = readdirSync('/proc').filter((name) => mark.test(read(`/proc/${name}/cmdline`)));
    if (pids.length === 0) throw new Error(`pod ${pod} has no server`);
    const isStill = (pid) =>
      readdirSync(`/proc/${pid}/task`).every((task) => /\) T /.test(read(`/proc/${pid}/task/${task}/stat`)));
    for (const pid of pids) process.kill(Number(pid), 'SIGSTOP');
    try {
      while (!pids.every(isStill));
      work();
    } finally {
      for (const pid of pids) process.kill(Number(pid), 'SIGCONT');
    }
  }

  private async provision(claim, snapshot): Promise<void> {
    const path = this.folderOf(claim);
    rmSync(path, { recursive: true, force: true });
    if (snapshot) execFileSync('cp', ['-a', this.folderOf(snapshot), path]);
    else mkdirSync(path);
    const { name, namespace, uid } = claim.metadata;
    const spec = {
      ...this.sample.spec,
      storageClassName: STORAGE_CLASS,
      local: { path },
      claimRef: { name, namespace, uid },
    };
    await this.kubectl.apply({ apiVersion: 'v1', kind: 'PersistentVolume', metadata: { name: uid }, spec });
  }
}
