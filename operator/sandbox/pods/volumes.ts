import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { V1KeyToPath, V1Volume, V1VolumeProjection } from '@kubernetes/client-node';
import { CLAIMS, type Claim } from '../api/builtin-kinds.js';
import type { Wire } from '../api/objects.js';
import { leavesFolder, type Pod } from '../api/pod-kind.js';
import type { Store } from '../api/store.js';
import { refreshFile } from '../files.js';
import { dataOf, downwardValue, type DataReference } from './sources.js';

/** A claim that is made again under the same name starts empty, hence the uid. */
export const claimFolder = (claimsFolder: string, { metadata }: Claim): string =>
  join(claimsFolder, `${metadata.name.slice(0, 200)}-${metadata.uid.slice(0, 8)}`);

interface ProjectedFile {
  path: string;
  content: Buffer;
  mode?: number;
}

/** The folders that stand for one pod's volumes. */
export class Volumes {
  private readonly folders = new Map<string, string>();
  private readonly written = new Map<string, Map<string, Buffer>>();

  constructor(
    private readonly store: Store,
    private readonly podFolder: string,
    private readonly claimsFolder: string,
  ) {}

  folderOf(volume: string): string {
    return this.folders.get(volume)!;
  }

  /** Makes the folders and brings their files up to date. Throws the first reason why a volume cannot be had. */
  refresh(pod: Pod): void {
    const failures: unknown[] = [];
    for (const volume of pod.spec.volumes ?? []) {
      try {
        const folder = this.folders.get(volume.name) ?? this.create(pod, volume);
        this.folders.set(volume.name, folder);
        this.project(pod, volume, folder);
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
  }

  private create(pod: Pod, { name, persistentVolumeClaim, hostPath, ...others }: Wire<V1Volume>): string {
    const { emptyDir, configMap, secret, downwardAPI, projected, ...unknown } = others;
    const [unsupported] = Object.keys(unknown);
    if (unsupported) throw new Error(`volume "${name}": the sandbox has no ${unsupported} volumes`);
    if (hostPath && hostPath.type !== 'DirectoryOrCreate') return hostPath.path;

    let folder = hostPath?.path ?? join(this.podFolder, 'volumes', name);
    if (persistentVolumeClaim) {
      const { claimName } = persistentVolumeClaim;
      const claim = this.store.get(CLAIMS, { namespace: pod.metadata.namespace, name: claimName });
      if (!claim) throw new Error(`persistentvolumeclaim "${claimName}" not found`);
      // A pod that had started before the sandbox last stopped still has its claim.
      if (claim.metadata.deletionTimestamp && pod.status.phase === 'Pending') {
        throw new Error(`persistentvolumeclaim "${claimName}" is being deleted`);
      }
      folder = claimFolder(this.claimsFolder, claim);
    }
    if (configMap ?? secret ?? downwardAPI ?? projected) rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    return folder;
  }

  private project(pod: Pod, { configMap, secret, downwardAPI, projected }: Wire<V1Volume>, folder: string): void {
    const sources = projected?.sources ?? [
      { configMap, downwardAPI, secret: secret && { ...secret, name: secret.secretName } },
    ];
    const defaultMode = (projected ?? configMap ?? secret ?? downwardAPI)?.defaultMode ?? 0o644;
    const files = sources.flatMap((source) => this.filesOf(pod, source));
    const stale = new Map(this.written.get(folder));
    for (const { path, content, mode = defaultMode } of files) {
      if (leavesFolder(path)) throw new Error(`the path "${path}" leaves its volume`);
      // The files belong to us, not to a group of the pod, so we must be able to read them.
      if (!stale.get(path)?.equals(content)) refreshFile(join(folder, path), content, mode | 0o400);
      stale.delete(path);
    }
    for (const path of stale.keys()) rmSync(join(folder, path), { force: true });
    this.written.set(folder, new Map(files.map(({ path, content }) => [path, content])));
  }

  private filesOf(pod: Pod, { configMap, secret, downwardAPI }: V1VolumeProjection): ProjectedFile[] {
    const select = (from: 'configmap' | 'secret', source?: DataReference & { items?: V1KeyToPath[] }) => {
      if (!source) return [];
      const data = dataOf(this.store, pod, from, source);
      const items = source.items ?? [...data.keys()].map((key) => ({ key, path: key }));
      return items.flatMap(({ key, ...item }) => {
        const content = data.get(key);
        if (!content && !source.optional) throw new Error(`${from} "${source.name}" has no key "${key}"`);
        return content ? [{ ...item, content }] : [];
      });
    };
    const fields = downwardAPI?.items?.map((item) => ({ ...item, content: Buffer.from(downwardValue(pod, item)) }));
    return [...select('configmap', configMap), ...select('secret', secret), ...(fields ?? [])];
  }
}
