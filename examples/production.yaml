# Three copies of every key on at least five nodes, with mutual TLS and a NetworkPolicy. backup-s3.yaml adds a backup.
apiVersion: apps.foundationdb.org/v1beta2
kind: FoundationDBCluster
metadata:
  name: production
spec:
  # For Apple's engine, add a version, such as 7.3.69.
  databaseConfiguration:
    redundancy_mode: triple
  processCounts:
    storage: 5
    log: 5
    stateless: 3
  mainContainer:
    # The operator issues and renews the certificates. Applications mount the Secret production-tls-client.
    enableTls: true
  # For certificates from cert-manager instead:
  # tls: { secretName: NAME }
  networkPolicy:
    clients:
      - podSelector:
          matchLabels:
            fdb-client: production
  automationOptions:
    replacements:
      enabled: true
  processes:
    general:
      podTemplate:
        spec:
          containers:
            - name: foundationdb
              resources:
                requests: { cpu: '1', memory: 8Gi }
                limits: { memory: 8Gi }
      volumeClaimTemplate:
        spec:
          resources:
            requests:
              storage: 128Gi
