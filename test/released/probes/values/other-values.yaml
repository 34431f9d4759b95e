# The values that the chart's own examples leave at their defaults, each set to something that can be recognised.
image: { digest: 'sha256:0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef' }
nameOverride: other-name
fullnameOverride: other-full-name
replicaCount: 7
containerPort: 9191
resources: { limits: { memory: 777Mi }, claims: [{ name: other-claim }] }
startupProbe: { failureThreshold: 61 }
livenessProbe: { failureThreshold: 62 }
readinessProbe: { failureThreshold: 63 }
podSecurityContext: { runAsUser: 1064 }
securityContext: { runAsGroup: 1065 }
topologySpreadConstraints: [{ topologyKey: other-rack, maxSkew: 66, whenUnsatisfiable: DoNotSchedule }]
secretFiles: { natsCreds: { name: other-creds, key: other.creds } }
cluster:
  enabled: true
  natsUrls: ['nats://other-nats:4222']
  ingest:
    replicaCount: 8
    resources: { limits: { memory: 778Mi } }
    secretFiles: { natsCa: { name: ingest-authority, key: ingest.crt } }
    nodeSelector: { pool: ingest-pool }
    tolerations: [{ key: ingest-taint }]
    affinity:
      { podAffinity: { requiredDuringSchedulingIgnoredDuringExecution: [{ topologyKey: ingest-near }] } }
    topologySpreadConstraints: [{ topologyKey: ingest-rack, maxSkew: 67, whenUnsatisfiable: DoNotSchedule }]
  shards:
    - { name: plain, symbols: [BTCUSDT] }
    - name: special
      symbols: [SOLUSDT]
      settings: { natsUser: shard-user }
      secretSettings: { natsPassword: { name: shard-secret, key: shard-password } }
      secretFiles: { natsCa: { name: shard-authority, key: shard.crt } }
      nodeSelector: { pool: shard-pool }
      tolerations: [{ key: shard-taint }]
      affinity:
        { podAffinity: { requiredDuringSchedulingIgnoredDuringExecution: [{ topologyKey: shard-near }] } }
      topologySpreadConstraints: [{ topologyKey: shard-rack, maxSkew: 68, whenUnsatisfiable: DoNotSchedule }]
ingress: { enabled: true, hosts: [{ host: other.example.com }], websocketTimeoutSeconds: 1234 }
autoscaling:
  enabled: true
  minReplicas: 11
  maxReplicas: 12
  targetCPUUtilizationPercentage: 69
  behavior: { scaleDown: { stabilizationWindowSeconds: 601 } }
networkPolicy:
  enabled: true
  egress: [{ ports: [{ port: 4431 }] }]
  natsEgress: [{ ports: [{ port: 4223 }] }]
serviceMonitor: { enabled: true, interval: 7s }
dashboard: { enabled: true, labels: { sidecar: other-sidecar } }
