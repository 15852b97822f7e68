# Generated from operator/api by `npm run crds`; do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: foundationdbrestores.apps.foundationdb.org
spec:
  group: apps.foundationdb.org
  scope: Namespaced
  names:
    kind: FoundationDBRestore
    plural: foundationdbrestores
    shortNames:
      - fdbrestore
    singular: foundationdbrestore
    listKind: FoundationDBRestoreList
  versions:
    - name: v1beta2
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Destination
          type: string
          jsonPath: .spec.destinationClusterName
        - name: Complete
          type: string
          jsonPath: .status.conditions[?(@.type=="Complete")].status
        - name: Status
          type: string
          jsonPath: .status.conditions[?(@.type=="Complete")].reason
        - name: Progress
          type: string
          jsonPath: .status.progress
        - name: Message
          type: string
          jsonPath: .status.conditions[?(@.type=="Complete")].message
          priority: 1
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
      schema:
        openAPIV3Schema:
          type: object
          properties:
            apiVersion:
              type: string
            kind:
              type: string
            metadata:
              type: object
              properties:
                name:
                  type: string
                  maxLength: 253
            spec:
              type: object
              properties:
                destinationClusterName:
                  type: string
                  maxLength: 253
                  pattern: ^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$
                  description: The cluster to restore into. The key ranges must be empty there.
                backupRef:
                  description: A FoundationDBBackup in this namespace, which gives the place, the credentials and the pod template.
                  type: object
                  properties:
                    name:
                      type: string
                      maxLength: 253
                      pattern: ^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$
                      description: Its name.
                  required:
                    - name
                snapshotRef:
                  description: A FoundationDBSnapshot in this namespace. The destination is made from it, and must not exist.
                  type: object
                  properties:
                    name:
                      type: string
                      maxLength: 253
                      pattern: ^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$
                      description: Its name.
                  required:
                    - name
                storedSnapshot:
                  description: Says that blobStoreConfiguration or volume holds snapshots, not a backup. The destination must not exist.
                  type: object
                  properties:
                    uid:
                      description: Which one. The default is the latest.
                      type: string
                      maxLength: 32
                      pattern: ^[0-9a-f]{32}$
                clusterSpec:
                  description: The spec of the cluster that is made from a snapshot. The default is the recorded one.
                  type: object
                  x-kubernetes-preserve-unknown-fields: true
                blobStoreConfiguration:
                  description: An S3 store that holds the backup.
                  type: object
                  properties:
                    accountName:
                      type: string
                      maxLength: 4096
                      pattern: ^([!-%'->A-~]*@)?([\w.-]+|\[[\da-f:.]+\])(:\d{1,5})?$
                      description: KEY@HOST[:PORT]. Leave KEY empty to take it from the credentials. The default port is 443, or 80.
                    bucket:
                      description: The default is fdb-backups.
                      type: string
                      maxLength: 63
                      pattern: ^[A-Za-z0-9][\w.-]{2,62}$
                    backupName:
                      description: The backup's name in the bucket. The default is the name of this resource.
                      type: string
                      maxLength: 1024
                      pattern: ^\w[\w.:=+-]*(\/\w[\w.:=+-]*)*$
                    urlParameters:
                      description: Parameters of the backup URL, such as secure_connection=0 or region=eu-west-1. They are passed on as written.
                      maxItems: 100
                      type: array
                      items:
                        type: string
                        maxLength: 1024
                        pattern: ^\w+=[ -%'-~]*$
                  required:
                    - accountName
                volume:
                  description: A volume that holds the backup.
                  type: object
                  properties:
                    claimName:
                      type: string
                      maxLength: 253
                      pattern: ^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$
                      description: A claim that all agents can mount at once.
                    path:
                      description: The folder on it. The default is the name of this resource.
                      type: string
                      maxLength: 1024
                      pattern: ^\w[\w.:=+-]*(\/\w[\w.:=+-]*)*$
                  required:
                    - claimName
                credentialsSecretRef:
                  description: The keys for the S3 store. Only the agents get them.
                  type: object
                  properties:
                    name:
                      type: string
                      maxLength: 253
                      pattern: ^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$
                      description: A Secret in this namespace.
                    key:
                      description: The entry that holds FoundationDB's credentials file. The default is credentials.
                      type: string
                      maxLength: 253
                      pattern: ^\w[\w.-]*$
                  required:
                    - name
                podTemplateSpec:
                  description: What the agents' pods are built on.
                  type: object
                  properties:
                    metadata:
                      description: Labels and annotations of the pods.
                      type: object
                      properties:
                        labels:
                          description: Labels to add.
                          type: object
                          additionalProperties:
                            type: string
                        annotations:
                          description: Annotations to add.
                          type: object
                          additionalProperties:
                            type: string
                      x-kubernetes-preserve-unknown-fields: true
                    spec:
                      description: Any field of a pod; see `kubectl explain pod.spec`.
                      type: object
                      properties:
                        containers:
                          description: Settings of the foundationdb container, and further containers.
                          type: array
                          items:
                            type: object
                            properties:
                              name:
                                type: string
                                description: The programs run in the container named foundationdb.
                              image:
                                description: The image to run.
                                type: string
                              env:
                                description: Environment variables.
                                type: array
                                items:
                                  type: object
                                  properties:
                                    name:
                                      type: string
                                      description: Its name.
                                  required:
                                    - name
                                  x-kubernetes-preserve-unknown-fields: true
                              volumeMounts:
                                description: Further mounts.
                                type: array
                                items:
                                  type: object
                                  properties:
                                    name:
                                      type: string
                                      description: Its name.
                                  required:
                                    - name
                                  x-kubernetes-preserve-unknown-fields: true
                            required:
                              - name
                            x-kubernetes-preserve-unknown-fields: true
                        initContainers:
                          description: Containers to run first.
                          type: array
                          items:
                            type: object
                            properties:
                              name:
                                type: string
                                description: The programs run in the container named foundationdb.
                              image:
                                description: The image to run.
                                type: string
                              env:
                                description: Environment variables.
                                type: array
                                items:
                                  type: object
                                  properties:
                                    name:
                                      type: string
                                      description: Its name.
                                  required:
                                    - name
                                  x-kubernetes-preserve-unknown-fields: true
                              volumeMounts:
                                description: Further mounts.
                                type: array
                                items:
                                  type: object
                                  properties:
                                    name:
                                      type: string
                                      description: Its name.
                                  required:
                                    - name
                                  x-kubernetes-preserve-unknown-fields: true
                            required:
                              - name
                            x-kubernetes-preserve-unknown-fields: true
                        volumes:
                          description: Further volumes.
                          type: array
                          items:
                            type: object
                            properties:
                              name:
                                type: string
                                description: Its name.
                            required:
                              - name
                            x-kubernetes-preserve-unknown-fields: true
                      x-kubernetes-preserve-unknown-fields: true
                customParameters:
                  description: Further flags of backup_agent, as name=value.
                  maxItems: 100
                  type: array
                  items:
                    type: string
                    maxLength: 256
                    x-kubernetes-validations:
                      - rule: self.matches('^ *[A-Za-z][A-Za-z0-9_-]+ *= *[!-~][ -~]*$')
                        message: write it as name=value on one line of ASCII, such as knob_disable_posix_kernel_aio=1
                      - rule: "!self.matches('^ *(datadir|logdir|command|class|connfile|(seed.)?cluster.file|(public|listen).address|machine.id|locality.(zoneid|machineid|(instance|process).id|dns.name|conf.digest|listeners)|kill.on.configuration.change) *=')"
                        message: the operator sets this parameter itself; remove it
                encryptionKeyPath:
                  description: "The key that the files are encrypted with. Not supported: while it is set, the operator changes nothing."
                  type: string
                  maxLength: 4096
                targetTime:
                  description: The time to restore to, such as 2026-12-31T23:59:59Z or 2026/12/31.23:59:59+0000. The default is the latest.
                  type: string
                  maxLength: 40
                  pattern: ^\d{4}[/-]\d\d[/-]\d\d[.Tt ]\d\d:\d\d:\d\d(\.\d+)?([Zz]|[+-]\d\d:?\d\d)$
                backupVersion:
                  description: The version to restore to, in place of a time.
                  type: integer
                  minimum: 0
                keyRanges:
                  description: The keys to restore. The default is all.
                  maxItems: 100
                  type: array
                  items:
                    type: object
                    properties:
                      start:
                        type: string
                        maxLength: 1024
                        pattern: ^([ -[\]-~]|\\\\|\\x[0-9a-fA-F]{2})*$
                        description: The first key. \xHH stands for a byte.
                      end:
                        type: string
                        maxLength: 1024
                        pattern: ^([ -[\]-~]|\\\\|\\x[0-9a-fA-F]{2})*$
                        description: The first key that is left out.
                    required:
                      - start
                      - end
                agentCount:
                  description: How many agents run until the restore ends. The default is 2.
                  type: integer
                  minimum: 1
                  maximum: 1000
              required:
                - destinationClusterName
              x-kubernetes-validations:
                - rule: "(has(self.backupRef) ? 1 : 0) + (has(self.snapshotRef) ? 1 : 0) + (has(self.blobStoreConfiguration) ? 1 : 0) + (has(self.volume) ? 1 : 0) == 1"
                  message: give exactly one of backupRef, snapshotRef, blobStoreConfiguration, volume
                - rule: "!has(self.targetTime) || !has(self.backupVersion)"
                  message: give targetTime or backupVersion, not both
                  fieldPath: .targetTime
                - rule: "!has(self.storedSnapshot) || has(self.blobStoreConfiguration) || has(self.volume)"
                  message: it needs blobStoreConfiguration or volume
                  fieldPath: .storedSnapshot
                - rule: "has(self.snapshotRef) || has(self.storedSnapshot) ? !has(self.targetTime) && !has(self.backupVersion) && !has(self.keyRanges) && !has(self.encryptionKeyPath) : !has(self.clusterSpec)"
                  message: clusterSpec is only for a snapshot, and targetTime, backupVersion, keyRanges and encryptionKeyPath only for a backup
                - rule: "has(self.destinationClusterName) ? has(oldSelf.destinationClusterName) && self.destinationClusterName == oldSelf.destinationClusterName : !has(oldSelf.destinationClusterName)"
                  message: it cannot change; make a new resource
                  fieldPath: .destinationClusterName
                - rule: "has(self.backupRef) ? has(oldSelf.backupRef) && self.backupRef == oldSelf.backupRef : !has(oldSelf.backupRef)"
                  message: it cannot change; make a new resource
                  fieldPath: .backupRef
                - rule: "has(self.snapshotRef) ? has(oldSelf.snapshotRef) && self.snapshotRef == oldSelf.snapshotRef : !has(oldSelf.snapshotRef)"
                  message: it cannot change; make a new resource
                  fieldPath: .snapshotRef
                - rule: "has(self.blobStoreConfiguration) ? has(oldSelf.blobStoreConfiguration) && self.blobStoreConfiguration == oldSelf.blobStoreConfiguration : !has(oldSelf.blobStoreConfiguration)"
                  message: it cannot change; make a new resource
                  fieldPath: .blobStoreConfiguration
                - rule: "has(self.volume) ? has(oldSelf.volume) && self.volume == oldSelf.volume : !has(oldSelf.volume)"
                  message: it cannot change; make a new resource
                  fieldPath: .volume
                - rule: "has(self.storedSnapshot) ? has(oldSelf.storedSnapshot) && self.storedSnapshot == oldSelf.storedSnapshot : !has(oldSelf.storedSnapshot)"
                  message: it cannot change; make a new resource
                  fieldPath: .storedSnapshot
                - rule: "has(self.targetTime) ? has(oldSelf.targetTime) && self.targetTime == oldSelf.targetTime : !has(oldSelf.targetTime)"
                  message: it cannot change; make a new resource
                  fieldPath: .targetTime
                - rule: "has(self.backupVersion) ? has(oldSelf.backupVersion) && self.backupVersion == oldSelf.backupVersion : !has(oldSelf.backupVersion)"
                  message: it cannot change; make a new resource
                  fieldPath: .backupVersion
                - rule: "has(self.keyRanges) ? has(oldSelf.keyRanges) && self.keyRanges == oldSelf.keyRanges : !has(oldSelf.keyRanges)"
                  message: it cannot change; make a new resource
                  fieldPath: .keyRanges
              description: The restore that is wanted.
            status:
              description: The restore as it was last seen.
              type: object
              properties:
                observedGeneration:
                  description: The generation of the spec that this status describes.
                  type: integer
                conditions:
                  description: Complete, Failed and FullySupported. Once Complete or Failed is True, it stays so.
                  type: array
                  items:
                    type: object
                    properties:
                      type:
                        type: string
                        description: What the condition is about.
                      status:
                        type: string
                        enum:
                          - "True"
                          - "False"
                          - Unknown
                        description: Whether it holds.
                      reason:
                        type: string
                        description: The cause, in one word.
                      message:
                        type: string
                        description: The cause, for a person.
                      lastTransitionTime:
                        type: string
                        format: date-time
                        description: When the status last changed.
                      observedGeneration:
                        description: The generation of the spec that it was judged against.
                        type: integer
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - type
                state:
                  description: "The database's word for it: queued, starting, running, completed or aborted."
                  type: string
                running:
                  description: Whether it is under way, and the destination locked.
                  type: boolean
                tag:
                  description: Its tag in the destination, for fdbrestore.
                  type: string
                url:
                  description: The backup's URL, without secrets.
                  type: string
                version:
                  description: The version that is restored.
                  type: integer
                  minimum: 0
                snapshotUID:
                  description: The snapshot that is restored.
                  type: string
                progress:
                  description: Blocks restored, and blocks in all. For a snapshot, volumes.
                  type: string
                bytesWritten:
                  description: How much has been restored.
                  type: integer
                startTime:
                  description: When it was first seen in the destination.
                  type: string
                  format: date-time
                completionTime:
                  description: When it was seen to have ended.
                  type: string
                  format: date-time
          required:
            - spec
          x-kubernetes-validations:
            - rule: size(self.metadata.name) <= 63
              message: metadata.name must have at most 63 characters
          description: One restore of a backup into a cluster, or of a snapshot as a new one. It runs once.
