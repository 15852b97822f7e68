{{- define "fdb-operator.name" -}}
{{- ternary .Release.Name (printf "%s-fdb-operator" .Release.Name) (contains "fdb-operator" .Release.Name) | trunc 63 | trimSuffix "-" -}}
{{- end -}}

{{- define "fdb-operator.selector" -}}
app.kubernetes.io/name: fdb-operator
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "fdb-operator.labels" -}}
{{ include "fdb-operator.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
{{- end -}}

{{- define "fdb-operator.image" -}}
{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}
{{- end -}}

{{- define "fdb-operator.serviceAccount" -}}
{{- if not (or .Values.serviceAccount.create .Values.serviceAccount.name) -}}
{{- fail "serviceAccount.name must be set when serviceAccount.create is false" -}}
{{- end -}}
{{ .Values.serviceAccount.name | default (include "fdb-operator.name" .) | quote }}
{{- end -}}

{{/* A role and its binding to the operator. Takes root, name, rules, and a namespace unless it is for the whole cluster. */}}
{{- define "fdb-operator.grant" -}}
{{- $kind := ternary "ClusterRole" "Role" (empty .namespace) -}}
{{- range $object := list $kind (printf "%sBinding" $kind) }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $object }}
metadata:
  name: {{ $.name }}
  {{- with $.namespace }}
  namespace: {{ quote . }}
  {{- end }}
  labels: {{- include "fdb-operator.labels" $.root | nindent 4 }}
{{- if eq $object $kind }}
rules: {{- $.rules | nindent 2 }}
{{- else }}
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: {{ $kind }}
  name: {{ $.name }}
subjects:
  - kind: ServiceAccount
    name: {{ include "fdb-operator.serviceAccount" $.root }}
    namespace: {{ $.root.Release.Namespace | quote }}
{{- end }}
{{- end }}
{{- end -}}
