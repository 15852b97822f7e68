image:
  # No image is published. Build the Dockerfile, then load it into your nodes or name your registry here.
  repository: fdb-operator
  # Empty means the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent

# The image of database pods on the built-in engine. Empty means the operator's own.
databaseImage: ""

# For the operator's pods and the database pods, so each Secret must exist in the watched namespaces too.
# For example: [{name: my-registry}]
imagePullSecrets: []

# The namespaces whose resources the operator manages. It gets a Role in each. Empty means all, with a ClusterRole.
watchNamespaces: []

crds:
  # Turn this off when another release, or kubectl, installs them. Uninstalling never removes them.
  install: true

rbac:
  create: true
  # Zones and data halls by node label need a ClusterRole to read nodes. Without watchNamespaces it is always there.
  readNodes: false
  # Lets it get, create and update Secrets by name. Without it, TLS needs certificates in the pod template.
  manageSecrets: true

serviceAccount:
  create: true
  # Empty means the name of the Deployment.
  name: ""
  annotations: {}

# One replica leads; the others stand by.
replicas: 2

logLevel: info

# The operator always serves /metrics on port 8080. `labels` are those by which your Prometheus or Grafana selects.
monitoring:
  # These two need the CRDs of the Prometheus operator.
  serviceMonitor:
    enabled: false
    interval: 30s
    labels: {}
  alerts:
    enabled: false
    labels: {}
  # A ConfigMap for Grafana's dashboard sidecar.
  dashboard:
    enabled: false
    labels:
      grafana_dashboard: "1"

resources:
  requests:
    cpu: 50m
    memory: 128Mi
  limits:
    memory: 512Mi

podSecurityContext:
  runAsNonRoot: true
  seccompProfile:
    type: RuntimeDefault

securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]

podLabels: {}
podAnnotations: {}
priorityClassName: ""
nodeSelector: {}
tolerations: []
# Empty means that the replicas prefer different nodes.
affinity: {}
