{{/*
The templates here take a workload, which is a dict of:
  root       the chart's context
  component  its app.kubernetes.io/component label
  name       the name of its Deployment
  values     .Values, or a copy with the workload's own settings, resources and so on
and optionally:
  role         ingest or edge
  shard        the name of an ingest's shard
  isExclusive  true if a rollout must stop the old pod before it starts the new one

`helm upgrade --reuse-values` passes an older chart's defaults in place of this one's. So every template must work
without the values that were added after the first release.
*/}}

{{- define "depthgate.settingsFile" -}}
{{- $settings := omit .values.settings "host" "readyWhen" -}}
{{- /* The gateway takes an empty variable as unset, and would then ask for no key. With this it exits instead. */ -}}
{{- if .values.secretSettings.apiKeys -}}
{{- $_ := set $settings "apiKeys" "${DEPTHGATE_API_KEYS}" -}}
{{- end -}}
{{ toYaml $settings }}
{{- end }}

{{/* Takes secretSettings, or a part of it. */}}
{{- define "depthgate.secretEnv" -}}
{{- range $setting, $reference := . }}
- name: DEPTHGATE_{{ snakecase $setting | upper }}
  valueFrom:
    secretKeyRef: {{ toJson $reference }}
{{- end }}
{{- end }}

{{/* What every pod of the chart has in its spec, the test's too. */}}
{{- define "depthgate.podBasics" -}}
automountServiceAccountToken: false
{{- /* A Service named depthgate would set DEPTHGATE_PORT=tcp://… */}}
enableServiceLinks: false
securityContext:
  {{- toYaml .values.podSecurityContext | nindent 2 }}
{{- with include "depthgate.serviceAccountName" .root }}
serviceAccountName: {{ quote . }}
{{- end }}
{{- range $field := list "imagePullSecrets" "priorityClassName" "runtimeClassName" "nodeSelector" "tolerations" "affinity" "dnsPolicy" "dnsConfig" "hostAliases" }}
{{- with get $.values $field }}
{{ dict $field . | toYaml }}
{{- end }}
{{- end }}
{{- end }}

{{- define "depthgate.containerBasics" -}}
image: {{ include "depthgate.image" .root | quote }}
imagePullPolicy: {{ .values.image.pullPolicy }}
securityContext:
  {{- toYaml .values.securityContext | nindent 2 }}
{{- end }}

{{/* The volumes that options bring: for each its name, source, mount, and the flags that point into it. */}}
{{- define "depthgate.storage" -}}
{{- with .values.secretFiles }}
- name: secret-files
  mount: { mountPath: /etc/depthgate-secrets, readOnly: true }
  source:
    projected:
      {{- /* 0440: the pod reads them through its fsGroup. */}}
      defaultMode: 288
      sources:
        {{- range $setting, $reference := . }}
        - secret:
            name: {{ quote $reference.name }}
            items: [{ key: {{ quote $reference.key }}, path: {{ kebabcase $setting }} }]
        {{- end }}
  flags:
    {{- range $setting, $_ := . }}
    - --{{ kebabcase $setting }}=/etc/depthgate-secrets/{{ kebabcase $setting }}
    {{- end }}
{{- end }}
{{- if .values.orders.enabled }}
- name: orders
  mount: { mountPath: /var/lib/depthgate/orders }
  source:
    persistentVolumeClaim:
      claimName: {{ include "depthgate.ordersClaim" .root | quote }}
  flags: [--orders-dir=/var/lib/depthgate/orders]
{{- end }}
{{- if .values.recording.enabled }}
- name: recordings
  mount: { mountPath: /var/lib/depthgate/recordings }
  source: {{ toJson .values.recording.volume }}
  {{- /* A folder for each pod, as several may share the volume. */}}
  flags: [--record=/var/lib/depthgate/recordings/$(POD_NAME)]
{{- end }}
{{- end }}

{{- define "depthgate.env" -}}
{{- /* An image older than 0.3.0 ignores this variable, but would refuse the same as a flag or in the file. */}}
- name: DEPTHGATE_READY_WHEN
  value: {{ .values.settings.readyWhen | default "any" }}
{{- include "depthgate.secretEnv" .values.secretSettings }}
{{- if .values.recording.enabled }}
- name: POD_NAME
  valueFrom:
    fieldRef: { fieldPath: metadata.name }
{{- end }}
{{- end }}

{{/* Takes a workload's values. After the delay, clients get 2 s to answer the close, and the last lines 2 s to be read. */}}
{{- define "depthgate.shutdownSeconds" -}}
{{ addf (.settings.drainDelay | default 0) 5 | ceil | int }}
{{- end }}

{{/*
On SIGTERM the gateway tells its clients to connect again, so the Service must have stopped sending them to this pod by
then. The wait counts towards the grace period, and takes only what the shutdown leaves of it. It is of no use to an
ingest, which has no clients, or to a pod that has no other to take over.
*/}}
{{- define "depthgate.lifecycle" -}}
{{- $spare := sub .values.terminationGracePeriodSeconds (include "depthgate.shutdownSeconds" .values) -}}
{{- $seconds := min $spare (dig "preStopSeconds" 5 (pick .values "preStopSeconds")) -}}
{{- if and (gt $seconds 0) (eq .component "gateway") (not .isExclusive) -}}
lifecycle:
  preStop:
    {{- if semverCompare ">=1.30.0-0" .root.Capabilities.KubeVersion.Version }}
    sleep: { seconds: {{ $seconds }} }
    {{- else }}
    exec: { command: [sleep, {{ quote $seconds }}] }
    {{- end }}
{{- end -}}
{{- end }}

{{/* Takes a workload's values. A probe of the port `http` moves to the metrics port, if there is one. */}}
{{- define "depthgate.probes" -}}
{{- $probes := pick . "startupProbe" "livenessProbe" "readinessProbe" | deepCopy -}}
{{- range $probes -}}
  {{- if eq (toString (.httpGet).port) "http" -}}
    {{- $_ := set .httpGet "port" (include "depthgate.monitoredPort" $) -}}
  {{- end -}}
{{- end -}}
{{- with $probes }}{{ toYaml . }}{{ end -}}
{{- end }}

{{- define "depthgate.podTemplate" -}}
{{- $values := .values -}}
{{- $storage := include "depthgate.storage" . | fromYamlArray -}}
{{- $selector := include "depthgate.selectorLabels" . | fromYaml -}}
{{- include "depthgate.checkValues" $values -}}
metadata:
  labels:
    {{- include "depthgate.labels" (merge (dict "labels" $values.podLabels) (pick . "root" "component" "shard")) | nindent 4 }}
  annotations:
    {{- /* Each pod carries its own settings file, so an upgrade cannot change what an old pod reads when it restarts. */}}
    {{- merge (dict "depthgate/settings" (include "depthgate.settingsFile" .)) $values.podAnnotations ($values.commonAnnotations | default dict) | toYaml | nindent 4 }}
spec:
  {{- include "depthgate.podBasics" . | nindent 2 }}
  terminationGracePeriodSeconds: {{ int $values.terminationGracePeriodSeconds }}
  {{- with $values.topologySpreadConstraints }}
  topologySpreadConstraints:
    {{- range . }}
    - {{ set (deepCopy .) "labelSelector" (.labelSelector | default (dict "matchLabels" $selector)) | toYaml | nindent 6 | trim }}
    {{- end }}
  {{- end }}
  {{- with $values.initContainers }}
  initContainers:
    {{- toYaml . | nindent 4 }}
  {{- end }}
  containers:
    - name: depthgate
      {{- include "depthgate.containerBasics" . | nindent 6 }}
      {{- /* The address is given as flags, since the image's own variables would go before the file. */}}
      args:
        - --config=/etc/depthgate/settings.yaml
        - {{ printf "--host=%s" $values.settings.host | quote }}
        - --port={{ $values.containerPort }}
        {{- with $values.metricsPort }}
        - --metrics-port={{ . }}
        {{- end }}
        {{- if $values.demo }}
        - --demo
        {{- end }}
        {{- with .role }}
        - --role={{ . }}
        {{- range $values.cluster.natsUrls }}
        - {{ printf "--nats-url=%s" . | quote }}
        {{- end }}
        {{- end }}
        {{- range $storage }}
        {{- toYaml .flags | nindent 8 }}
        {{- end }}
      env:
        {{- concat (include "depthgate.env" . | fromYamlArray) $values.extraEnv | toYaml | nindent 8 }}
      {{- with $values.extraEnvFrom }}
      envFrom:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      ports:
        - name: http
          containerPort: {{ $values.containerPort }}
        {{- with $values.metricsPort }}
        - name: metrics
          containerPort: {{ . }}
        {{- end }}
      {{- include "depthgate.probes" $values | nindent 6 }}
      {{- include "depthgate.lifecycle" . | nindent 6 }}
      {{- with $values.resources }}
      resources:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- /* So that `kubectl describe pod` shows why a setting was refused. */}}
      terminationMessagePolicy: FallbackToLogsOnError
      volumeMounts:
        - name: settings
          mountPath: /etc/depthgate
          readOnly: true
        {{- range $storage }}
        {{- list (set .mount "name" .name) | toYaml | nindent 8 }}
        {{- end }}
        {{- with $values.extraVolumeMounts }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
    {{- with $values.extraContainers }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
  volumes:
    - name: settings
      downwardAPI:
        items:
          - path: settings.yaml
            fieldRef:
              fieldPath: metadata.annotations['depthgate/settings']
    {{- range $storage }}
    {{- list (set .source "name" .name) | toYaml | nindent 4 }}
    {{- end }}
    {{- with $values.extraVolumes }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
{{- end }}
