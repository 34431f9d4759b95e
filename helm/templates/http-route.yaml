{{- /* The values of an older release, as --reuse-values passes them, have no httpRoute. */ -}}
{{- if (.Values.httpRoute).enabled }}
{{- $route := .Values.httpRoute }}
{{- $name := include "depthgate.fullname" . }}
{{- $prefix := $route.prefix | default "" | trimSuffix "/" }}
{{- $paths := $route.paths | default (list "/") }}
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata:
  {{- include "depthgate.metadata" (dict "root" . "component" "gateway" "name" $name "annotations" $route.annotations) | nindent 2 }}
spec:
  parentRefs:
    {{- toYaml $route.parentRefs | nindent 4 }}
  {{- with $route.hostnames }}
  hostnames:
    {{- toYaml . | nindent 4 }}
  {{- end }}
  rules:
    {{- if and $prefix (has "/" $paths) }}
    {{- /* The page's links are relative, so its address must end in a slash. */}}
    - matches:
        - path: { type: Exact, value: {{ quote $prefix }} }
      filters:
        - type: RequestRedirect
          requestRedirect:
            path: { type: ReplaceFullPath, replaceFullPath: {{ print $prefix "/" | quote }} }
    {{- end }}
    {{- range $paths }}
    - matches:
        - path: { type: PathPrefix, value: {{ print $prefix . | trimSuffix "/" | default "/" | quote }} }
      {{- if $prefix }}
      filters:
        - type: URLRewrite
          urlRewrite:
            path: { type: ReplacePrefixMatch, replacePrefixMatch: {{ quote . }} }
      {{- end }}
      {{- with $route.timeouts }}
      timeouts:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      backendRefs:
        - { name: {{ quote $name }}, port: {{ $.Values.service.port }} }
    {{- end }}
{{- end }}
