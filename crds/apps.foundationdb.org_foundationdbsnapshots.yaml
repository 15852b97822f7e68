# Generated from operator/api by `npm run crds`; do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: foundationdbsnapshots.apps.foundationdb.org
spec:
  group: apps.foundationdb.org
  scope: Namespaced
  names:
    kind: FoundationDBSnapshot
    plural: foundationdbsnapshots
    shortNames:
      - fdbsnapshot
    singular: foundationdbsnapshot
    listKind: FoundationDBSnapshotList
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
        - name: Method
          type: string
          jsonPath: .status.method
        - name: Complete
          type: string
          jsonPath: .status.conditions[?(@.type=="Complete")].status
        - name: Status
          type: string
          jsonPath: .status.conditions[?(@.type=="Complete")].reason
        - name: Time
          type: string
          jsonPath: .status.time
        - name: UID
          type: string
          jsonPath: .status.uid
          priority: 1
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
                clusterName:
                  type: string
                  maxLength: 253
                  pattern: ^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$
                  description: The cluster to take it of.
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
                - clusterName
              x-kubernetes-validations:
                - rule: "[(has(self.blobStoreConfiguration) ? 1 : 0) + (has(self.volume) ? 1 : 0)].all(stores, has(self.method) ? stores == (self.method == 'Copy' ? 1 : 0) : stores <= 1)"
                  message: Copy needs exactly one of blobStoreConfiguration and volume, and VolumeSnapshot takes neither
                - rule: "has(self.clusterName) ? has(oldSelf.clusterName) && self.clusterName == oldSelf.clusterName : !has(oldSelf.clusterName)"
                  message: it cannot change; make a new resource
                  fieldPath: .clusterName
                - rule: "has(self.method) ? has(oldSelf.method) && self.method == oldSelf.method : !has(oldSelf.method)"
                  message: it cannot change; make a new resource
                  fieldPath: .method
                - rule: "has(self.blobStoreConfiguration) ? has(oldSelf.blobStoreConfiguration) && self.blobStoreConfiguration == oldSelf.blobStoreConfiguration : !has(oldSelf.blobStoreConfiguration)"
                  message: it cannot change; make a new resource
                  fieldPath: .blobStoreConfiguration
                - rule: "has(self.volume) ? has(oldSelf.volume) && self.volume == oldSelf.volume : !has(oldSelf.volume)"
                  message: it cannot change; make a new resource
                  fieldPath: .volume
              description: The snapshot that is wanted.
            status:
              description: The snapshot as it was last seen.
              type: object
              properties:
                observedGeneration:
                  description: The generation of the spec that this status describes.
                  type: integer
                conditions:
                  description: Complete and Failed, which stay True once they are, and CleaningUp while images are being removed.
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
                uid:
                  type: string
                  maxLength: 32
                  pattern: ^[0-9a-f]{32}$
                  description: FoundationDB's UID for it.
                method:
                  type: string
                  enum:
                    - VolumeSnapshot
                    - Copy
                  description: How it was taken.
                engine:
                  type: string
                  description: The engine that wrote the images.
                version:
                  type: string
                  description: That engine's version.
                time:
                  type: string
                  format: date-time
                  description: Every commit that was acknowledged by then is in it.
                clusterFile:
                  type: string
                  description: The source's connection string.
                clusterSpec:
                  type: object
                  description: The source's spec.
                  x-kubernetes-preserve-unknown-fields: true
                images:
                  type: array
                  items:
                    type: object
                    properties:
                      name:
                        type: string
                        description: Its VolumeSnapshot, or its folder in the store.
                      role:
                        type: string
                        enum:
                          - storage
                          - tlog
                          - coord
                        description: Whose files count in it.
                      processGroup:
                        type: string
                        description: The process group that it was taken of.
                      processClass:
                        type: string
                        description: The class of that group.
                      server:
                        type: integer
                        description: Which server of that group, from 1.
                      address:
                        type: string
                        description: The server's address.
                      locality:
                        type: object
                        additionalProperties:
                          type: string
                        description: The server's locality.
                      parameters:
                        type: array
                        items:
                          type: string
                        description: The server's other flags, as name=value.
                      path:
                        description: Where the files are in a VolumeSnapshot.
                        type: string
                      bytes:
                        description: The size of a copy, or of the volume that a VolumeSnapshot needs.
                        type: integer
                    required:
                      - name
                      - role
                      - processGroup
                      - processClass
                      - server
                      - address
                      - locality
                      - parameters
                  description: One for each stateful role of each server.
                url:
                  description: Where a Copy is, without secrets.
                  type: string
                holdsImages:
                  description: Whether images may exist. It turns false once those of a failure are removed.
                  type: boolean
                startTime:
                  description: When its Job was made.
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
          description: One consistent set of images of a cluster's disks. It is taken once.
