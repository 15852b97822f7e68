# A continuous backup of the cluster in cluster.yaml, to a volume. backup-s3.yaml writes to S3 instead.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: backups
spec:
  # Every agent mounts it. With more than one node, use ReadWriteMany.
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 2Gi
---
apiVersion: apps.foundationdb.org/v1beta2
kind: FoundationDBBackup
metadata:
  name: example
spec:
  clusterName: example
  volume:
    claimName: backups
  retention: 7d
  agentCount: 1
