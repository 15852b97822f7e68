# A Prometheus rule file. The chart wraps it in a PrometheusRule.
# Conditions are aggregated, since a new reason or a new leader starts a new series and would start the wait again.
groups:
  - name: fdb-operator
    rules:
      - alert: FdbOperatorHasNoLeader
        expr: max by (namespace, job) (fdb_operator_leader) == 0 or absent(fdb_operator_leader)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No replica of fdb-operator is at work.
          description: Lost pods are not replaced, and no other alert about the databases can fire. Read the operator's log.
      - alert: FdbReconcileFailing
        expr: sum by (kind) (rate(fdb_operator_reconciles_total{result="error"}[5m])) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The operator keeps failing on a {{ $labels.kind }}.
          description: Its log names the resource and the cause.

  - name: fdb-clusters
    rules:
      - alert: FdbClusterUnavailable
        expr: |
          max by (namespace, name) (fdb_resource_condition{kind="FoundationDBCluster", condition="Available", reason!="NotCreated"}) == 0
          unless on (namespace, name) fdb_resource_condition{kind="FoundationDBCluster", reason=~"Hibernat.*"}
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.namespace }}/{{ $labels.name }} is not known to commit transactions."
          description: Run kubectl fdb status -n {{ $labels.namespace }} {{ $labels.name }}.
      - alert: FdbClusterCannotLoseAZone
        expr: |
          max by (namespace, name) (fdb_cluster_fault_tolerance_zones) < 1
          unless on (namespace, name) fdb_cluster_info{redundancy_mode="single"}
        for: 15m
        labels: { severity: critical }
        annotations:
          summary: One more failure would stop {{ $labels.namespace }}/{{ $labels.name }} or lose data.
          description: Run kubectl fdb status -n {{ $labels.namespace }} {{ $labels.name }}.
      - alert: FdbClusterNotReady
        expr: max by (namespace, name) (fdb_resource_condition{kind="FoundationDBCluster", condition="Ready", reason!~"Hibernat.*"}) == 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.namespace }}/{{ $labels.name }} has not been Ready for an hour."
          description: kubectl get fdb -n {{ $labels.namespace }} -o wide says what it is waiting for.
      - alert: FdbClusterThrottled
        expr: max by (namespace, name) (fdb_cluster_throttled) == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.namespace }}/{{ $labels.name }} is holding transactions back."
          description: kubectl fdb status -n {{ $labels.namespace }} {{ $labels.name }} names the cause.
      - alert: FdbProcessErrors
        expr: max by (namespace, name, process_group) (fdb_process_errors) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.process_group }} of {{ $labels.namespace }}/{{ $labels.name }} reports an error."
          description: kubectl fdb status shows it, and kubectl fdb remove replaces the process group.
      - alert: FdbVolumeFillingUp
        expr: min by (namespace, name, process_group) (fdb_process_disk_free_bytes{class=~"storage|log|transaction|unset"} / fdb_process_disk_size_bytes) < 0.15
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.process_group }} of {{ $labels.namespace }}/{{ $labels.name }} has {{ $value | humanizePercentage }} of its volume free."
          description: Writes stop before a volume is full. Grow the volumes, or add pods.

      - alert: FdbCertificateExpiring
        # The operator renews half way, and cert-manager with a third left.
        expr: |
          max by (namespace, name, certificate) (fdb_cluster_certificate_timestamp_seconds{edge="expiry"}) - time()
          < clamp_max((
            max by (namespace, name, certificate) (fdb_cluster_certificate_timestamp_seconds{edge="expiry"})
            - max by (namespace, name, certificate) (fdb_cluster_certificate_timestamp_seconds{edge="start"})
          ) / 4, 30 * 86400)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: The {{ $labels.certificate }} certificate of {{ $labels.namespace }}/{{ $labels.name }} expires in {{ $value | humanizeDuration }}.
          description: No new connection can be made after that. The cluster's status.tls and its condition Reconciled say why it is not renewed.
  - name: fdb-backups
    rules:
      - alert: FdbBackupBehind
        # By the clock, so that it also fires when the status is no longer being written.
        expr: |
          time() - max by (namespace, name) (fdb_backup_window_timestamp_seconds{edge="latest"}) > 900
          and on (namespace, name) fdb_backup_continuous == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: The backup {{ $labels.namespace }}/{{ $labels.name }} ends {{ $value | humanizeDuration }} ago.
          description: Later writes cannot be restored. Run kubectl fdb backup -n {{ $labels.namespace }}.
      - alert: FdbBackupNotRestorable
        expr: |
          max by (namespace, name) (fdb_resource_condition{kind="FoundationDBBackup", condition="Ready"}) == 0
          and on (namespace, name) fdb_backup_continuous == 1
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: The backup {{ $labels.namespace }}/{{ $labels.name }} cannot be restored.
          description: The first snapshot of a large database takes long. Run kubectl fdb backup -n {{ $labels.namespace }}.
      - alert: FdbBackupPaused
        expr: max by (namespace, name) (fdb_backup_paused) == 1
        for: 6h
        labels: { severity: warning }
        annotations:
          summary: The backup {{ $labels.namespace }}/{{ $labels.name }} has been paused for six hours.
          description: Changes pile up in the database until it is resumed or stopped.
      - alert: FdbBackupVerificationFailed
        expr: max by (namespace, name) (fdb_backup_verified) == 0
        labels: { severity: critical }
        annotations:
          summary: The last test restore of {{ $labels.namespace }}/{{ $labels.name }} failed.
          description: status.lastVerification of the FoundationDBBackup has the cause.
      - alert: FdbRestoreOrSnapshotFailed
        expr: max by (kind, namespace, name) (fdb_resource_condition{condition="Failed"}) == 1
        labels: { severity: warning }
        annotations:
          summary: The {{ $labels.kind }} {{ $labels.namespace }}/{{ $labels.name }} failed.
          description: Its condition Failed has the cause. Deleting the resource ends this alert.

  - name: fdb-replications
    rules:
      - alert: FdbReplicationBehind
        expr: |
          max by (namespace, name) (fdb_replication_lag_seconds) > 60
          and on (namespace, name) fdb_replication_state{state="Replicating"} == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: The standby of {{ $labels.namespace }}/{{ $labels.name }} is {{ $value | humanizeDuration }} behind.
          description: A failover would lose that much. Look at the logs of its agents, or add some.
      - alert: FdbReplicationBroken
        expr: max by (namespace, name) (fdb_replication_state{state=~"Unknown|Stopped|SwitchingOver|FailingOver"}) == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: The replication {{ $labels.namespace }}/{{ $labels.name }} is not copying.
          description: kubectl get fdbreplication -n {{ $labels.namespace }} -o wide gives the cause.
      - alert: FdbReplicationPaused
        expr: max by (namespace, name) (fdb_replication_state{state="Paused"}) == 1
        for: 6h
        labels: { severity: warning }
        annotations:
          summary: The replication {{ $labels.namespace }}/{{ $labels.name }} has been paused for six hours.
          description: Changes pile up in the primary until it is resumed or deleted.
