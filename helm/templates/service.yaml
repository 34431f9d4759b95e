{{- $service := dict "root" . "component" "gateway" "name" (include "depthgate.fullname" .) "labels" .Values.service.labels "annotations" .Values.service.annotations -}}
apiVersion: v1
kind: Service
metadata:
  {{- include "depthgate.metadata" $service | nindent 2 }}
spec:
  type: {{ .Values.service.type }}
  {{- range $field := list "externalTrafficPolicy" "loadBalancerClass" "loadBalancerSourceRanges" "ipFamilyPolicy" "ipFamilies" "trafficDistribution" }}
  {{- with get $.Values.service $field }}
  {{- dict $field . | toYaml | nindent 2 }}
  {{- end }}
  {{- end }}
  selector:
    {{- include "depthgate.selectorLabels" $service | nindent 4 }}
  ports:
    - name: http
      port: {{ .Values.service.port }}
      targetPort: http
      {{- with .Values.service.nodePort }}
      nodePort: {{ . }}
      {{- end }}
      {{- with .Values.service.appProtocol }}
      appProtocol: {{ quote . }}
      {{- end }}
{{- if .Values.metricsPort }}
{{- /* A Service of its own, so that a load balancer for the main one does not open this port too. */}}
{{- $name := include "depthgate.fullname" . }}
{{- $metrics := dict "root" . "component" "gateway" "name" (printf "%s-metrics" $name) "labels" (dict "depthgate/job" $name) }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "depthgate.metadata" $metrics | nindent 2 }}
spec:
  clusterIP: None
  selector:
    {{- include "depthgate.selectorLabels" $metrics | nindent 4 }}
  ports:
    - { name: metrics, port: {{ .Values.metricsPort }}, targetPort: metrics }
{{- end }}
