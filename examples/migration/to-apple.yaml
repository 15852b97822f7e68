# Step 1 of moving the cluster `example` to Apple's engine; see docs/migration.md.
apiVersion: apps.foundationdb.org/v1beta2
kind: FoundationDBCluster
metadata:
  name: apple
spec:
  engine: Apple
  version: 7.1.67
  # The least that runs. For one to keep, take the spec of the cluster that you are leaving.
  databaseConfiguration: { redundancy_mode: single, logs: 1 }
  processCounts: { storage: 1, log: 1, stateless: -1 }
  faultDomain: { key: foundationdb.org/none }
  processes:
    general:
      volumeClaimTemplate: { spec: { resources: { requests: { storage: 2Gi } } } }
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: to-apple
spec:
  # The agents of both clusters mount it. With more than one node, use ReadWriteMany, or a blob store.
  accessModes: [ReadWriteOnce]
  resources: { requests: { storage: 2Gi } }
---
apiVersion: apps.foundationdb.org/v1beta2
kind: FoundationDBBackup
metadata:
  name: to-apple
spec:
  clusterName: example
  tag: migration
  volume: { claimName: to-apple }
  agentCount: 1
