image:
  # No image is published. Build the Dockerfile, push it and name it here. This default only finds an image that
  # was loaded onto the nodes, as with `kind load docker-image`.
  repository: depthgate
  # Empty means the chart's appVersion.
  tag: ''
  # sha256:…, used in place of the tag.
  digest: ''
  pullPolicy: IfNotPresent
imagePullSecrets: []

# Simulated prices, for a cluster that cannot reach an exchange. Each replica simulates a market of its own.
demo: false

# The settings file: any key of docs/reference/settings.md, except secrets and those that a value here sets.
# A change rolls the pods.
settings:
  # Books of other exchanges have a prefix, as in 'okx:BTC-USDT' or 'kraken:BTC/USD'. '*USDT' is a pattern.
  symbols: [BTCUSDT, ETHUSDT]
  # '::' on an IPv6 cluster.
  host: 0.0.0.0
  # With `any`, one exchange's outage does not keep a pod out of service. With `all`, a new pod waits for every book.
  readyWhen: any
  # Seconds that a pod keeps serving after SIGTERM, while its clients move to another.
  drainDelay: 5
  # A line in the pod's log for each update. docs/guides/deployment.md gives the volume.
  stdout: true

# Settings read from Secrets that you make, such as `apiKeys: { name: depthgate, key: api-keys }`.
# Others are adminToken, ordersSecret, natsPassword, natsToken and natsUrl.
secretSettings: {}
# The same for settings that name a file: natsCreds, natsCa, natsCert and natsKey.
secretFiles: {}

# Ingests sync from the exchanges and publish to your NATS. The pods behind the Service become edges, which serve the
# symbols of all shards in place of settings.symbols. replicaCount and autoscaling then count edges.
cluster:
  enabled: false
  # Such as nats://nats.nats.svc:4222.
  natsUrls: []
  # Such as `- { name: majors, symbols: [BTCUSDT, ETHUSDT] }`. A shard may also have any key of `ingest`.
  shards: []
  # Merged over the top-level values, for ingests: replicaCount, resources, settings, secretSettings, secretFiles,
  # nodeSelector, tolerations, affinity and topologySpreadConstraints.
  ingest:
    # For each shard. With demo it is always 1.
    replicaCount: 2
    # No client depends on an ingest's address, so it has nothing to drain.
    settings: { stdout: false, drainDelay: 0 }

# The matching engine. It needs replicaCount: 1 and secretSettings.ordersSecret.
orders:
  enabled: false
  # A claim of your own. If this is empty, the chart makes one from the values below, and keeps it on uninstall.
  existingClaim: ''
  size: 1Gi
  # Empty means the cluster's default.
  storageClass: ''
  # ReadWriteOncePod is stricter, but needs a CSI driver.
  accessMode: ReadWriteOnce

# Each pod that syncs from an exchange records to a folder with its name.
recording:
  enabled: false
  # A volume source, such as `persistentVolumeClaim: { claimName: recordings }`.
  volume: {}

# Each replica keeps every book, and replicas behind one IP address share each exchange's limits.
replicaCount: 2
containerPort: 8080
# A second port, such as 9090, which the probes and Prometheus then use. 0 means none.
metricsPort: 0
# Seconds that a stopping pod waits for the Service to drop it, before it gets SIGTERM and tells clients to move.
preStopSeconds: 5
# At least settings.drainDelay + 5. If it has no room for preStopSeconds too, that wait is shortened.
terminationGracePeriodSeconds: 30

# One new pod at a time, because each spends request weight on its snapshots.
rollingUpdate: { maxSurge: 1, maxUnavailable: 0 }
minReadySeconds: 0
progressDeadlineSeconds: 600
revisionHistoryLimit: 10
deploymentAnnotations: {}

# No CPU limit, because throttling delays prices.
resources:
  requests: { cpu: 250m, memory: 256Mi }
  limits: { memory: 512Mi }

# Only readiness depends on the exchanges. A restart would not mend an outage, and would spend weight.
startupProbe:
  httpGet: { path: /healthz, port: http }
  periodSeconds: 1
  timeoutSeconds: 2
  failureThreshold: 60
livenessProbe:
  httpGet: { path: /healthz, port: http }
  periodSeconds: 10
  timeoutSeconds: 5
  failureThreshold: 3
readinessProbe:
  httpGet: { path: /readyz, port: http }
  periodSeconds: 2
  timeoutSeconds: 2
  failureThreshold: 2

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 1000
  runAsGroup: 1000
  fsGroup: 1000
  seccompProfile: { type: RuntimeDefault }
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: { drop: [ALL] }

# An entry with no labelSelector gets the one of these pods.
topologySpreadConstraints:
  - { topologyKey: kubernetes.io/hostname, maxSkew: 1, whenUnsatisfiable: ScheduleAnyway }
  - { topologyKey: topology.kubernetes.io/zone, maxSkew: 1, whenUnsatisfiable: ScheduleAnyway }
nodeSelector: {}
tolerations: []
affinity: {}
priorityClassName: ''
runtimeClassName: ''
dnsPolicy: ''
dnsConfig: {}
hostAliases: []
# Its token is never mounted.
serviceAccountName: ''
serviceAccount:
  # Makes the account. It is named after the release, unless serviceAccountName is set.
  create: false
  annotations: {}
podLabels: {}
podAnnotations: {}
# For HTTPS_PROXY and NODE_EXTRA_CA_CERTS, say.
extraEnv: []
extraEnvFrom: []
extraVolumes: []
extraVolumeMounts: []
# Added to the pods of gateways and ingests.
initContainers: []
extraContainers: []
# Further manifests, as objects or text. They may use Helm's templates.
extraObjects: []

# Added to every object that the chart makes, and to the pods.
commonLabels: {}
commonAnnotations: {}
nameOverride: ''
fullnameOverride: ''

service:
  type: ClusterIP
  port: 8080
  # kubernetes.io/ws, for a Gateway that passes WebSockets on only if told to.
  appProtocol: ''
  labels: {}
  annotations: {}
  # These are fields of the Service, and are left out while empty.
  nodePort: 0
  externalTrafficPolicy: ''
  loadBalancerClass: ''
  loadBalancerSourceRanges: []
  ipFamilyPolicy: ''
  ipFamilies: []
  trafficDistribution: ''

podDisruptionBudget:
  enabled: true
  maxUnavailable: 1
  # If this is not 0, it is used in place of maxUnavailable.
  minAvailable: 0

# Needs the Gateway API, and a Gateway of yours.
httpRoute:
  enabled: false
  # Such as `- { name: public, namespace: gateways }`.
  parentRefs: []
  hostnames: []
  # Such as /md, to serve at https://HOST/md/. The Gateway must support path rewrites and redirects.
  prefix: ''
  # The gateway's paths to expose, each with all below it.
  paths: [/]
  # `request: 0s`, for a Gateway whose own time-out ends WebSockets.
  timeouts: {}
  annotations: {}

ingress:
  enabled: false
  className: ''
  # Such as `- host: books.example.com`. Each may have `paths`, a list of path and pathType. The default is all.
  hosts: []
  tls: []
  # How long a feed connection may be idle, as annotations for ingress-nginx. They are written only if className has
  # nginx in it, or if you change this.
  websocketTimeoutSeconds: 3600
  labels: {}
  annotations: {}

# Takes over from replicaCount.
autoscaling:
  enabled: false
  minReplicas: 2
  maxReplicas: 4
  targetCPUUtilizationPercentage: 70
  # Adding a pod spends weight, and removing one disconnects its clients.
  behavior:
    scaleUp:
      policies: [{ type: Pods, value: 1, periodSeconds: 60 }]
    scaleDown:
      stabilizationWindowSeconds: 600
      policies: [{ type: Pods, value: 1, periodSeconds: 120 }]

networkPolicy:
  enabled: false
  # Who may connect: this namespace. Add those of Prometheus and your Gateway or ingress controller.
  ingressFrom:
    - podSelector: {}
  # Who else may connect, but only to metricsPort.
  metricsFrom: []
  # DNS, 443 for every exchange, and 9443 for Binance's spot streams. Their addresses change, so they are not listed.
  egress:
    - ports: [{ port: 53, protocol: UDP }, { port: 53, protocol: TCP }]
    - ports: [{ port: 443, protocol: TCP }, { port: 9443, protocol: TCP }]
  # In cluster mode, ingests get this too, and edges get only this.
  natsEgress:
    - ports: [{ port: 53, protocol: UDP }, { port: 53, protocol: TCP }]
    - ports: [{ port: 4222, protocol: TCP }]

# This and prometheusRule need the Prometheus Operator. `labels` are those by which your Prometheus selects them.
serviceMonitor:
  enabled: false
  labels: {}
  interval: 15s
  # Empty means Prometheus's default.
  scrapeTimeout: ''
  relabelings: []
  metricRelabelings: []

prometheusRule:
  enabled: false
  labels: {}
  # Added to every alert, for routing.
  alertLabels: {}
  # Names from monitoring/alerts.yaml.
  disabledAlerts: []
  # The URL at which your team reads this page. Once it is set, each alert links to its heading there.
  runbookUrl: docs/operations.md

# A ConfigMap for Grafana's dashboard sidecar. One serves every release.
dashboard:
  enabled: false
  labels: { grafana_dashboard: '1' }
  annotations: {}

# The pod of `helm test`.
tests:
  # Keeps the pod after the test, and so after `helm uninstall` too. Helm 3 needs this for `helm test --logs`.
  keepPod: false
  # Empty means requests of 100m and 64Mi, and limits of twice that.
  resources: {}
