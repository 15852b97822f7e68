/** The cluster that a restore makes: its spec, which image goes where, and its cluster file. No I/O. */
import type { V1PersistentVolumeClaim } from '@kubernetes/client-node';
import { parseAddress } from '../../../server/protocol/address.js';
import { formatConnectionString, parseConnectionString } from '../../../server/protocol/cluster-file.js';
import { ENGINES } from '../../admin/engines.js';
import { engineOf, serversPerPodOf } from '../../api/cluster-defaults.js';
import { MOST_SERVERS } from '../../api/cluster.js';
import type { Problem } from '../../api/fields.js';
import { STATEFUL_CLASSES } from '../../api/processes.js';
import type { RestoreSpec } from '../../api/restore.js';
import type { Catalog, Image } from '../../api/snapshot.js';
import { groupId, type Group } from '../../cluster/groups.js';
import { wantedListeners } from '../../cluster/listeners.js';
import { podName, serverAddress } from '../../cluster/names.js';
import { buildVolume, hostOf } from '../../cluster/objects.js';
import { pictureOf, type Picture as ClusterPicture } from '../../cluster/picture.js';
import type { DatabaseRecord } from '../../cluster/record.js';
import type { Stored } from '../../kube/client.js';
import type { ClusterObject } from '../../kube/kinds.js';
import type { BuiltinImage } from '../../kube/pod-template.js';
import { copyUid } from '../picture.js';

/** What the source was told to do at the time, and what would tie a clone to it. */
const NOT_INHERITED = [
  'snapshots',
  'seedConnectionString',
  'skip',
  'hibernate',
  'processGroupsToRemove',
  'processGroupsToRemoveWithoutExclusion',
];

export interface Target {
  readonly group: Group;
  /** The largest role first. */
  readonly images: readonly Image[];
  readonly volume: V1PersistentVolumeClaim;
}

export interface Destination {
  readonly picture: ClusterPicture;
  readonly targets: readonly Target[];
  readonly record: DatabaseRecord;
}

const ROLES = ['storage', 'tlog', 'coord'];

/** A catalog comes from a store or from a pod, and these parts of it become words and paths in a Job. */
function isPlain({ name, path = 'none', server, address }: Image): boolean {
  const names = [name, ...path.split('/')].every((part) => /^\w[\w.-]*$/.test(part));
  return names && server >= 1 && server <= MOST_SERVERS && address.split(',').every(parseAddress);
}

function recordedSpec({ clusterSpec, engine, version }: Catalog): object {
  const inherited = Object.entries(clusterSpec).filter(([name]) => !NOT_INHERITED.includes(name));
  // The spec may have been ahead of the servers.
  return { ...Object.fromEntries(inherited), ...(engine === 'Apple' && { version }) };
}

export function destinationOf(
  restore: Stored,
  spec: RestoreSpec,
  catalog: Catalog,
  { builtin, now }: { builtin: BuiltinImage; now: number },
): Destination | { problems: readonly Problem[] } {
  const metadata = { name: spec.destinationClusterName, namespace: restore.metadata.namespace };
  const cluster = { metadata, spec: spec.clusterSpec ?? recordedSpec(catalog) } as Stored<ClusterObject>;
  const picture = pictureOf({ cluster, pods: [], volumes: [], record: { created: false }, builtin, freshId: '', now });
  const refuse = (path: string, message: string) => ({ problems: [{ path: `spec.clusterSpec.${path}`, message }] });
  if ('problems' in picture) {
    const blame = (path: string) =>
      path.startsWith('spec') ? path.replace('spec', 'spec.clusterSpec') : 'spec.destinationClusterName';
    return { problems: picture.problems.map(({ path, message }) => ({ path: blame(path), message })) };
  }
  const engine = engineOf(picture.spec);
  if (engine !== catalog.engine) return refuse('engine', `the snapshot is of the ${catalog.engine} engine`);
  if (picture.version && picture.version !== catalog.version) {
    return refuse(
      'version',
      `the snapshot is of version ${catalog.version}: restore with that, and upgrade afterwards`,
    );
  }
  if (picture.spec.seedConnectionString) return refuse('seedConnectionString', 'a restored cluster joins no other');

  const odd = catalog.images.find((image) => !isPlain(image));
  if (odd) {
    const message = `the image ${JSON.stringify(odd.name)} has a name, path, server number or address that no server gives`;
    return { problems: [{ path: '', message }] };
  }

  const targets: Target[] = [];
  for (const id of new Set(catalog.images.map(({ processGroup }) => processGroup))) {
    const images = catalog.images.filter(({ processGroup }) => processGroup === id);
    const processClass = STATEFUL_CLASSES.find((each) => each === images[0]!.processClass);
    const index = Number(/\d+$/.exec(id)?.[0]);
    const name = processClass && index > 0 ? podName(metadata.name, processClass, index) : undefined;
    if (!processClass || !name || targets.some(({ group }) => group.podName === name)) {
      return {
        problems: [
          {
            path: '',
            message: `the image ${images[0]!.name} is of ${id || 'a server'}, which has no place in one cluster`,
          },
        ],
      };
    }
    const servers = Math.max(serversPerPodOf(picture.spec, processClass), ...images.map(({ server }) => server));
    const group = {
      id: groupId(picture.spec, processClass, index),
      podName: name,
      processClass,
      servers,
      stateful: true,
      wanted: true,
      reported: [],
      joined: false,
    };
    images.sort((a, b) => ROLES.indexOf(a.role) - ROLES.indexOf(b.role));
    targets.push({ group, images, volume: buildVolume(picture, group) });
  }

  const tls = wantedListeners(picture.spec) === 'TLS';
  const coordinators = targets.flatMap(({ group, images }) =>
    images.flatMap(({ role, server }) => (role === 'coord' ? serverAddress(hostOf(picture, group), tls, server) : [])),
  );
  // Under an id of its own, not even an address that passes from one to the other lets the two clusters meet.
  const names = ENGINES[engine].stagesImages
    ? { description: metadata.name.replaceAll('-', '_'), id: copyUid(restore) }
    : parseConnectionString(catalog.clusterFile);
  const connectionString = formatConnectionString({ ...names, coordinators });
  return {
    picture,
    targets,
    record: { created: true, connectionString, engine, image: picture.image, version: picture.version },
  };
}
