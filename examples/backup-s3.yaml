# A continuous backup of the cluster in cluster.yaml to S3, tested every Sunday. Put in your own host, bucket and keys.
apiVersion: v1
kind: Secret
metadata:
  name: backup-credentials
stringData:
  credentials: |
    {"accounts": {"@s3.eu-west-1.amazonaws.com": {"api_key": "ACCESS_KEY_ID", "secret": "SECRET_ACCESS_KEY"}}}
---
apiVersion: apps.foundationdb.org/v1beta2
kind: FoundationDBBackup
metadata:
  name: example-s3
spec:
  clusterName: example
  tag: s3
  blobStoreConfiguration:
    accountName: '@s3.eu-west-1.amazonaws.com'
    bucket: my-backups
  credentialsSecretRef:
    name: backup-credentials
  snapshotPeriodSeconds: 86400
  retention: 7d
  verify:
    schedule: 0 3 * * 0
