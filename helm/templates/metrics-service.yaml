{{- /* A Service of its own, so that a load balancer for the main one does not open this port too. */ -}}
{{- if .Values.metricsPort }}
{{- $name := include "depthgate.fullname" . }}
{{- $service := dict "root" . "component" "gateway" "name" (printf "%s-metrics" $name) "labels" (dict "depthgate/job" $name) }}
apiVersion: v1
kind: Service
metadata:
  {{- include "depthgate.metadata" $service | nindent 2 }}
spec:
  clusterIP: None
  selector:
    {{- include "depthgate.selectorLabels" $service | nindent 4 }}
  ports:
    - { name: metrics, port: {{ .Values.metricsPort }}, targetPort: metrics }
{{- end }}
