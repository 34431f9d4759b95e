{{- $service := include "depthgate.fullname" . }}
{{- /* `helm uninstall` does not remove a hook, so the test removes its own pod. */}}
{{- $removal := (.Values.tests).keepPod | default false | ternary "before-hook-creation" "before-hook-creation,hook-succeeded,hook-failed" }}
{{- $hook := dict "helm.sh/hook" "test" "helm.sh/hook-delete-policy" $removal "helm.sh/hook-output-log-policy" "hook-failed" }}
{{- $test := dict "root" . "component" "test" "name" (printf "%s-test" $service) "values" .Values "annotations" $hook -}}
apiVersion: v1
kind: Pod
metadata:
  {{- include "depthgate.metadata" $test | nindent 2 }}
spec:
  {{- include "depthgate.podBasics" $test | nindent 2 }}
  restartPolicy: Never
  containers:
    - name: test
      {{- include "depthgate.containerBasics" $test | nindent 6 }}
      command:
        - node
        - --input-type=module
        - --eval
        - |
          {{- .Files.Get "files/check.mjs" | trim | nindent 10 }}
      args:
        - http://{{ $service }}:{{ .Values.service.port }}
      {{- with pick .Values.secretSettings "apiKeys" }}
      env:
        {{- include "depthgate.secretEnv" . | trim | nindent 8 }}
      {{- end }}
      resources:
        {{- with (.Values.tests).resources }}
        {{- toYaml . | nindent 8 }}
        {{- else }}
        {{- /* A namespace's quota can require any of the four. */}}
        requests: { cpu: 100m, memory: 64Mi }
        limits: { cpu: 200m, memory: 128Mi }
        {{- end }}
