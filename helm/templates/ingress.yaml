{{- if .Values.ingress.enabled }}
{{- $ingress := .Values.ingress }}
{{- $name := include "depthgate.fullname" . }}
{{- $seconds := int $ingress.websocketTimeoutSeconds | toString }}
{{- $timeouts := dict }}
{{- /* Other controllers have no use for these. Whoever changed the time-out wants them, whatever the class is called. */}}
{{- if or (contains "nginx" $ingress.className) (ne $seconds "3600") }}
{{- $timeouts = dict
  "nginx.ingress.kubernetes.io/proxy-read-timeout" $seconds
  "nginx.ingress.kubernetes.io/proxy-send-timeout" $seconds }}
{{- end }}
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  {{- include "depthgate.metadata" (dict "root" . "component" "gateway" "name" $name "labels" $ingress.labels "annotations" (mergeOverwrite $timeouts $ingress.annotations)) | nindent 2 }}
spec:
  {{- with $ingress.className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  {{- with $ingress.tls }}
  tls:
    {{- toYaml . | nindent 4 }}
  {{- end }}
  rules:
    {{- range $ingress.hosts }}
    - host: {{ quote .host }}
      http:
        paths:
          {{- range .paths | default (list (dict "path" "/")) }}
          - path: {{ quote .path }}
            pathType: {{ .pathType | default "Prefix" }}
            backend:
              service:
                name: {{ quote $name }}
                port:
                  name: http
          {{- end }}
    {{- end }}
{{- end }}
