# Step 2, after to-apple.yaml. VERSION stands for the version of the old cluster once it is locked.
apiVersion: apps.foundationdb.org/v1beta2
kind: FoundationDBRestore
metadata:
  name: to-apple
spec:
  destinationClusterName: apple
  backupRef: { name: to-apple }
  backupVersion: VERSION
  agentCount: 1
