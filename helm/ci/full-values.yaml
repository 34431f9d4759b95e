# Every option of a standalone gateway but orders. The system tests render and run this.
image: { repository: registry.example.com/depthgate, tag: '0.3.0', pullPolicy: Always }
imagePullSecrets: [{ name: registry }]
demo: true
settings:
  symbols: [BTCUSDT, sol/usdt]
  drainDelay: 2.5
  stdout: false
  trustProxy: true
  maxClients: 1000000
  allowedOrigins: ['https://app.example.com']
secretSettings:
  apiKeys: { name: depthgate-keys, key: api-keys }
  adminToken: { name: depthgate-keys, key: admin-token }
recording:
  enabled: true
  volume: { persistentVolumeClaim: { claimName: recordings } }
metricsPort: 9090
preStopSeconds: 10
terminationGracePeriodSeconds: 20
rollingUpdate: { maxSurge: 50% }
minReadySeconds: 5
progressDeadlineSeconds: 900
revisionHistoryLimit: 3
deploymentAnnotations: { example.com/reload: 'true' }
commonLabels: { cost-centre: markets }
commonAnnotations: { example.com/contact: trading-desk }
nodeSelector: { kubernetes.io/os: linux }
tolerations: [{ key: trading, operator: Exists, effect: NoSchedule }]
affinity:
  nodeAffinity:
    requiredDuringSchedulingIgnoredDuringExecution:
      nodeSelectorTerms:
        - matchExpressions: [{ key: pool, operator: In, values: [market-data] }]
priorityClassName: market-data
runtimeClassName: sandboxed
dnsPolicy: ClusterFirst
dnsConfig: { options: [{ name: ndots, value: '1' }] }
hostAliases: [{ ip: 192.0.2.1, hostnames: [proxy.example.com] }]
serviceAccountName: market-data
serviceAccount: { create: true, annotations: { example.com/role: recorder } }
podLabels: { team: trading }
podAnnotations: { example.com/owner: trading }
extraEnv: [{ name: NO_PROXY, value: localhost }]
extraEnvFrom: [{ secretRef: { name: proxy, optional: true } }]
initContainers:
  - name: prepare
    image: registry.example.com/prepare
    securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: [ALL] } }
extraContainers:
  - name: upload
    image: registry.example.com/upload
    securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: [ALL] } }
extraObjects:
  - { apiVersion: v1, kind: ConfigMap, metadata: { name: '{{ .Release.Name }}-extra' } }
extraVolumes: [{ name: authorities, configMap: { name: authorities } }]
extraVolumeMounts: [{ name: authorities, mountPath: /etc/authorities, readOnly: true }]
service:
  type: LoadBalancer
  port: 80
  appProtocol: kubernetes.io/ws
  labels: { exposure: internal }
  annotations: { example.com/internal: 'true' }
  nodePort: 30080
  externalTrafficPolicy: Local
  loadBalancerClass: example.com/internal
  loadBalancerSourceRanges: [192.0.2.0/24]
  ipFamilyPolicy: PreferDualStack
  ipFamilies: [IPv4]
  trafficDistribution: PreferClose
podDisruptionBudget: { maxUnavailable: 25% }
httpRoute:
  enabled: true
  parentRefs: [{ name: public, namespace: gateways, sectionName: https }]
  hostnames: [md.example.com]
  prefix: /md/
  timeouts: { request: 0s }
  annotations: { example.com/owner: trading }
ingress:
  enabled: true
  className: nginx
  labels: { exposure: public }
  hosts:
    - host: books.example.com
    - host: '*.feed.example.com'
      paths: [{ path: /ws, pathType: Exact }]
  tls: [{ secretName: books-tls, hosts: [books.example.com] }]
  annotations: { nginx.ingress.kubernetes.io/proxy-send-timeout: '600' }
autoscaling: { enabled: true }
networkPolicy:
  enabled: true
  ingressFrom:
    - namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: gateways } }
  metricsFrom:
    - namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: monitoring } }
serviceMonitor:
  enabled: true
  labels: { release: prometheus }
  scrapeTimeout: 5s
  relabelings: [{ sourceLabels: [__meta_kubernetes_pod_node_name], targetLabel: node }]
  metricRelabelings: [{ sourceLabels: [__name__], regex: nodejs_gc_.*, action: drop }]
prometheusRule:
  enabled: true
  labels: { release: prometheus }
  alertLabels: { team: trading }
  disabledAlerts: [DepthgateLinesDropped]
  runbookUrl: https://wiki.example.com/depthgate
dashboard: { enabled: true, annotations: { grafana_folder: Trading } }
tests: { resources: { requests: { cpu: 50m }, limits: { cpu: 500m, memory: 96Mi } } }
