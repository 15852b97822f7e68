# Keeps a second cluster as a locked copy of the one in cluster.yaml.
apiVersion: apps.foundationdb.org/v1beta2
kind: FoundationDBCluster
metadata:
  name: standby
spec:
  # The least that runs. To take over the load, it needs the spec of cluster.yaml.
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
kind: FoundationDBReplication
metadata:
  name: example
spec:
  source:
    clusterName: example
    # For a cluster elsewhere, a Secret with its connection string under the key cluster-file:
    # connectionSecretRef: { name: NAME }
  destination:
    clusterName: standby
  # Change it to destination to switch over.
  primary: source
  agentCount: 1
