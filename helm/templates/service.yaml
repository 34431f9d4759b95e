{{- $service := dict "root" . "component" "gateway" "name" (include "depthgate.fullname" .) "annotations" .Values.service.annotations -}}
apiVersion: v1
kind: Service
metadata:
  {{- include "depthgate.metadata" $service | nindent 2 }}
spec:
  type: {{ .Values.service.type }}
  selector:
    {{- include "depthgate.selectorLabels" $service | nindent 4 }}
  ports:
    - name: http
      port: {{ .Values.service.port }}
      targetPort: http
      {{- with .Values.service.appProtocol }}
      appProtocol: {{ quote . }}
      {{- end }}
