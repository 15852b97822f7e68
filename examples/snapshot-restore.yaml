# Makes the cluster `clone` from the snapshot of snapshot.yaml.
apiVersion: apps.foundationdb.org/v1beta2
kind: FoundationDBRestore
metadata:
  name: clone
spec:
  destinationClusterName: clone
  snapshotRef:
    name: example
