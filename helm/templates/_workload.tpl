{{/* The objects of one workload, which _pod.tpl describes. */}}
{{- define "depthgate.workload" -}}
{{- $values := .values -}}
{{- $annotations := deepCopy ($values.deploymentAnnotations | default dict) -}}
{{- $keptReplicas := include "depthgate.keptReplicas" . -}}
{{- if $keptReplicas -}}
{{- $_ := set $annotations "depthgate/keeps-replicas" "true" -}}
{{- end -}}
{{- with include "depthgate.oldSettings" . }}
{{ . }}
---
{{- end }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "depthgate.metadata" (set (pick . "root" "component" "shard" "name") "annotations" $annotations) | nindent 2 }}
spec:
  {{- if not $values.autoscaling.enabled }}
  replicas: {{ $values.replicaCount }}
  {{- else if $keptReplicas }}
  replicas: {{ $keptReplicas }}
  {{- end }}
  {{- with pick $values "revisionHistoryLimit" "minReadySeconds" "progressDeadlineSeconds" }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
  strategy:
    {{- if .isExclusive }}
    type: Recreate
    {{- else }}
    type: RollingUpdate
    rollingUpdate:
      {{- $values.rollingUpdate | default (dict "maxSurge" 1 "maxUnavailable" 0) | toYaml | nindent 6 }}
    {{- end }}
  selector:
    matchLabels:
      {{- include "depthgate.selectorLabels" . | nindent 6 }}
  template:
    {{- include "depthgate.podTemplate" . | nindent 4 }}
{{- if $values.podDisruptionBudget.enabled }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "depthgate.metadata" . | nindent 2 }}
spec:
  {{- with $values.podDisruptionBudget.minAvailable }}
  minAvailable: {{ . }}
  {{- else }}
  maxUnavailable: {{ $values.podDisruptionBudget.maxUnavailable }}
  {{- end }}
  {{- /* While the exchanges are down no pod is ready, and that must not block the drain of a node. */}}
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "depthgate.selectorLabels" . | nindent 6 }}
{{- end }}
{{- if $values.autoscaling.enabled }}
---
{{ include "depthgate.autoscaler" . }}
{{- end }}
{{- end }}

{{- define "depthgate.autoscaler" -}}
{{- $scaling := .values.autoscaling -}}
{{- if gt (int $scaling.minReplicas) (int $scaling.maxReplicas) -}}
{{- fail "autoscaling.minReplicas must not be above autoscaling.maxReplicas" -}}
{{- end -}}
{{- if not (or ((.values.resources).requests).cpu ((.values.resources).limits).cpu) -}}
{{- fail "autoscaling needs resources.requests.cpu, as its target is a share of that" -}}
{{- end -}}
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  {{- include "depthgate.metadata" . | nindent 2 }}
spec:
  scaleTargetRef:
    apiVersion: apps/v1
    kind: Deployment
    name: {{ .name | quote }}
  {{- pick $scaling "minReplicas" "maxReplicas" "behavior" | toYaml | nindent 2 }}
  metrics:
    - type: Resource
      resource:
        name: cpu
        target:
          type: Utilization
          averageUtilization: {{ $scaling.targetCPUUtilizationPercentage }}
{{- end }}
