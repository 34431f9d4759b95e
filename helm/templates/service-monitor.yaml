{{- if .Values.serviceMonitor.enabled }}
{{- $services := dict "gateway" (include "depthgate.fullname" .) }}
{{- if .Values.cluster.enabled }}
{{- $_ := set $services "ingest" (include "depthgate.ingestName" .) }}
{{- end }}
{{- range $component, $name := $services }}
{{- $monitor := dict "root" $ "component" $component "name" $name "labels" $.Values.serviceMonitor.labels }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "depthgate.metadata" $monitor | nindent 2 }}
spec:
  selector:
    matchLabels:
      {{- include "depthgate.selectorLabels" $monitor | nindent 6 }}
  {{- if $.Values.metricsPort }}
  {{- /* The job keeps its name, which the alerts select by. A Service without this label gives its own name. */}}
  jobLabel: depthgate/job
  {{- end }}
  endpoints:
    - port: {{ include "depthgate.monitoredPort" $.Values }}
      path: /metrics
      {{- with $.Values.serviceMonitor.scrapeTimeout }}
      scrapeTimeout: {{ . }}
      {{- end }}
      {{- pick $.Values.serviceMonitor "interval" "relabelings" "metricRelabelings" | toYaml | nindent 6 }}
{{- end }}
{{- end }}
