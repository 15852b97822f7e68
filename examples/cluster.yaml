# A small database that keeps two copies of every key and fits on one node.
apiVersion: apps.foundationdb.org/v1beta2
kind: FoundationDBCluster
metadata:
  name: example
spec:
  databaseConfiguration:
    redundancy_mode: double
  processCounts:
    storage: 3
    log: 3
    stateless: -1 # none: the other pods take these roles
  faultDomain:
    # Each pod counts as a zone. With three nodes or more, remove this, so that the copies are on different nodes.
    key: foundationdb.org/none
  processes:
    general:
      volumeClaimTemplate:
        spec:
          resources:
            requests:
              storage: 2Gi
