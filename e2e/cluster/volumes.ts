import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { NODE_NAME } from './configuration.js';

/** A volume serves one claim and is not used again, so there must be enough for a whole run. */
const VOLUME_COUNT = 200;

/** A default storage class and its local volumes. Like a cloud's disks, they belong to root until `fsGroup` applies. */
export function makeVolumes(folder: string): object[] {
  const storageClass = {
    apiVersion: 'storage.k8s.io/v1',
    kind: 'StorageClass',
    metadata: { name: 'local', annotations: { 'storageclass.kubernetes.io/is-default-class': 'true' } },
    provisioner: 'kubernetes.io/no-provisioner',
    volumeBindingMode: 'WaitForFirstConsumer',
  };
  const onNode = { matchExpressions: [{ key: 'kubernetes.io/hostname', operator: 'In', values: [NODE_NAME] }] };
  const volumes = Array.from({ length: VOLUME_COUNT }, (_, index) => {
    const name = `local-${index + 1}`;
    mkdirSync(join(folder, name), { recursive: true, mode: 0o755 });
    return {
      apiVersion: 'v1',
      kind: 'PersistentVolume',
      metadata: { name },
      spec: {
        storageClassName: 'local',
        capacity: { storage: '1Ti' },
        accessModes: ['ReadWriteOnce'],
        local: { path: join(folder, name) },
        nodeAffinity: { required: { nodeSelectorTerms: [onNode] } },
      },
    };
  });
  return [storageClass, ...volumes];
}
