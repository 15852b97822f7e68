# Generated from operator/api by `npm run crds`; do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: foundationdbclusters.apps.foundationdb.org
spec:
  group: apps.foundationdb.org
  scope: Namespaced
  names:
    kind: FoundationDBCluster
    plural: foundationdbclusters
    shortNames:
      - fdb
    singular: foundationdbcluster
    listKind: FoundationDBClusterList
  versions:
    - name: v1beta2
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Engine
          type: string
          jsonPath: .status.engine
        - name: Version
          type: string
          jsonPath: .status.runningVersion
        - name: Mode
          type: string
          jsonPath: .status.databaseConfiguration.redundancy_mode
        - name: Ready
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].status
        - name: Tolerance
          type: integer
          jsonPath: .status.faultTolerance
        - name: Status
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].reason
        - name: Message
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].message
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
                engine:
                  description: Builtin runs the operator's own server and Apple runs foundationdb/foundationdb:<version>. The default is Apple when version is given, otherwise Builtin. It cannot change.
                  type: string
                  enum:
                    - Builtin
                    - Apple
                version:
                  description: The release of Apple's engine, 7.1 or later.
                  type: string
                  maxLength: 40
                  pattern: ^\d+\.\d+\.\d+(-[A-Za-z0-9.]+)?$
                databaseConfiguration:
                  description: Redundancy, storage engine and role counts.
                  type: object
                  properties:
                    redundancy_mode:
                      description: How many zones hold each key. The default is double.
                      type: string
                      enum:
                        - single
                        - double
                        - triple
                        - three_data_hall
                    storage_engine:
                      description: How storage servers keep data. The default is ssd.
                      type: string
                      enum:
                        - ssd
                        - ssd-1
                        - ssd-2
                        - memory
                        - memory-1
                        - memory-2
                        - memory-radixtree-beta
                        - ssd-redwood-1
                        - ssd-redwood-1-experimental
                        - ssd-rocksdb-v1
                        - ssd-rocksdb-experimental
                        - ssd-sharded-rocksdb
                    storage:
                      description: Storage pods, unless processCounts.storage says otherwise. 0 means the default.
                      type: integer
                      minimum: 0
                      maximum: 1000
                    logs:
                      description: Transaction logs to recruit. 0 means the default.
                      type: integer
                      minimum: 0
                      maximum: 1000
                    commit_proxies:
                      description: Commit proxies to recruit. 0 means the default.
                      type: integer
                      minimum: 0
                      maximum: 1000
                    grv_proxies:
                      description: Read-version proxies to recruit. 0 means the default.
                      type: integer
                      minimum: 0
                      maximum: 1000
                    proxies:
                      description: Proxies of both kinds together, for those of the two that are not given. 0 means the default.
                      type: integer
                      minimum: 0
                      maximum: 1000
                    resolvers:
                      description: Resolvers to recruit. 0 means the default.
                      type: integer
                      minimum: 0
                      maximum: 1000
                    usable_regions:
                      description: "Regions that hold a copy of the data. Not supported: while it is set, the operator changes nothing."
                      type: integer
                    regions:
                      description: "Regions and their data centers. Not supported: while it is set, the operator changes nothing."
                      type: array
                      items:
                        type: object
                        x-kubernetes-preserve-unknown-fields: true
                    excluded_servers:
                      description: "Servers to move all data away from. Not supported: while it is set, the operator changes nothing."
                      type: array
                      items:
                        type: object
                        x-kubernetes-preserve-unknown-fields: true
                    remote_logs:
                      description: "Logs in the remote region. Not supported: it is named in the FullySupported condition."
                      type: integer
                    log_routers:
                      description: "Log routers in the remote region. Not supported: it is named in the FullySupported condition."
                      type: integer
                    log_spill:
                      description: "How logs spill to disk. Not supported: it is named in the FullySupported condition."
                      type: integer
                    log_version:
                      description: "The format of the logs. Not supported: it is named in the FullySupported condition."
                      type: integer
                    perpetual_storage_wiggle:
                      description: "Whether storage servers are rebuilt in turn. Not supported: it is named in the FullySupported condition."
                      type: integer
                    perpetual_storage_wiggle_engine:
                      description: "The engine of rebuilt storage servers. Not supported: it is named in the FullySupported condition."
                      type: string
                    perpetual_storage_wiggle_locality:
                      description: "Which storage servers are rebuilt. Not supported: it is named in the FullySupported condition."
                      type: string
                    storage_migration_type:
                      description: "How data moves to another storage engine: always `aggressive`. Not supported: it is named in the FullySupported condition."
                      type: string
                processCounts:
                  description: How many pods each process class has.
                  type: object
                  properties:
                    storage:
                      description: Pods of the storage class. 0 means the default and -1 none.
                      type: integer
                      minimum: -1
                      maximum: 1000
                    log:
                      description: Pods of the log class. 0 means the default and -1 none.
                      type: integer
                      minimum: -1
                      maximum: 1000
                    transaction:
                      description: Pods of the transaction class. 0 means the default and -1 none.
                      type: integer
                      minimum: -1
                      maximum: 1000
                    coordinator:
                      description: Pods of the coordinator class. 0 means the default and -1 none.
                      type: integer
                      minimum: -1
                      maximum: 1000
                    stateless:
                      description: Pods of the stateless class. 0 means the default and -1 none.
                      type: integer
                      minimum: -1
                      maximum: 1000
                    cluster_controller:
                      description: Pods of the cluster_controller class. 0 means the default and -1 none.
                      type: integer
                      minimum: -1
                      maximum: 1000
                    master:
                      description: Pods of the master class. 0 means the default and -1 none.
                      type: integer
                      minimum: -1
                      maximum: 1000
                    commit_proxy:
                      description: Pods of the commit_proxy class. 0 means the default and -1 none.
                      type: integer
                      minimum: -1
                      maximum: 1000
                    grv_proxy:
                      description: Pods of the grv_proxy class. 0 means the default and -1 none.
                      type: integer
                      minimum: -1
                      maximum: 1000
                    proxy:
                      description: Pods of the proxy class. 0 means the default and -1 none.
                      type: integer
                      minimum: -1
                      maximum: 1000
                    resolution:
                      description: Pods of the resolution class. 0 means the default and -1 none.
                      type: integer
                      minimum: -1
                      maximum: 1000
                    ratekeeper:
                      description: Pods of the ratekeeper class. 0 means the default and -1 none.
                      type: integer
                      minimum: -1
                      maximum: 1000
                    data_distributor:
                      description: Pods of the data_distributor class. 0 means the default and -1 none.
                      type: integer
                      minimum: -1
                      maximum: 1000
                    backup:
                      description: Pods of the backup class. 0 means the default and -1 none.
                      type: integer
                      minimum: -1
                      maximum: 1000
                    fast_restore:
                      description: Pods of the fast_restore class. 0 means the default and -1 none.
                      type: integer
                      minimum: -1
                      maximum: 1000
                    router:
                      description: Pods of the router class. 0 means the default and -1 none.
                      type: integer
                      minimum: -1
                      maximum: 1000
                    storage_cache:
                      description: Pods of the storage_cache class. 0 means the default and -1 none.
                      type: integer
                      minimum: -1
                      maximum: 1000
                    test:
                      description: Pods of the test class. 0 means the default and -1 none.
                      type: integer
                      minimum: -1
                      maximum: 1000
                    tester:
                      description: Pods of the tester class. 0 means the default and -1 none.
                      type: integer
                      minimum: -1
                      maximum: 1000
                    unset:
                      description: Pods of the unset class. 0 means the default and -1 none.
                      type: integer
                      minimum: -1
                      maximum: 1000
                processes:
                  description: Settings by process class. Each of a class's three fields replaces that of general.
                  type: object
                  additionalProperties:
                    type: object
                    properties:
                      customParameters:
                        description: Further lines of foundationdb.conf, as name=value. $NAME stands for a variable of the container.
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
                      podTemplate:
                        description: What the pods are built on.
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
                      volumeClaimTemplate:
                        description: What the volume claims are built on.
                        type: object
                        properties:
                          metadata:
                            description: Labels and annotations of the claims.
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
                            description: Any field of a claim; see `kubectl explain pvc.spec`. The default is 128G of the default storage class.
                            type: object
                            properties:
                              dataSource:
                                description: "Data to fill the volumes with. Not supported: while it is set, the operator changes nothing."
                                type: object
                                x-kubernetes-preserve-unknown-fields: true
                              dataSourceRef:
                                description: "Data to fill the volumes with. Not supported: while it is set, the operator changes nothing."
                                type: object
                                x-kubernetes-preserve-unknown-fields: true
                            x-kubernetes-preserve-unknown-fields: true
                        x-kubernetes-preserve-unknown-fields: true
                  maxProperties: 12
                  x-kubernetes-validations:
                    - rule: self.all(key, key in ['general', 'storage', 'log', 'transaction', 'coordinator', 'stateless', 'cluster_controller', 'master', 'commit_proxy', 'grv_proxy', 'proxy', 'resolution', 'ratekeeper', 'data_distributor', 'backup', 'fast_restore', 'router', 'storage_cache', 'test', 'tester', 'unset'])
                      message: each key must be general or a class of processCounts, such as storage, log or stateless
                faultDomain:
                  description: What fails together. Replicas and coordinators are spread across zones.
                  type: object
                  properties:
                    key:
                      description: The node label whose value is a pod's zone. The default is kubernetes.io/hostname. foundationdb.org/none makes each pod a zone, for trials on a single node.
                      type: string
                      maxLength: 317
                      pattern: ^[A-Za-z0-9_./-]*$
                    value:
                      description: "One zone for all pods. Not supported: while it is set, the operator changes nothing."
                      type: string
                    valueFrom:
                      description: "spec.nodeName or $NODE_LABEL_<KEY>: where the zone comes from, while pods are spread by key. Any other value blocks changes."
                      type: string
                      maxLength: 330
                    zoneCount:
                      description: "How many Kubernetes clusters share the database. Not supported: while it is set, the operator changes nothing."
                      type: integer
                    zoneIndex:
                      description: "Which of those Kubernetes clusters this is. Not supported: while it is set, the operator changes nothing."
                      type: integer
                storageServersPerPod:
                  description: Servers in each storage pod, which share its volume. The default is 1.
                  type: integer
                  minimum: 0
                  maximum: 32
                logServersPerPod:
                  description: Servers in each log or transaction pod, which share its volume. The default is 1.
                  type: integer
                  minimum: 0
                  maximum: 32
                mainContainer:
                  description: The image and its TLS settings.
                  type: object
                  properties:
                    imageConfigs:
                      description: Where the image comes from. The first entry to give a field wins.
                      type: array
                      items:
                        type: object
                        properties:
                          version:
                            description: Use this entry only for this spec.version.
                            type: string
                          baseImage:
                            description: The image without its tag.
                            type: string
                          tag:
                            description: The whole tag.
                            type: string
                          tagSuffix:
                            description: Added to the version to make the tag, when tag is not given.
                            type: string
                    enableTls:
                      description: Whether servers speak mutual TLS. A running cluster is converted.
                      type: boolean
                    peerVerificationRules:
                      description: Which certificates of the trusted authorities the servers accept, in FoundationDB's syntax.
                      type: string
                    enableLivenessProbe:
                      description: "Accepted and not needed: fdbmonitor restarts the servers."
                      type: boolean
                    enableReadinessProbe:
                      description: "Accepted and not needed: clients find the servers through the coordinators."
                      type: boolean
                tls:
                  description: The certificates. Even empty, it has them made and mounted before enableTls is set.
                  type: object
                  properties:
                    secretName:
                      description: A Secret with the servers' tls.crt, tls.key and ca.crt, such as cert-manager writes. Left out, the operator issues certificates.
                      type: string
                      maxLength: 253
                      pattern: ^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$
                    certificateLifetime:
                      description: How long an issued certificate lasts, at least 30s. It is renewed half way. The default is 90d.
                      type: string
                      maxLength: 20
                      pattern: ^[1-9]\d{0,5}[dhms](\d{1,5}[dhms])*$
                    authorityLifetime:
                      description: The same for the authority, at least twice as long. The default is 3650d.
                      type: string
                      maxLength: 20
                      pattern: ^[1-9]\d{0,5}[dhms](\d{1,5}[dhms])*$
                trustedCAs:
                  description: Authorities to trust, in PEM form, besides that of the cluster's own certificates.
                  type: array
                  items:
                    type: string
                networkPolicy:
                  description: If given, only the pods of the operator and these clients can reach the servers.
                  type: object
                  properties:
                    clients:
                      description: "Who else may connect: entries as in a NetworkPolicy's from, with podSelector, namespaceSelector or ipBlock."
                      maxItems: 100
                      type: array
                      items:
                        type: object
                        x-kubernetes-preserve-unknown-fields: true
                routing:
                  description: How servers are addressed.
                  type: object
                  properties:
                    dnsDomain:
                      description: The DNS domain of the Kubernetes cluster. The default is cluster.local. It cannot change.
                      type: string
                      maxLength: 120
                      pattern: ^[a-z0-9]+([.-]+[a-z0-9]+)*$
                    useDNSInClusterFile:
                      description: Set to false, it puts IP addresses in the cluster file.
                      type: boolean
                    publicIPSource:
                      description: "Whether servers are reached by pod or Service address. Not supported: it is named in the FullySupported condition."
                      type: string
                    podIPFamily:
                      description: "Which address of a dual-stack pod is used. Not supported: it is named in the FullySupported condition."
                      type: integer
                    headlessService:
                      description: "Accepted and not needed: there is always a headless Service."
                      type: boolean
                    defineDNSLocalityFields:
                      description: "Accepted and not needed: servers always have the locality dns_name."
                      type: boolean
                labels:
                  description: Further labels for the objects of the cluster.
                  type: object
                  properties:
                    matchLabels:
                      description: Labels for every object of the cluster.
                      type: object
                      additionalProperties:
                        type: string
                    resourceLabels:
                      description: More labels for every object of the cluster.
                      type: object
                      additionalProperties:
                        type: string
                    processClassLabels:
                      description: Further labels that carry the process class.
                      type: array
                      items:
                        type: string
                    processGroupIDLabels:
                      description: Further labels that carry the process group ID.
                      type: array
                      items:
                        type: string
                    filterOnOwnerReference:
                      description: "Accepted and not needed: the operator knows its objects by its own labels."
                      type: boolean
                processGroupIDPrefix:
                  description: Goes in front of each process group ID. It cannot change.
                  type: string
                  maxLength: 32
                  pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]*$
                dataCenter:
                  description: The locality dcid of every server.
                  type: string
                  maxLength: 63
                  pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]*$
                dataHall:
                  description: The locality data_hall of every server.
                  type: string
                  maxLength: 63
                  pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]*$
                logGroup:
                  description: The log group in the servers' trace files. The default is the cluster's name.
                  type: string
                  maxLength: 63
                  pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]*$
                snapshots:
                  description: Snapshots to take on a schedule.
                  type: object
                  properties:
                    schedule:
                      type: string
                      maxLength: 200
                      description: A cron expression, in UTC.
                    keep:
                      description: How many complete snapshots are kept. The default is 7.
                      type: integer
                      minimum: 1
                    method:
                      description: VolumeSnapshot has the CSI driver cut the volumes. Copy, for the Builtin engine, writes to a blob store or a volume. The default is Copy if one of those is given.
                      type: string
                      enum:
                        - VolumeSnapshot
                        - Copy
                    volumeSnapshotClassName:
                      description: For VolumeSnapshot. The default is that of the volumes' driver.
                      type: string
                      maxLength: 253
                      pattern: ^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$
                    blobStoreConfiguration:
                      description: "For Copy: an S3 store for the images."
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
                      description: "For Copy: a volume for the images."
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
                      description: The keys for the S3 store. Only the Jobs get them.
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
                      description: What the Jobs' pods are built on.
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
                    timeoutSeconds:
                      description: How long its Job may take. The default is 3600.
                      type: integer
                      minimum: 1
                    deletionPolicy:
                      description: What becomes of the images when the resource is deleted. The default is Delete.
                      type: string
                      enum:
                        - Delete
                        - Retain
                  required:
                    - schedule
                  x-kubernetes-validations:
                    - rule: "[(has(self.blobStoreConfiguration) ? 1 : 0) + (has(self.volume) ? 1 : 0)].all(stores, has(self.method) ? stores == (self.method == 'Copy' ? 1 : 0) : stores <= 1)"
                      message: Copy needs exactly one of blobStoreConfiguration and volume, and VolumeSnapshot takes neither
                skip:
                  description: While true, the operator reports on the cluster and changes nothing.
                  type: boolean
                automationOptions:
                  description: What the operator may do by itself.
                  type: object
                  properties:
                    configureDatabase:
                      description: Set to false, it leaves `configure` to you, and `configure new` too.
                      type: boolean
                    killProcesses:
                      description: Set to false, it holds back restarts for parameters, and upgrades.
                      type: boolean
                    replacements:
                      description: Replacement of failed process groups.
                      type: object
                      properties:
                        enabled:
                          description: Whether failed process groups are replaced by new ones. The default is false.
                          type: boolean
                        failureDetectionTimeSeconds:
                          description: How long a group must have been missing. The default is 7200.
                          type: integer
                          minimum: 0
                        maxConcurrentReplacements:
                          description: How many failed groups are replaced at once. The default is 1.
                          type: integer
                          minimum: 0
                        faultDomainBasedReplacements:
                          description: "Whether a whole zone is replaced at once. Not supported: it is named in the FullySupported condition."
                          type: boolean
                        maxFaultDomainsWithTaintedProcessGroups:
                          description: "How many zones may be tainted before replacements stop. Not supported: it is named in the FullySupported condition."
                          x-kubernetes-int-or-string: true
                        taintReplacementOptions:
                          description: "Node taints that cause a replacement. Not supported: it is named in the FullySupported condition."
                          type: array
                          items:
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                        taintReplacementTimeSeconds:
                          description: "How long a taint must have lasted. Not supported: it is named in the FullySupported condition."
                          type: integer
                    maxConcurrentReplacements:
                      description: How many groups are replaced at once because their settings changed. The default is no limit.
                      type: integer
                      minimum: 0
                    deletionMode:
                      description: Which pods are recreated at once for a new template. The default is Zone, and All goes no further than that.
                      type: string
                      enum:
                        - All
                        - Zone
                        - ProcessGroup
                        - None
                    removalMode:
                      description: None keeps groups that have been drained. With any other value each goes as soon as it is.
                      type: string
                      enum:
                        - All
                        - Zone
                        - ProcessGroup
                        - None
                    podUpdateStrategy:
                      description: For a new template, Delete (the default) recreates pods on their volumes, Replace moves the data to new groups, and ReplaceTransactionSystem does so for every class but storage.
                      type: string
                      enum:
                        - Replace
                        - ReplaceTransactionSystem
                        - Delete
                    maintenanceModeOptions:
                      description: "Use of maintenance mode during updates. Not supported: it is named in the FullySupported condition."
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                    synchronizationMode:
                      description: "How several operators cooperate. Not supported: it is named in the FullySupported condition."
                      type: string
                      enum:
                        - local
                        - global
                    ignoreLogGroupsForUpgrade:
                      description: The log groups of clients that may not hold up an upgrade.
                      type: array
                      items:
                        type: string
                    failedPodDurationSeconds:
                      description: "Accepted and not needed: the operator waits for evidence, not for a fixed time."
                      type: integer
                    ignoreMissingProcessesSeconds:
                      description: "Accepted and not needed: the operator waits for evidence, not for a fixed time."
                      type: integer
                    ignorePendingPodsDuration:
                      description: "Accepted and not needed: the operator waits for evidence, not for a fixed time."
                      type: integer
                    ignoreTerminatingPodsSeconds:
                      description: "Accepted and not needed: the operator waits for evidence, not for a fixed time."
                      type: integer
                    waitBetweenRemovalsSeconds:
                      description: "Accepted and not needed: the operator waits for evidence, not for a fixed time."
                      type: integer
                    cacheDatabaseStatusForReconciliation:
                      description: "Accepted and not needed: each pass works from one reading of the status."
                      type: boolean
                    databaseInteractionMode:
                      description: "Accepted and not needed: the operator always runs fdbcli in a pod."
                      type: string
                    useManagementAPI:
                      description: "Accepted and not needed: the operator always runs fdbcli in a pod."
                      type: boolean
                    useNonBlockingExcludes:
                      description: "Accepted and not needed: the operator always runs fdbcli in a pod."
                      type: boolean
                    useLocalitiesForExclusion:
                      description: "Accepted and not needed: the operator knows servers by locality alone."
                      type: boolean
                hibernate:
                  description: While true, the cluster has its volumes and no pods.
                  type: boolean
                deletionPolicy:
                  description: What becomes of the volumes when this resource is deleted. The default is Retain.
                  type: string
                  enum:
                    - Retain
                    - Delete
                restartedAt:
                  description: Any change of this text restarts all servers together.
                  type: string
                  maxLength: 64
                seedConnectionString:
                  description: An existing database to join, in place of creating one.
                  type: string
                  maxLength: 4096
                processGroupsToRemove:
                  description: The IDs of process groups to replace, drain and remove.
                  type: array
                  items:
                    type: string
                processGroupsToRemoveWithoutExclusion:
                  description: The same as processGroupsToRemove. A group that is down is drained from the other replicas, never dropped undrained.
                  type: array
                  items:
                    type: string
                coordinatorSelection:
                  description: The classes that may be coordinators. The default is coordinator, log, transaction, storage and unset, in that order.
                  type: array
                  items:
                    type: object
                    properties:
                      processClass:
                        description: A class with volumes.
                        type: string
                        enum:
                          - storage
                          - log
                          - transaction
                          - coordinator
                          - stateless
                          - cluster_controller
                          - master
                          - commit_proxy
                          - grv_proxy
                          - proxy
                          - resolution
                          - ratekeeper
                          - data_distributor
                          - backup
                          - fast_restore
                          - router
                          - storage_cache
                          - test
                          - tester
                          - unset
                      priority:
                        description: Higher goes first.
                        type: integer
                ignoreUpgradabilityChecks:
                  description: Whether to upgrade although connected clients would be cut off.
                  type: boolean
                replaceInstancesWhenResourcesChange:
                  description: Whether a change of the containers' resources replaces a group.
                  type: boolean
                partialConnectionString:
                  description: "Parts of the first connection string. Not supported: while it is set, the operator changes nothing."
                  type: object
                  x-kubernetes-preserve-unknown-fields: true
                configMap:
                  description: "Additions to the ConfigMap. Not supported: it is named in the FullySupported condition."
                  type: object
                  x-kubernetes-preserve-unknown-fields: true
                lockOptions:
                  description: "Locks between several operators of one database. Not supported: it is named in the FullySupported condition."
                  type: object
                  x-kubernetes-preserve-unknown-fields: true
                buggify:
                  description: "Faults to inject. Not supported: it is named in the FullySupported condition."
                  type: object
                  x-kubernetes-preserve-unknown-fields: true
                maxZonesWithUnavailablePods:
                  description: "Accepted and not needed: pods are updated only while every other zone is up."
                  type: integer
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
                sidecarVariables:
                  description: "Accepted and not needed: customParameters can use every variable of the container."
                  type: array
                  items:
                    type: string
                minimumUptimeSecondsForBounce:
                  description: "Accepted and not needed: the operator waits for evidence, not for a fixed time."
                  type: integer
                useExplicitListenAddress:
                  description: "Accepted and not needed: servers always listen on the pod's address."
                  type: boolean
              x-kubernetes-validations:
                - rule: "!has(self.engine) || self.engine != 'Apple' || has(self.version)"
                  message: the Apple engine needs a version, such as 7.3.69
                  fieldPath: .version
                - rule: "(has(self.processCounts) && has(self.processCounts.storage) ? self.processCounts.storage : 0) == 0 || (has(self.processCounts) && has(self.processCounts.storage) ? self.processCounts.storage : 0) >= ((has(self.databaseConfiguration) && has(self.databaseConfiguration.redundancy_mode) ? self.databaseConfiguration.redundancy_mode : 'double') == 'single' ? 1 : ((has(self.databaseConfiguration) && has(self.databaseConfiguration.redundancy_mode) ? self.databaseConfiguration.redundancy_mode : 'double') == 'double' ? 2 : 3))"
                  message: "too few for the redundancy mode: single needs 1, double 2 and the others 3; raise it or leave it out"
                  fieldPath: .processCounts.storage
                - rule: "(has(self.databaseConfiguration) && has(self.databaseConfiguration.storage) ? self.databaseConfiguration.storage : 0) == 0 || (has(self.databaseConfiguration) && has(self.databaseConfiguration.storage) ? self.databaseConfiguration.storage : 0) >= ((has(self.databaseConfiguration) && has(self.databaseConfiguration.redundancy_mode) ? self.databaseConfiguration.redundancy_mode : 'double') == 'single' ? 1 : ((has(self.databaseConfiguration) && has(self.databaseConfiguration.redundancy_mode) ? self.databaseConfiguration.redundancy_mode : 'double') == 'double' ? 2 : 3))"
                  message: "too few for the redundancy mode: single needs 1, double 2 and the others 3; raise it or leave it out"
                  fieldPath: .databaseConfiguration.storage
                - rule: "(has(self.databaseConfiguration) && has(self.databaseConfiguration.logs) ? self.databaseConfiguration.logs : 0) == 0 || (has(self.databaseConfiguration) && has(self.databaseConfiguration.logs) ? self.databaseConfiguration.logs : 0) >= ((has(self.databaseConfiguration) && has(self.databaseConfiguration.redundancy_mode) ? self.databaseConfiguration.redundancy_mode : 'double') == 'single' ? 1 : ((has(self.databaseConfiguration) && has(self.databaseConfiguration.redundancy_mode) ? self.databaseConfiguration.redundancy_mode : 'double') == 'double' ? 2 : 3))"
                  message: "too few for the redundancy mode: single needs 1, double 2 and the others 3; raise it or leave it out"
                  fieldPath: .databaseConfiguration.logs
                - rule: "(has(self.engine) ? self.engine : (has(self.version) ? 'Apple' : 'Builtin')) == (has(oldSelf.engine) ? oldSelf.engine : (has(oldSelf.version) ? 'Apple' : 'Builtin'))"
                  message: the engine cannot change, and without spec.engine it follows from whether spec.version is set; make a new cluster
                  fieldPath: .engine
                - rule: "(has(self.processGroupIDPrefix) ? self.processGroupIDPrefix : '') == (has(oldSelf.processGroupIDPrefix) ? oldSelf.processGroupIDPrefix : '')"
                  message: the prefix cannot change; put the old one back
                  fieldPath: .processGroupIDPrefix
                - rule: "(has(self.routing) && has(self.routing.dnsDomain) ? self.routing.dnsDomain : 'cluster.local') == (has(oldSelf.routing) && has(oldSelf.routing.dnsDomain) ? oldSelf.routing.dnsDomain : 'cluster.local')"
                  message: the domain cannot change; put the old one back
                  fieldPath: .routing.dnsDomain
              description: The cluster that is wanted.
            status:
              description: The cluster as it was last seen.
              type: object
              properties:
                observedGeneration:
                  description: The generation of the spec that this status describes.
                  type: integer
                conditions:
                  description: Ready, Reconciled, Available, FullyReplicated and FullySupported.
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
                  description: The engine that holds the data.
                  type: string
                  enum:
                    - Builtin
                    - Apple
                image:
                  description: The image that the servers run.
                  type: string
                runningVersion:
                  description: The version that the servers report.
                  type: string
                configured:
                  description: Whether the database has been created.
                  type: boolean
                connectionString:
                  description: The content of the cluster file.
                  type: string
                databaseConfiguration:
                  description: The configuration that the database last reported.
                  type: object
                  properties:
                    redundancy_mode:
                      description: The redundancy mode in force.
                      type: string
                    storage_engine:
                      description: The storage engine in force.
                      type: string
                faultTolerance:
                  description: How many more zones may fail with the database staying available and whole.
                  type: integer
                health:
                  description: What the database says of itself.
                  type: object
                  properties:
                    available:
                      description: Whether transactions commit.
                      type: boolean
                    healthy:
                      description: Whether the database calls itself healthy.
                      type: boolean
                    fullReplication:
                      description: Whether every key has all its replicas.
                      type: boolean
                tls:
                  description: Listeners and certificates, if the cluster has any.
                  type: object
                  properties:
                    listeners:
                      description: What the servers are to listen on. It is Both during a conversion.
                      type: string
                      enum:
                        - Plain
                        - Both
                        - TLS
                    source:
                      description: "Where their certificate comes from: the operator, a Secret or the pod template."
                      type: string
                      enum:
                        - Issued
                        - Secret
                        - Template
                    serverSecret:
                      description: The Secret that servers, agents and Jobs mount.
                      type: string
                    clientSecret:
                      description: "The Secret for applications: tls.crt, tls.key, ca.crt and cluster-file."
                      type: string
                    certificates:
                      description: The certificates in use.
                      type: array
                      items:
                        type: object
                        properties:
                          name:
                            type: string
                            description: server, client or authority.
                          notBefore:
                            type: string
                            format: date-time
                            description: When it became valid.
                          notAfter:
                            type: string
                            format: date-time
                            description: When it expires.
                        required:
                          - name
                          - notBefore
                          - notAfter
                    pending:
                      description: What the move to a new authority waits for.
                      type: string
                desiredProcessGroups:
                  description: How many pods the spec asks for.
                  type: integer
                processGroups:
                  description: Each pod with its volume.
                  type: array
                  items:
                    type: object
                    properties:
                      processGroupID:
                        type: string
                        description: The ID, as in processGroupsToRemove.
                      processClass:
                        description: Its class.
                        type: string
                      faultDomain:
                        description: The zone that its servers last reported.
                        type: string
                      missingSince:
                        description: Since when an available database has lacked one of its servers.
                        type: string
                      removalReason:
                        description: "Why it is being removed: Requested, Failed, Outdated, Surplus or VolumeDeleted."
                        type: string
                    required:
                      - processGroupID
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
            - rule: self.metadata.name.matches('^[a-z]([a-z0-9-]{0,46}[a-z0-9])?$')
              message: metadata.name must start with a letter and have at most 48 lower-case letters, digits and hyphens
          description: A FoundationDB database, with its pods and volumes.
