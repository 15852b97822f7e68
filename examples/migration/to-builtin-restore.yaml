# Step 2, after to-builtin.yaml. VERSION stands for the version of the old cluster once it is locked.
apiVersion: apps.foundationdb.org/v1beta2
kind: FoundationDBRestore
metadata:
  name: to-builtin
spec:
  destinationClusterName: builtin
  backupRef: { name: to-builtin }
  backupVersion: VERSION
  agentCount: 1
