# Step 1 of moving the cluster `apple` to the built-in engine; see docs/migration.md.
apiVersion: apps.foundationdb.org/v1beta2
kind: FoundationDBCluster
metadata:
  name: builtin
spec:
  engine: Builtin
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
  name: to-builtin
spec:
  # The agents of both clusters mount it. With more than one node, use ReadWriteMany, or a blob store.
  accessModes: [ReadWriteOnce]
  resources: { requests: { storage: 2Gi } }
---
apiVersion: apps.foundationdb.org/v1beta2
kind: FoundationDBBackup
metadata:
  name: to-builtin
spec:
  clusterName: apple
  tag: migration
  volume: { claimName: to-builtin }
  agentCount: 1
