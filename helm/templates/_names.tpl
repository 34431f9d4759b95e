{{- define "depthgate.name" -}}
{{ .Values.nameOverride | default .Chart.Name }}
{{- end }}

{{/* Short enough to take a suffix within the 63 characters of a Service's name. */}}
{{- define "depthgate.fullname" -}}
{{- $name := include "depthgate.name" . -}}
{{- $joined := contains $name .Release.Name | ternary .Release.Name (printf "%s-%s" .Release.Name $name) -}}
{{ .Values.fullnameOverride | default $joined | trunc 53 | trimSuffix "-" }}
{{- end }}

{{/* The ingests' Service, and so their job in Prometheus. */}}
{{- define "depthgate.ingestName" -}}
{{ include "depthgate.fullname" . }}-ingest
{{- end }}

{{- define "depthgate.ordersClaim" -}}
{{ .Values.orders.existingClaim | default (printf "%s-orders" (include "depthgate.fullname" .)) }}
{{- end }}

{{/* Empty means the namespace's default account. */}}
{{- define "depthgate.serviceAccountName" -}}
{{ .Values.serviceAccountName | default ((.Values.serviceAccount).create | default false | ternary (include "depthgate.fullname" .) "") }}
{{- end }}

{{/* Takes .Values. The name of the port that the probes and Prometheus use. */}}
{{- define "depthgate.monitoredPort" -}}
{{ if .metricsPort }}metrics{{ else }}http{{ end }}
{{- end }}

{{- define "depthgate.image" -}}
{{- with .Values.image -}}
{{ .repository }}{{ if .digest }}@{{ .digest }}{{ else }}:{{ .tag | default $.Chart.AppVersion }}{{ end }}
{{- end }}
{{- end }}

{{/* Takes root and component, and optionally a shard. A Deployment's selector cannot change, so neither may these. */}}
{{- define "depthgate.selectorLabels" -}}
app.kubernetes.io/name: {{ include "depthgate.name" .root | quote }}
app.kubernetes.io/instance: {{ .root.Release.Name | quote }}
app.kubernetes.io/component: {{ .component }}
{{- with .shard }}
depthgate/shard: {{ quote . }}
{{- end }}
{{- end }}

{{/* Takes root and component. */}}
{{- define "depthgate.ownLabels" -}}
{{ include "depthgate.selectorLabels" . }}
app.kubernetes.io/version: {{ .root.Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .root.Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .root.Chart.Name .root.Chart.Version | replace "+" "_" }}
{{- end }}

{{/* Takes root and component, and optionally further labels. None of the user's can replace one of the chart's. */}}
{{- define "depthgate.labels" -}}
{{ merge (include "depthgate.ownLabels" . | fromYaml) (.labels | default dict) (.root.Values.commonLabels | default dict) | toYaml }}
{{- end }}

{{/* Takes root, component and name, and optionally further labels and annotations. */}}
{{- define "depthgate.metadata" -}}
name: {{ .name | quote }}
namespace: {{ .root.Release.Namespace | quote }}
labels:
  {{- include "depthgate.labels" . | nindent 2 }}
{{- with merge dict (.annotations | default dict) (.root.Values.commonAnnotations | default dict) }}
annotations:
  {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}
