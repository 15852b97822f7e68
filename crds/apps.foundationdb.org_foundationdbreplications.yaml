# Generated from operator/api by `npm run crds`; do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: foundationdbreplications.apps.foundationdb.org
spec:
  group: apps.foundationdb.org
  scope: Namespaced
  names:
    kind: FoundationDBReplication
    plural: foundationdbreplications
    shortNames:
      - fdbreplication
      - fdbdr
    singular: foundationdbreplication
    listKind: FoundationDBReplicationList
  versions:
    - name: v1beta2
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Source
          type: string
          jsonPath: .spec.source.clusterName
        - name: Destination
          type: string
          jsonPath: .spec.destination.clusterName
        - name: Primary
          type: string
          jsonPath: .status.primary
        - name: Ready
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].status
        - name: Status
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].reason
        - name: Lag
          type: integer
          jsonPath: .status.lagSeconds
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
                source:
                  type: object
                  properties:
                    clusterName:
                      description: A cluster in this namespace.
                      type: string
                      maxLength: 253
                      pattern: ^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$
                    connectionSecretRef:
                      description: The connection string of a cluster elsewhere. With TLS, the Secret also has ca.crt, and may have tls.crt and tls.key. The agents follow its edits.
                      type: object
                      properties:
                        name:
                          type: string
                          maxLength: 253
                          pattern: ^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$
                          description: A Secret in this namespace.
                        key:
                          description: The entry that holds the connection string. The default is cluster-file.
                          type: string
                          maxLength: 253
                          pattern: ^\w[\w.-]*$
                      required:
                        - name
                  x-kubernetes-validations:
                    - rule: "(has(self.clusterName) ? 1 : 0) + (has(self.connectionSecretRef) ? 1 : 0) == 1"
                      message: give exactly one of clusterName, connectionSecretRef
                  description: The database that has the data at first. It cannot change.
                destination:
                  type: object
                  properties:
                    clusterName:
                      description: A cluster in this namespace.
                      type: string
                      maxLength: 253
                      pattern: ^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$
                    connectionSecretRef:
                      description: The connection string of a cluster elsewhere. With TLS, the Secret also has ca.crt, and may have tls.crt and tls.key. The agents follow its edits.
                      type: object
                      properties:
                        name:
                          type: string
                          maxLength: 253
                          pattern: ^[a-z0-9]([a-z0-9.-]*[a-z0-9])?$
                          description: A Secret in this namespace.
                        key:
                          description: The entry that holds the connection string. The default is cluster-file.
                          type: string
                          maxLength: 253
                          pattern: ^\w[\w.-]*$
                      required:
                        - name
                  x-kubernetes-validations:
                    - rule: "(has(self.clusterName) ? 1 : 0) + (has(self.connectionSecretRef) ? 1 : 0) == 1"
                      message: give exactly one of clusterName, connectionSecretRef
                  description: The database that gets the copy. Its key ranges must be empty. It cannot change.
                primary:
                  description: The side that takes writes, while the other is a locked copy. The default is source. Changing it switches over, which loses nothing and needs both sides.
                  type: string
                  enum:
                    - source
                    - destination
                failover:
                  description: Allows one change of spec.primary while the old primary cannot be reached. What had not been copied is lost.
                  type: object
                  properties:
                    acceptDataLoss:
                      type: string
                      maxLength: 63
                      pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]*$
                      description: The present value of status.failoverToken. Any other value allows nothing.
                  required:
                    - acceptDataLoss
                paused:
                  description: Pauses the copying. Changes pile up in the primary meanwhile.
                  type: boolean
                tag:
                  description: Its tag, for fdbdr. The default is default. It cannot change.
                  type: string
                  maxLength: 63
                  pattern: ^[A-Za-z0-9][A-Za-z0-9_.-]*$
                keyRanges:
                  description: The keys to copy. The default is all. They cannot change.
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
                deletionPolicy:
                  description: Deleting this resource ends the copying and unlocks the copy. stop (the default) waits for a side that cannot be reached, and abandon leaves such a side as it is.
                  type: string
                  enum:
                    - stop
                    - abandon
                agentCount:
                  description: How many pods run, each with an agent for either direction. The default is 2.
                  type: integer
                  minimum: 1
                  maximum: 1000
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
                  description: Further flags of dr_agent, as name=value.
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
              required:
                - source
                - destination
              x-kubernetes-validations:
                - rule: "!has(self.source.clusterName) || !has(self.destination.clusterName) || self.source.clusterName != self.destination.clusterName"
                  message: it must be another database than the source
                  fieldPath: .destination
                - rule: "has(self.source) ? has(oldSelf.source) && self.source == oldSelf.source : !has(oldSelf.source)"
                  message: it cannot change; make a new resource
                  fieldPath: .source
                - rule: "has(self.destination) ? has(oldSelf.destination) && self.destination == oldSelf.destination : !has(oldSelf.destination)"
                  message: it cannot change; make a new resource
                  fieldPath: .destination
                - rule: "has(self.tag) ? has(oldSelf.tag) && self.tag == oldSelf.tag : !has(oldSelf.tag)"
                  message: it cannot change; make a new resource
                  fieldPath: .tag
                - rule: "has(self.keyRanges) ? has(oldSelf.keyRanges) && self.keyRanges == oldSelf.keyRanges : !has(oldSelf.keyRanges)"
                  message: it cannot change; make a new resource
                  fieldPath: .keyRanges
              description: The replication that is wanted.
            status:
              description: The replication as it was last seen.
              type: object
              properties:
                observedGeneration:
                  description: The generation of the spec that this status describes.
                  type: integer
                conditions:
                  description: Ready (the standby is a complete copy, and keeps up), Reconciled and PrimaryWritable.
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
                  description: What the copying is doing. Unknown while a side cannot be reached.
                  type: string
                  enum:
                    - Unknown
                    - Stopped
                    - Copying
                    - Replicating
                    - Paused
                    - SwitchingOver
                    - FailingOver
                primary:
                  description: The side whose data counts.
                  type: string
                  enum:
                    - source
                    - destination
                lagSeconds:
                  description: How far the standby is behind, to within a second. Absent while that is not known.
                  type: integer
                agentCount:
                  description: How many pods of agents are running and up to date.
                  type: integer
                failoverToken:
                  description: What spec.failover.acceptDataLoss must be for the next failover.
                  type: string
                change:
                  description: A change of primary that has begun, and will be finished.
                  type: string
                  enum:
                    - Switchover
                    - Failover
                source:
                  description: What has been done to the source.
                  type: object
                  properties:
                    claimed:
                      description: Whether the database bears the mark of this replication.
                      type: boolean
                    collecting:
                      description: Whether it keeps its changes for the other side.
                      type: boolean
                    lockUID:
                      description: The lock that this replication holds on it.
                      type: string
                    fence:
                      description: Set on an old primary that is no copy of the new one. It is kept locked, and becomes a copy once it is empty.
                      type: string
                      enum:
                        - Diverged
                        - Emptied
                destination:
                  description: What has been done to the destination.
                  type: object
                  properties:
                    claimed:
                      description: Whether the database bears the mark of this replication.
                      type: boolean
                    collecting:
                      description: Whether it keeps its changes for the other side.
                      type: boolean
                    lockUID:
                      description: The lock that this replication holds on it.
                      type: string
                    fence:
                      description: Set on an old primary that is no copy of the new one. It is kept locked, and becomes a copy once it is empty.
                      type: string
                      enum:
                        - Diverged
                        - Emptied
          required:
            - spec
          x-kubernetes-validations:
            - rule: size(self.metadata.name) <= 63
              message: metadata.name must have at most 63 characters
          description: "Disaster recovery: keeps a second database as a copy of the first, with the agents that do it."
