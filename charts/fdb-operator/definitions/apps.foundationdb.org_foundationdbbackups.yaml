# Generated from operator/api by `npm run crds`; do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: foundationdbbackups.apps.foundationdb.org
spec:
  group: apps.foundationdb.org
  scope: Namespaced
  names:
    kind: FoundationDBBackup
    plural: foundationdbbackups
    shortNames:
      - fdbbackup
    singular: foundationdbbackup
    listKind: FoundationDBBackupList
  versions:
    - name: v1beta2
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Cluster
          type: string
          jsonPath: .spec.clusterName
        - name: Ready
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].status
        - name: Status
          type: string
          jsonPath: .status.conditions[?(@.type=="Reconciled")].reason
        - name: From
          type: string
          jsonPath: .status.window.earliest.time
        - name: To
          type: string
          jsonPath: .status.window.latest.time
        - name: Lag
          type: integer
          jsonPath: .status.window.lagSeconds
        - name: Verified
          type: string
          jsonPath: .status.conditions[?(@.type=="Verified")].status
        - name: From-Version
          type: integer
          jsonPath: .status.window.earliest.version
          priority: 1
        - name: To-Version
          type: integer
          jsonPath: .status.window.latest.version
          priority: 1
        - name: Message
          type: string
          jsonPath: .status.conditions[?(@.type=="Reconciled")].message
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
                clusterName:
                  type: string
                  maxLength: 253
                  pattern: ^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$
                  description: The cluster to back up, in this namespace. It cannot change.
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
                backupState:
                  description: The default is Running. While it is Paused, changes pile up in the database.
                  type: string
                  enum:
                    - Running
                    - Paused
                    - Stopped
                backupMode:
                  description: continuous (the default) can be restored to any time. oneTime ends as soon as it is restorable.
                  type: string
                  enum:
                    - continuous
                    - oneTime
                backupType:
                  description: "The default is backup_agent. unmanaged runs the agents only. partitioned_log is not supported: with it, the operator changes nothing."
                  type: string
                  enum:
                    - backup_agent
                    - unmanaged
                    - partitioned_log
                tag:
                  description: Tells the backups of one cluster apart. The default is default. It cannot change.
                  type: string
                  maxLength: 63
                  pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]*$
                agentCount:
                  description: How many agents run. The default is 2.
                  type: integer
                  minimum: 0
                  maximum: 1000
                snapshotPeriodSeconds:
                  description: The time over which each snapshot after the first is spread. The default is 10 days, or half the retention if that is less.
                  type: integer
                  minimum: 1
                  maximum: 2147483647
                retention:
                  description: How far back it stays restorable, such as 7d. Left out, nothing is ever deleted.
                  type: string
                  maxLength: 20
                  pattern: ^[1-9]\d{0,5}[dhms](\d{1,5}[dhms])*$
                deletionPolicy:
                  description: What deleting this resource does. stop (the default) ends the backup and keeps its files, cleanup also deletes them, and noop leaves it running, so that changes pile up in the database.
                  type: string
                  enum:
                    - stop
                    - cleanup
                    - noop
                verify:
                  description: Tests the backup by restoring it into a throwaway cluster.
                  type: object
                  properties:
                    schedule:
                      type: string
                      maxLength: 200
                      description: When, as a cron expression in UTC.
                    timeout:
                      description: After this long the test counts as failed. The default is 24h.
                      type: string
                      maxLength: 20
                      pattern: ^[1-9]\d{0,5}[dhms](\d{1,5}[dhms])*$
                  required:
                    - schedule
                backupDeploymentMetadata:
                  description: Labels and annotations of the agents' Deployment.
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
                dataCenter:
                  description: "The data centre that the agents prefer to read from. Not supported: it is named in the FullySupported condition."
                  type: string
                mainContainer:
                  description: "Its other fields are accepted and not needed: agents have no probes, and get the certificate of their cluster."
                  type: object
                  properties:
                    imageConfigs:
                      description: "Another image than that of the cluster. Not supported: it is named in the FullySupported condition."
                      type: array
                      items:
                        type: object
                        x-kubernetes-preserve-unknown-fields: true
                  x-kubernetes-preserve-unknown-fields: true
                version:
                  description: "Accepted and not needed: the agents run the image of their cluster."
                  type: string
                allowTagOverride:
                  description: "Accepted and not needed: the agents run the image of their cluster."
                  type: boolean
                imageType:
                  description: "Accepted and not needed: pods have no sidecar."
                  type: string
                  enum:
                    - split
                    - unified
                sidecarContainer:
                  description: "Accepted and not needed: pods have no sidecar."
                  type: object
                  x-kubernetes-preserve-unknown-fields: true
              required:
                - clusterName
              x-kubernetes-validations:
                - rule: "(has(self.blobStoreConfiguration) ? 1 : 0) + (has(self.volume) ? 1 : 0) == 1 || (has(self.backupType) && self.backupType == 'unmanaged')"
                  message: give exactly one of blobStoreConfiguration, volume
                - rule: "has(self.clusterName) ? has(oldSelf.clusterName) && self.clusterName == oldSelf.clusterName : !has(oldSelf.clusterName)"
                  message: it cannot change; make a new resource
                  fieldPath: .clusterName
                - rule: "(has(self.tag) ? self.tag : 'default') == (has(oldSelf.tag) ? oldSelf.tag : 'default')"
                  message: it cannot change; make a new resource
                  fieldPath: .tag
              description: The backup that is wanted.
            status:
              description: The backup as it was last seen.
              type: object
              properties:
                observedGeneration:
                  description: The generation of the spec that this status describes.
                  type: integer
                conditions:
                  description: Ready (restorable), Reconciled, FullySupported and, with spec.verify, Verified.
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
                engine:
                  description: The engine that writes the backup.
                  type: string
                  enum:
                    - Builtin
                    - Apple
                agentCount:
                  description: How many agents are running and up to date.
                  type: integer
                backupDetails:
                  description: The backup that this resource has started, as it was last seen.
                  type: object
                  properties:
                    url:
                      type: string
                      description: The backup's URL, without secrets.
                    tag:
                      type: string
                      description: Its tag.
                    uid:
                      type: string
                      description: Its ID in the database.
                    running:
                      type: boolean
                      description: Whether the database is recording changes for it.
                    paused:
                      type: boolean
                      description: Whether the cluster's agents are paused.
                    restorable:
                      type: boolean
                      description: Whether there is a window.
                    snapshotTime:
                      description: The snapshot period in force, in seconds.
                      type: integer
                    urlDigest:
                      description: Tells whether the database has the URL that the spec gives.
                      type: string
                    expiredBeforeVersion:
                      description: Files from before this version have been deleted.
                      type: integer
                      minimum: 0
                  required:
                    - url
                    - tag
                    - uid
                    - running
                    - paused
                    - restorable
                window:
                  description: Every moment in it can be restored.
                  type: object
                  properties:
                    earliest:
                      type: object
                      properties:
                        version:
                          type: integer
                          minimum: 0
                          description: A version of the database.
                        time:
                          description: When the database was at that version.
                          type: string
                          format: date-time
                      required:
                        - version
                      description: Its start.
                    latest:
                      type: object
                      properties:
                        version:
                          type: integer
                          minimum: 0
                          description: A version of the database.
                        time:
                          description: When the database was at that version.
                          type: string
                          format: date-time
                      required:
                        - version
                      description: Its end.
                    lagSeconds:
                      description: How far its end is behind the database, while the backup runs.
                      type: integer
                  required:
                    - earliest
                    - latest
                timeIndex:
                  description: Points between which versions keep step with the clock.
                  type: array
                  items:
                    type: object
                    properties:
                      version:
                        type: integer
                        minimum: 0
                        description: A version of the database.
                      time:
                        description: When the database was at that version.
                        type: string
                        format: date-time
                    required:
                      - version
                lastVerification:
                  description: The last test that spec.verify led to.
                  type: object
                  properties:
                    cluster:
                      type: string
                      description: The name that the throwaway cluster had.
                    succeeded:
                      type: boolean
                      description: Whether the restore completed.
                    message:
                      type: string
                      description: The result, for a person.
                    version:
                      description: The version that was restored.
                      type: integer
                      minimum: 0
                    startTime:
                      type: string
                      format: date-time
                      description: When it began.
                    completionTime:
                      type: string
                      format: date-time
                      description: When it ended.
                  required:
                    - cluster
                    - succeeded
                    - message
                    - startTime
                    - completionTime
                generations:
                  description: Progress by generation.
                  type: object
                  properties:
                    reconciled:
                      description: The last generation that was carried out.
                      type: integer
          required:
            - spec
          x-kubernetes-validations:
            - rule: size(self.metadata.name) <= 63
              message: metadata.name must have at most 63 characters
          description: A backup of a cluster to S3 or to a volume, with the agents that write it.
