# A snapshot of the cluster in cluster.yaml, copied to a volume. Without `volume`, it is taken as CSI VolumeSnapshots.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: snapshots
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 2Gi
---
apiVersion: apps.foundationdb.org/v1beta2
kind: FoundationDBSnapshot
metadata:
  name: example
spec:
  clusterName: example
  volume:
    claimName: snapshots
