/** The volumes of a restore, and the Jobs that leave on each the files of its own roles and nothing else. */
import type { V1PersistentVolumeClaim, V1PodSpec } from '@kubernetes/client-node';
import { faultDomainOf, settingOf } from '../../api/cluster-defaults.js';
import { ZONE_PER_POD } from '../../api/cluster.js';
import type { Image } from '../../api/snapshot.js';
import { MOUNTS } from '../../cluster/pod.js';
import type { ObjectAction } from '../../kube/actions.js';
import type { Stored } from '../../kube/client.js';
import { digest } from '../../kube/digest.js';
import { VOLUME } from '../../kube/kinds.js';
import { bytesOf } from '../../kube/quantity.js';
import { createJob, literal, nameFor, ownedBy } from '../jobs.js';
import { SNAPSHOT_GROUP, VOLUME_SNAPSHOT } from '../volume-snapshots.js';
import type { Target } from './destination.js';
import { ownerOf, RESTORED_BY, type Prepared } from './picture.js';

const CLASS_LABEL = 'foundationdb.org/restores-class';
const PREFIXES = { storage: 'storage', tlog: 'log', coord: 'coord' };

/** Takes a server, a prefix and a folder for each image. The volume's own image is moved, and the others are copied. */
export const SORT_SCRIPT = `set -eu
shopt -s nullglob dotglob
cd "$FDB_DATA_DIR"
mkdir .restored
while (($#)); do
  files=("$3/$2"*) tool=(cp -R)
  [[ $3 == "$FDB_DATA_DIR"/* ]] && tool=(mv)
  ((\${#files[@]})) || { echo "ERROR: the image in $3 has no $2 files" >&2; exit 1; }
  mkdir -p ".restored/$1"
  for ((i = 0; i < \${#files[@]}; i += 1000)); do "\${tool[@]}" -t ".restored/$1" -- "\${files[@]:i:1000}"; done
  shift 3
done
for name in *; do [[ $name == .restored || $name == lost+found ]] || rm -rf -- "$name"; done
mv .restored/* .
rmdir .restored
sync -f . || sync`;

/** A volume that is made again needs a Job of its own. */
export const fillerName = (restore: Stored, volume: Stored): string =>
  nameFor(restore, `fill-${digest(volume.metadata.uid)}`);

function claimFrom({ spec }: V1PersistentVolumeClaim, { name, bytes = 0 }: Image) {
  const wanted = spec!.resources!.requests!.storage!;
  return {
    ...spec,
    dataSource: { apiGroup: SNAPSHOT_GROUP, kind: VOLUME_SNAPSHOT.kind, name },
    dataSourceRef: undefined,
    resources: { ...spec!.resources, requests: { storage: bytes > bytesOf(wanted) ? String(bytes) : wanted } },
  };
}

/** Until it is filled it belongs to the restore and names no database, so no cluster starts on it. */
export function createVolume(picture: Prepared, { volume, images }: Target): ObjectAction {
  const { ownerReferences } = ownedBy(ownerOf(picture), '');
  const annotations = { ...volume.metadata!.annotations, [RESTORED_BY]: picture.restore.metadata.uid };
  const spec = picture.catalog.method === 'Copy' ? volume.spec : claimFrom(volume, images[0]!);
  const labels = { ...volume.metadata!.labels, ...ownedBy(ownerOf(picture), '').labels };
  const object = { metadata: { ...volume.metadata, labels, annotations, ownerReferences }, spec };
  return { type: 'create', kind: VOLUME, object };
}

/** The Job decides where a volume of a late-binding class comes to lie, so it is placed as the server's pod would be. */
function placementOf(picture: Prepared, { group }: Target): Partial<V1PodSpec> {
  const { spec } = picture.destination.picture;
  const template = (settingOf(spec, group.processClass, 'podTemplate')?.spec ?? {}) as Partial<V1PodSpec>;
  const { nodeSelector, tolerations, securityContext, imagePullSecrets, affinity } = template;
  const topologyKey = faultDomainOf(spec);
  const matchLabels = { ...ownedBy(ownerOf(picture), '').labels, [CLASS_LABEL]: group.processClass };
  const term = { topologyKey, labelSelector: { matchLabels } };
  const apart = { preferredDuringSchedulingIgnoredDuringExecution: [{ weight: 100, podAffinityTerm: term }] };
  const placement = {
    ...{ nodeSelector, tolerations, securityContext, imagePullSecrets },
    affinity: {
      nodeAffinity: affinity?.nodeAffinity,
      podAntiAffinity: topologyKey === ZONE_PER_POD ? undefined : apart,
    },
  };
  return JSON.parse(JSON.stringify(placement));
}

/** The Job, and for each further VolumeSnapshot of the group a claim that lasts as long as the restore. */
export function fill(picture: Prepared, target: Target, volume: Stored): ObjectAction[] {
  const { restore, catalog, source, destination, builtin } = picture;
  const owner = ownerOf(picture);
  const mount = (name: string, mountPath: string, claimName: string) => ({
    name,
    mountPath,
    persistentVolumeClaim: { claimName },
  });
  const common = {
    name: fillerName(restore, volume),
    image: destination.picture.image,
    spec: source.spec,
    placement: placementOf(picture, target),
    labels: { [CLASS_LABEL]: target.group.processClass },
  };
  const data = mount('data', MOUNTS.data, volume.metadata.name);
  if (catalog.method === 'Copy') {
    const images = target.images.flatMap(({ name, server }) => ['--image', `${name}=${MOUNTS.data}/${server}`]);
    const command = ['fdbsnapshot', 'restore', '-d', literal(source.url!), '--uid', catalog.uid, ...images];
    return [createJob(owner, { ...common, command, volumes: [data] }, builtin)];
  }

  const claims = target.images.slice(1).map((image) => ({
    metadata: ownedBy(owner, nameFor(restore, `image-${digest(image.name)}`)),
    spec: claimFrom(target.volume, image),
  }));
  const volumes = [
    data,
    ...claims.map(({ metadata }, i) => mount(`image-${i}`, `/var/fdb/images/${i}`, metadata.name)),
  ];
  const words = target.images.flatMap(({ server, role, path }, i) => [
    String(server),
    PREFIXES[role],
    `${volumes[i]!.mountPath}/${path}`,
  ]);
  const command = ['bash', '-c', SORT_SCRIPT, 'snapshot-restore', ...words];
  const lacking = claims.filter(
    ({ metadata }) => !picture.volumes.some((each) => each.metadata.name === metadata.name),
  );
  // The Job comes last, since nothing is made for a volume that has one.
  if (lacking.length > 0) return lacking.map((object) => ({ type: 'create', kind: VOLUME, object }));
  return [createJob(owner, { ...common, command, volumes, env: { FDB_DATA_DIR: MOUNTS.data } }, builtin)];
}
