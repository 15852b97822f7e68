# Generated from charts/fdb-operator by `npm run manifests`. Apply it together with crds/.
apiVersion: v1
kind: Namespace
metadata:
  name: fdb-operator
  labels:
    pod-security.kubernetes.io/enforce: restricted
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: "fdb-operator"
  namespace: "fdb-operator"
  labels:
    app.kubernetes.io/name: fdb-operator
    app.kubernetes.io/instance: "fdb-operator"
    app.kubernetes.io/version: "0.1.0"
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: fdb-operator-nodes-fdb-operator
  labels:
    app.kubernetes.io/name: fdb-operator
    app.kubernetes.io/instance: "fdb-operator"
    app.kubernetes.io/version: "0.1.0"
rules:
  - apiGroups: [""]
    resources: [nodes]
    verbs: [get]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: fdb-operator-manager-fdb-operator
  labels:
    app.kubernetes.io/name: fdb-operator
    app.kubernetes.io/instance: "fdb-operator"
    app.kubernetes.io/version: "0.1.0"
rules:
  # It makes and deletes clusters and restores to verify a backup, makes clusters from snapshots, and patches finalizers.
  - apiGroups: [apps.foundationdb.org]
    resources: [foundationdbclusters]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [apps.foundationdb.org]
    resources: [foundationdbbackups, foundationdbreplications]
    verbs: [list, watch, patch]
  - apiGroups: [apps.foundationdb.org]
    resources: [foundationdbrestores, foundationdbsnapshots]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [apps.foundationdb.org]
    resources:
      - foundationdbclusters/status
      - foundationdbclusters/finalizers
      - foundationdbbackups/status
      - foundationdbbackups/finalizers
      - foundationdbreplications/status
      - foundationdbreplications/finalizers
      - foundationdbrestores/status
      - foundationdbrestores/finalizers
      - foundationdbsnapshots/status
      - foundationdbsnapshots/finalizers
    verbs: [update]
  - apiGroups: [apps]
    resources: [deployments]
    verbs: [get, list, watch, create, update, delete]
  - apiGroups: [batch]
    resources: [jobs]
    verbs: [get, list, watch, create, delete]
  # A snapshot's Job says in its log what it has taken, or why not.
  - apiGroups: [""]
    resources: [pods/log]
    verbs: [get]
  - apiGroups: [snapshot.storage.k8s.io]
    resources: [volumesnapshots]
    verbs: [list, create, delete]
  # Where owner references are guarded, as on OpenShift, adopting an object takes the right to delete it.
  - apiGroups: [""]
    resources: [pods, configmaps, services, persistentvolumeclaims]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [policy]
    resources: [poddisruptionbudgets]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [networking.k8s.io]
    resources: [networkpolicies]
    verbs: [get, list, watch, create, update, patch, delete]
  # For certificates. It reads each Secret by name, and can neither list nor watch them.
  - apiGroups: [""]
    resources: [secrets]
    verbs: [get, create, update]
  - apiGroups: [""]
    resources: [pods/exec]
    verbs: [get, create]
  - apiGroups: [""]
    resources: [events]
    verbs: [create]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: fdb-operator-nodes-fdb-operator
  labels:
    app.kubernetes.io/name: fdb-operator
    app.kubernetes.io/instance: "fdb-operator"
    app.kubernetes.io/version: "0.1.0"
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: fdb-operator-nodes-fdb-operator
subjects:
  - kind: ServiceAccount
    name: "fdb-operator"
    namespace: "fdb-operator"
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: fdb-operator-manager-fdb-operator
  labels:
    app.kubernetes.io/name: fdb-operator
    app.kubernetes.io/instance: "fdb-operator"
    app.kubernetes.io/version: "0.1.0"
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: fdb-operator-manager-fdb-operator
subjects:
  - kind: ServiceAccount
    name: "fdb-operator"
    namespace: "fdb-operator"
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: fdb-operator-lease
  namespace: "fdb-operator"
  labels:
    app.kubernetes.io/name: fdb-operator
    app.kubernetes.io/instance: "fdb-operator"
    app.kubernetes.io/version: "0.1.0"
rules:
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [create]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [fdb-operator]
    verbs: [get, update]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: fdb-operator-lease
  namespace: "fdb-operator"
  labels:
    app.kubernetes.io/name: fdb-operator
    app.kubernetes.io/instance: "fdb-operator"
    app.kubernetes.io/version: "0.1.0"
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: Role
  name: fdb-operator-lease
subjects:
  - kind: ServiceAccount
    name: "fdb-operator"
    namespace: "fdb-operator"
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: fdb-operator
  namespace: "fdb-operator"
  labels:
    app.kubernetes.io/name: fdb-operator
    app.kubernetes.io/instance: "fdb-operator"
    app.kubernetes.io/version: "0.1.0"
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: fdb-operator
      app.kubernetes.io/instance: "fdb-operator"
  template:
    metadata:
      labels:
        app.kubernetes.io/instance: fdb-operator
        app.kubernetes.io/name: fdb-operator
        app.kubernetes.io/version: 0.1.0
    spec:
      serviceAccountName: "fdb-operator"
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels:
                    app.kubernetes.io/name: fdb-operator
                    app.kubernetes.io/instance: "fdb-operator"
      containers:
        - name: operator
          image: "fdb-operator:0.1.0"
          imagePullPolicy: IfNotPresent
          command: [fdb-operator, run]
          args:
            - --leader-elect
            - --lease-name=fdb-operator
            - --health-port=8081
            - --metrics-port=8080
            - --log-level=info
            - --image=fdb-operator:0.1.0
            - --image-pull-policy=IfNotPresent
          ports:
            - name: health
              containerPort: 8081
            - name: metrics
              containerPort: 8080
          startupProbe:
            httpGet: {path: /healthz, port: health}
            periodSeconds: 1
            timeoutSeconds: 5
            failureThreshold: 120
          livenessProbe:
            httpGet: {path: /healthz, port: health}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: health}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            limits:
              memory: 512Mi
            requests:
              cpu: 50m
              memory: 128Mi
          securityContext:
            allowPrivilegeEscalation: false
            capabilities:
              drop:
              - ALL
            readOnlyRootFilesystem: true
