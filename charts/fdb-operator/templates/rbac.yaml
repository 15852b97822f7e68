{{- define "fdb-operator.managerRules" -}}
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
{{- if .Values.rbac.manageSecrets }}
# For certificates. It reads each Secret by name, and can neither list nor watch them.
- apiGroups: [""]
  resources: [secrets]
  verbs: [get, create, update]
{{- end }}
- apiGroups: [""]
  resources: [pods/exec]
  verbs: [get, create]
- apiGroups: [""]
  resources: [events]
  verbs: [create]
{{- end -}}

{{- define "fdb-operator.nodeRules" -}}
- apiGroups: [""]
  resources: [nodes]
  verbs: [get]
{{- end -}}

{{- define "fdb-operator.leaseRules" -}}
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  verbs: [create]
- apiGroups: [coordination.k8s.io]
  resources: [leases]
  resourceNames: [{{ include "fdb-operator.name" . }}]
  verbs: [get, update]
{{- end -}}

{{- if .Values.rbac.create }}
{{- $name := include "fdb-operator.name" . }}
{{- include "fdb-operator.grant" (dict "root" . "name" (printf "%s-lease" $name) "namespace" .Release.Namespace "rules" (include "fdb-operator.leaseRules" .)) }}
{{- /* These lie outside the release's namespace, so their name has it: releases of one name must not collide. */}}
{{- $manager := printf "%s-manager-%s" $name .Release.Namespace }}
{{- if or .Values.rbac.readNodes (empty .Values.watchNamespaces) }}
{{- include "fdb-operator.grant" (dict "root" . "name" (printf "%s-nodes-%s" $name .Release.Namespace) "namespace" "" "rules" (include "fdb-operator.nodeRules" .)) }}
{{- end }}
{{- range .Values.watchNamespaces | default (list "") }}
{{- include "fdb-operator.grant" (dict "root" $ "name" $manager "namespace" . "rules" (include "fdb-operator.managerRules" $)) }}
{{- end }}
{{- end }}
