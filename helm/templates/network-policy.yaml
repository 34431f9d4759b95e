{{/* Takes root, component, name, and the lists `from` and `egress`. */}}
{{- define "depthgate.networkPolicy" -}}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "depthgate.metadata" . | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "depthgate.selectorLabels" . | nindent 6 }}
  policyTypes: [Ingress, Egress]
  {{- /* A rule with an empty `from` would admit everybody. */}}
  {{- $rules := list }}
  {{- with .from }}
  {{- $rules = append $rules (dict "ports" (list (dict "port" "http")) "from" .) }}
  {{- end }}
  {{- $policy := .root.Values.networkPolicy }}
  {{- with and .root.Values.metricsPort (concat $policy.ingressFrom ($policy.metricsFrom | default list)) }}
  {{- $rules = append $rules (dict "ports" (list (dict "port" "metrics")) "from" .) }}
  {{- end }}
  {{- with $rules }}
  ingress:
    {{- toYaml . | nindent 4 }}
  {{- end }}
  egress:
    {{- toYaml .egress | nindent 4 }}
{{- end }}

{{- if .Values.networkPolicy.enabled }}
{{- $policy := .Values.networkPolicy }}
{{- $testLabels := include "depthgate.selectorLabels" (dict "root" . "component" "test") | fromYaml }}
{{- $from := prepend $policy.ingressFrom (dict "podSelector" (dict "matchLabels" $testLabels)) }}
{{- $egress := .Values.cluster.enabled | ternary $policy.natsEgress $policy.egress }}
{{ include "depthgate.networkPolicy" (dict "root" . "component" "gateway" "name" (include "depthgate.fullname" .) "from" $from "egress" $egress) }}
{{- if .Values.cluster.enabled }}
---
{{ include "depthgate.networkPolicy" (dict "root" . "component" "ingest" "name" (include "depthgate.ingestName" .) "from" $policy.ingressFrom "egress" (concat $policy.egress $policy.natsEgress | uniq)) }}
{{- end }}
{{- end }}
