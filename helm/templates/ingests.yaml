{{- if .Values.cluster.enabled }}
{{- $service := dict "root" . "component" "ingest" "name" (include "depthgate.ingestName" .) -}}
apiVersion: v1
kind: Service
metadata:
  {{- include "depthgate.metadata" $service | nindent 2 }}
spec:
  {{- /* It only lists the pods for Prometheus. Clients use the edges. */}}
  clusterIP: None
  selector:
    {{- include "depthgate.selectorLabels" $service | nindent 4 }}
  ports:
    - name: http
      port: {{ .Values.containerPort }}
      targetPort: http
    {{- with .Values.metricsPort }}
    - name: metrics
      port: {{ . }}
      targetPort: metrics
    {{- end }}
{{- range .Values.cluster.shards }}
{{- $values := mergeOverwrite (deepCopy $.Values) (deepCopy $.Values.cluster.ingest) (deepCopy (omit . "name" "symbols")) }}
{{- $_ := set $values.settings "symbols" .symbols }}
{{- $_ = set $values.autoscaling "enabled" false }}
{{- /* Two simulated exchanges would publish different books under one name. */}}
{{- if $values.demo }}
{{- $_ = set $values "replicaCount" 1 }}
{{- end }}
---
{{ include "depthgate.workload" (dict "root" $ "component" "ingest" "role" "ingest" "shard" .name "name" (printf "%s-%s" $service.name .name) "values" $values "isExclusive" $values.demo) }}
{{- end }}
{{- end }}
