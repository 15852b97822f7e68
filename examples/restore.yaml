# Restores the backup of backup.yaml into a new cluster.
apiVersion: apps.foundationdb.org/v1beta2
kind: FoundationDBCluster
metadata:
  name: restored
spec:
  # The least that runs. For one to keep, take the spec of cluster.yaml.
  databaseConfiguration:
    redundancy_mode: single
    logs: 1
  processCounts:
    storage: 1
    log: 1
    stateless: -1
  faultDomain:
    key: foundationdb.org/none
  processes:
    general:
      volumeClaimTemplate:
        spec:
          resources:
            requests:
              storage: 2Gi
---
apiVersion: apps.foundationdb.org/v1beta2
kind: FoundationDBRestore
metadata:
  name: restored
spec:
  destinationClusterName: restored
  backupRef:
    name: example
  # Without a time, it restores the latest that the backup has.
  # targetTime: TIME
  agentCount: 1
