{{/* The metadata of a monitoring object. Takes root, and the labels by which Prometheus or Grafana finds it. */}}
{{- define "fdb-operator.monitoringMetadata" -}}
name: {{ include "fdb-operator.name" .root }}
namespace: {{ .root.Release.Namespace | quote }}
labels: {{- merge (include "fdb-operator.labels" .root | fromYaml) (.labels | default dict) | toYaml | nindent 2 }}
{{- end -}}

{{- with .Values.monitoring.serviceMonitor }}
{{- if .enabled }}
---
apiVersion: v1
kind: Service
metadata: {{- include "fdb-operator.monitoringMetadata" (dict "root" $) | nindent 2 }}
spec:
  clusterIP: None
  selector: {{- include "fdb-operator.selector" $ | nindent 4 }}
  ports:
    - name: metrics
      port: 8080
      targetPort: metrics
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata: {{- include "fdb-operator.monitoringMetadata" (dict "root" $ "labels" .labels) | nindent 2 }}
spec:
  selector:
    matchLabels: {{- include "fdb-operator.selector" $ | nindent 6 }}
  endpoints:
    - port: metrics
      interval: {{ .interval }}
      {{- /* Otherwise the operator's namespace would replace that of each database. */}}
      honorLabels: true
{{- end }}
{{- end }}

{{- with .Values.monitoring.alerts }}
{{- if .enabled }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata: {{- include "fdb-operator.monitoringMetadata" (dict "root" $ "labels" .labels) | nindent 2 }}
spec: {{- $.Files.Get "monitoring/alerts.yaml" | fromYaml | toYaml | nindent 2 }}
{{- end }}
{{- end }}

{{- with .Values.monitoring.dashboard }}
{{- if .enabled }}
---
apiVersion: v1
kind: ConfigMap
metadata: {{- include "fdb-operator.monitoringMetadata" (dict "root" $ "labels" .labels) | nindent 2 }}
data:
  fdb-operator.json: {{ $.Files.Get "monitoring/dashboard.json" | toJson }}
{{- end }}
{{- end }}
