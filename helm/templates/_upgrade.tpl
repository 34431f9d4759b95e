{{/* These take a workload, and read what is on the cluster. Under `helm template` they find nothing, and are empty. */}}

{{/*
The number of replicas to state although an autoscaler decides it. Once Helm has set `replicas`, an upgrade that leaves
it out resets it to 1. So the upgrade that adds the autoscaler states the current number, and marks the Deployment so
that later upgrades do too.
*/}}
{{- define "depthgate.keptReplicas" -}}
{{- if .values.autoscaling.enabled -}}
  {{- $namespace := .root.Release.Namespace -}}
  {{- $deployment := lookup "apps/v1" "Deployment" $namespace .name -}}
  {{- $autoscaler := lookup "autoscaling/v2" "HorizontalPodAutoscaler" $namespace .name -}}
  {{- $isMarked := dig "metadata" "annotations" "depthgate/keeps-replicas" "" $deployment -}}
  {{- if and $deployment (or $isMarked (not $autoscaler)) -}}
    {{- /* An autoscaler does nothing while there are 0 replicas. */ -}}
    {{- $deployment.spec.replicas | default .values.autoscaling.minReplicas -}}
  {{- end -}}
{{- end -}}
{{- end }}

{{/*
Pods of chart 0.1.0 read their settings from a ConfigMap. It stays as it is while such pods may exist, and the first
upgrade after that removes it.
*/}}
{{- define "depthgate.oldSettings" -}}
{{- $namespace := .root.Release.Namespace -}}
{{- $old := lookup "v1" "ConfigMap" $namespace .name -}}
{{- $deployment := lookup "apps/v1" "Deployment" $namespace .name -}}
{{- $isOurs := eq (dig "metadata" "annotations" "meta.helm.sh/release-name" "" $old) .root.Release.Name -}}
{{- if and $deployment $isOurs (dig "data" "settings.yaml" "" $old) -}}
{{- $isOldChart := not (dig "spec" "template" "metadata" "annotations" "depthgate/settings" "" $deployment) -}}
{{- $isRollingOut := ne (dig "status" "replicas" 0 $deployment | int) (dig "status" "updatedReplicas" 0 $deployment | int) -}}
{{- if or $isOldChart $isRollingOut -}}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "depthgate.metadata" . | nindent 2 }}
data:
  {{- toYaml $old.data | nindent 2 }}
{{- end -}}
{{- end -}}
{{- end }}
