{{/* Takes root, a job, the names of alerts to leave out, and labels to add. */}}
{{- define "depthgate.ruleGroup" -}}
{{- $options := .root.Values.prometheusRule }}
{{- /* The operator names a job after its Service. Each release alerts on its own pods only. */}}
{{- $scope := printf "job=%q, namespace=%q" .job .root.Release.Namespace }}
{{- $rules := list }}
{{- range (first (.root.Files.Get "monitoring/alerts.yaml" | fromYaml).groups).rules }}
{{- if not (has .alert (concat $options.disabledAlerts $.without)) }}
{{- $_ := set . "expr" (replace "job=\"depthgate\"" $scope .expr) }}
{{- $_ = mergeOverwrite .labels $.labels $options.alertLabels }}
{{- /* The default is a path in the repository, which would be a dead link. */}}
{{- if ne $options.runbookUrl "docs/operations.md" }}
{{- $_ = set .annotations "runbook_url" (printf "%s#%s" $options.runbookUrl (lower .alert)) }}
{{- end }}
{{- $rules = append $rules . }}
{{- end }}
{{- end }}
{{- list (dict "name" .job "rules" $rules) | toYaml }}
{{- end }}

{{- if .Values.prometheusRule.enabled }}
{{- $options := .Values.prometheusRule }}
{{- $name := include "depthgate.fullname" . }}
{{- $known := list }}
{{- range (first (.Files.Get "monitoring/alerts.yaml" | fromYaml).groups).rules }}
{{- $known = append $known .alert }}
{{- end }}
{{- range $options.disabledAlerts }}
{{- if not (has . $known) }}
{{- fail (printf "prometheusRule.disabledAlerts has %q, but the alerts are %s" . (join ", " $known)) }}
{{- end }}
{{- end }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "depthgate.metadata" (dict "root" . "component" "gateway" "name" $name "labels" $options.labels) | nindent 2 }}
spec:
  groups:
    {{- include "depthgate.ruleGroup" (dict "root" . "job" $name "without" list "labels" dict) | nindent 4 }}
    {{- if .Values.cluster.enabled }}
    {{- /* A book that no ingest has is down on the edges too, and one page is enough. */}}
    {{- include "depthgate.ruleGroup" (dict "root" . "job" (include "depthgate.ingestName" .) "without" (list "DepthgateVenueDown" "DepthgateBookDown" "DepthgateTradesLost") "labels" (dict "role" "ingest")) | nindent 4 }}
    {{- end }}
{{- end }}
