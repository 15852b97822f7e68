import type { V1PersistentVolumeClaim, V1Pod } from '@kubernetes/client-node';
import { podCountsOf, serversPerPodOf } from '../api/cluster-defaults.js';
import type { ClusterSpec } from '../api/cluster.js';
import { PROCESS_CLASSES, STATEFUL_CLASSES, type ProcessClass } from '../api/processes.js';
import type { Stored } from '../kube/client.js';
import { isRunning } from '../kube/pods.js';
import { ANNOTATION, podName, volumeName } from './names.js';
import type { Facts } from './picture.js';
import { isDraft } from './record.js';

/** One pod and, for a stateful class, its volume. Either may be missing. */
export interface Group {
  readonly id: string;
  readonly podName: string;
  readonly processClass: ProcessClass;
  readonly stateful: boolean;
  readonly servers: number;
  /** False for a group beyond the count. It may hold data, so it is kept running like any other. */
  readonly wanted: boolean;
  readonly pod?: Stored<V1Pod>;
  readonly volume?: Stored<V1PersistentVolumeClaim>;
}

export function groupsOf({ cluster, pods, volumes, record }: Facts, spec: ClusterSpec): Group[] {
  const counts = podCountsOf(spec);
  const podsByName = new Map(pods.map((pod) => [pod.metadata.name, pod]));
  const volumesByName = new Map(volumes.map((volume) => [volume.metadata.name, volume]));
  // A volume on which no server ever ran, or that is on its way out, does not keep its group alive.
  const used = volumes.filter(
    ({ metadata }) =>
      !metadata.deletionTimestamp &&
      (metadata.annotations?.[ANNOTATION.connectionString] || !metadata.annotations?.[ANNOTATION.awaitingDatabase]),
  );
  const existing = [...podsByName.keys(), ...used.map(({ metadata }) => metadata.name.replace(/-data$/, ''))];

  return PROCESS_CLASSES.flatMap((processClass) => {
    const nameOf = (index: number) => podName(cluster.metadata.name, processClass, index);
    const indexes = new Set(Array.from({ length: counts[processClass] }, (_, position) => position + 1));
    for (const name of existing) {
      const index = Number(/\d+$/.exec(name)?.[0]);
      if (name === nameOf(index)) indexes.add(index);
    }
    return [...indexes]
      .sort((a, b) => a - b)
      .map((index) => {
        const pod = podsByName.get(nameOf(index));
        const volume = volumesByName.get(volumeName(nameOf(index)));
        // Starting fewer servers than have data on the volume would hide that data.
        const fixed = isDraft(record) ? undefined : serversOf(volume) || serversOf(pod);
        return {
          id: [spec.processGroupIDPrefix, processClass, index].filter(Boolean).join('-'),
          podName: nameOf(index),
          processClass,
          stateful: STATEFUL_CLASSES.includes(processClass),
          servers: fixed || serversPerPodOf(spec, processClass),
          wanted: index <= counts[processClass],
          pod,
          volume,
        };
      });
  });
}

function serversOf(object: Stored | undefined): number {
  return Number(object?.metadata.annotations?.[ANNOTATION.servers]);
}

export function isSeeded(pod: Stored<V1Pod>): boolean {
  return pod.metadata.annotations?.[ANNOTATION.seeded] === 'true';
}

/** Whether its servers can be running, and fdbcli can be run in it. */
export function isServing(pod: Stored<V1Pod> | undefined): boolean {
  return isRunning(pod) && isSeeded(pod);
}
