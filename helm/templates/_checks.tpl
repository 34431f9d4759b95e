{{/* Takes a workload's values. These are the rules for which values.schema.json could not name the mend. */}}
{{- define "depthgate.checkValues" -}}
{{- $elsewhere := dict "port" "containerPort" "metricsPort" "metricsPort" "demo" "demo" "noDemo" "demo" "noStdout" "settings.stdout"
  "role" "cluster.enabled" "natsUrl" "cluster.natsUrls, or secretSettings.natsUrl"
  "ordersDir" "orders.enabled" "record" "recording.enabled" -}}
{{- range $key, $value := .settings -}}
  {{- with get $elsewhere $key -}}
    {{- fail (printf "The chart does not take settings.%s. Set the value %s" $key .) -}}
  {{- end -}}
  {{- if or (regexMatch "(Keys|Token|Secret|Password)$" $key) (regexMatch "://[^/]*@" (toString $value)) -}}
    {{- fail (printf "settings.%s holds a secret, and settings are written into the pod as plain text. Put it in a Secret, and name that in secretSettings.%s" $key $key) -}}
  {{- end -}}
{{- end -}}

{{- range .extraEnv -}}
  {{- if and (hasPrefix "DEPTHGATE_" .name) (hasKey . "value") -}}
    {{- fail (printf "extraEnv sets %s. Use settings, or secretSettings for a secret" .name) -}}
  {{- end -}}
{{- end -}}

{{- if and .demo (or .settings.restUrl .settings.wsUrl .settings.venues) -}}
  {{- fail "demo brings its own exchange, so it cannot go with settings.restUrl, settings.wsUrl or settings.venues" -}}
{{- end -}}

{{- if and .secretFiles (not (hasKey (.podSecurityContext | default dict) "fsGroup")) -}}
  {{- /* OpenShift sets a group by itself, and a user too. */ -}}
  {{- if (.podSecurityContext).runAsUser -}}
    {{- fail "secretFiles needs podSecurityContext.fsGroup, or the pod's user cannot read them" -}}
  {{- end -}}
{{- end -}}

{{- if eq (int .metricsPort) (int .containerPort) -}}
  {{- fail "metricsPort must differ from containerPort, which serves the metrics too. 0 means no port of their own" -}}
{{- end -}}
{{- if and .networkPolicy.metricsFrom (not .metricsPort) -}}
  {{- fail "networkPolicy.metricsFrom needs metricsPort. Set that, or use networkPolicy.ingressFrom" -}}
{{- end -}}

{{- $needed := include "depthgate.shutdownSeconds" . | int -}}
{{- if lt (int .terminationGracePeriodSeconds) $needed -}}
  {{- fail (printf "terminationGracePeriodSeconds is %v, but must be at least %v (settings.drainDelay + 5), or pods are killed while they drain" .terminationGracePeriodSeconds $needed) -}}
{{- end -}}
{{- end }}

{{/* Takes .Values. */}}
{{- define "depthgate.checkModes" -}}
{{- if .orders.enabled -}}
  {{- include "depthgate.checkOrders" . -}}
{{- end -}}
{{- if .cluster.enabled -}}
  {{- include "depthgate.checkCluster" . -}}
  {{- if .settings.compat -}}
    {{- fail "Edges never contact Binance, so settings.compat cannot go with cluster.enabled. Install it as a release of its own" -}}
  {{- end -}}
{{- else if or .cluster.shards .cluster.natsUrls .secretSettings.natsUrl -}}
  {{- fail "Shards and the URL of NATS do nothing by themselves. Set cluster.enabled=true, or drop them" -}}
{{- end -}}
{{- if and .recording.enabled (ne (len .recording.volume) 1) -}}
  {{- fail "recording.volume must be one volume source, such as persistentVolumeClaim: { claimName: recordings }" -}}
{{- end -}}
{{- end }}

{{- define "depthgate.checkOrders" -}}
{{- $why := "One process owns the order store, so orders.enabled" -}}
{{- if .cluster.enabled -}}
  {{- fail (printf "%s cannot go with cluster.enabled. Install orders as a release of its own" $why) -}}
{{- else if .autoscaling.enabled -}}
  {{- fail (printf "%s cannot go with autoscaling.enabled" $why) -}}
{{- else if gt (int .replicaCount) 1 -}}
  {{- fail (printf "%s cannot go with %v replicas. Set replicaCount=1" $why .replicaCount) -}}
{{- else if not (or .secretSettings.ordersSecret .demo) -}}
  {{- fail "orders.enabled needs the secret of its tokens. Put it in a Secret, and name that in secretSettings.ordersSecret" -}}
{{- end -}}
{{- end }}

{{- define "depthgate.checkCluster" -}}
{{- if not .cluster.shards -}}
  {{- fail "cluster.enabled needs cluster.shards, such as [{ name: majors, symbols: [BTCUSDT, ETHUSDT] }]" -}}
{{- end -}}
{{- if eq (empty .cluster.natsUrls) (empty .secretSettings.natsUrl) -}}
  {{- fail "cluster.enabled needs the address of your NATS in either cluster.natsUrls or secretSettings.natsUrl" -}}
{{- end -}}
{{- if contains "@" (join "," .cluster.natsUrls) -}}
  {{- fail "cluster.natsUrls holds a secret. Put the URL in a Secret, and name that in secretSettings.natsUrl" -}}
{{- end -}}

{{- $names := list -}}
{{- $owners := dict -}}
{{- $ownPrefix := printf "%s:" ($.settings.venue | default "spot" | upper | replace "-" "") -}}
{{- range $shard := .cluster.shards -}}
  {{- if has .name $names -}}
    {{- fail (printf "cluster.shards has two named %s" .name) -}}
  {{- end -}}
  {{- $names = append $names .name -}}
  {{- range .symbols -}}
    {{- if contains "*" . -}}
      {{- fail (printf "The shard %s holds the pattern %s, but edges need the name of each book. depthgate symbols lists them" $shard.name .) -}}
    {{- end -}}
    {{- $book := regexReplaceAll "[-/ ]" (upper .) "" | trimPrefix $ownPrefix -}}
    {{- $owner := get $owners $book | default $shard.name -}}
    {{- if and $.demo (ne $owner $shard.name) -}}
      {{- fail (printf "With demo each ingest simulates its own exchange, so %s cannot be in both %s and %s" $book $owner $shard.name) -}}
    {{- end -}}
    {{- $_ := set $owners $book $shard.name -}}
  {{- end -}}
{{- end -}}
{{- end }}
