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
