# Every option of a standalone gateway but orders. The system tests render and run this.
image: { repository: registry.example.com/depthgate, tag: '0.1.0', pullPolicy: Always }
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
terminationGracePeriodSeconds: 8
nodeSelector: { kubernetes.io/os: linux }
tolerations: [{ key: trading, operator: Exists, effect: NoSchedule }]
affinity:
  nodeAffinity:
    requiredDuringSchedulingIgnoredDuringExecution:
      nodeSelectorTerms:
        - matchExpressions: [{ key: pool, operator: In, values: [market-data] }]
priorityClassName: market-data
serviceAccountName: market-data
podLabels: { team: trading }
podAnnotations: { example.com/owner: trading }
extraEnv: [{ name: NO_PROXY, value: localhost }]
extraVolumes: [{ name: authorities, configMap: { name: authorities } }]
extraVolumeMounts: [{ name: authorities, mountPath: /etc/authorities, readOnly: true }]
service:
  {
    type: LoadBalancer,
    port: 80,
    appProtocol: kubernetes.io/ws,
    annotations: { example.com/internal: 'true' },
  }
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
    - namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: monitoring } }
serviceMonitor:
  enabled: true
  labels: { release: prometheus }
  relabelings: [{ sourceLabels: [__meta_kubernetes_pod_node_name], targetLabel: node }]
  metricRelabelings: [{ sourceLabels: [__name__], regex: nodejs_gc_.*, action: drop }]
prometheusRule:
  enabled: true
  labels: { release: prometheus }
  alertLabels: { team: trading }
  disabledAlerts: [DepthgateLinesDropped]
  runbookUrl: https://wiki.example.com/depthgate
dashboard: { enabled: true, annotations: { grafana_folder: Trading } }
