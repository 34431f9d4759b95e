import { describe, expect, it } from 'vitest';
import { CLUSTER_VALUES, notes, ORDERS_VALUES, render, selects, settingsOf } from './support/helm.js';

const withCluster = (cluster, values = {}) => ({
  ...CLUSTER_VALUES,
  cluster: { ...CLUSTER_VALUES.cluster, ...cluster },
  ...values,
});
const ofKind = ({ objects }, wanted) => objects.filter(({ kind }) => kind === wanted);
const WORKLOADS = ['depthgate', 'depthgate-ingest-majors', 'depthgate-ingest-futures'];
const overlapping = [
  { name: 'a', symbols: ['BTCUSDT'] },
  { name: 'b', symbols: ['spot:btc/usdt'] },
];

describe('cluster mode', () => {
  it('gives each shard its symbols, replicas and overrides, and the edges all symbols', async () => {
    const chart = await render(CLUSTER_VALUES);
    const settings = WORKLOADS.map((name) => settingsOf(chart.find('Deployment', name).spec.template));
    expect(settings).toMatchObject([
      { symbols: ['BTCUSDT', 'ETHUSDT', 'usdm:BTCUSDT'], natsUser: 'edge', stdout: true, drainDelay: 5 },
      { symbols: ['BTCUSDT', 'ETHUSDT'], natsUser: 'ingest', stdout: false, drainDelay: 0 },
      { symbols: ['usdm:BTCUSDT'], natsUser: 'ingest', stdout: false, drainDelay: 0 },
    ]);
    const specs = WORKLOADS.map((name) => chart.find('Deployment', name).spec);
    const cpus = specs.map(({ template }) => template.spec.containers[0].resources.requests.cpu);
    expect(specs.map(({ replicas }) => replicas)).toEqual([undefined, 3, 2]);
    expect(cpus).toEqual(['250m', '1', '250m']);
    expect(ofKind(chart, 'HorizontalPodAutoscaler')).toMatchObject([
      { spec: { scaleTargetRef: { name: 'depthgate' } } },
    ]);
  });

  it('spreads and budgets each shard alone, sends clients to edges only, and scrapes everything', async () => {
    const { find } = await render(CLUSTER_VALUES);
    const podOf = (name) => find('Deployment', name).spec.template;
    const selected = (selector) => WORKLOADS.filter((name) => selects(selector, podOf(name)));
    for (const name of WORKLOADS) {
      const selectors = [
        find('Deployment', name).spec.selector,
        find('PodDisruptionBudget', name).spec.selector,
        podOf(name).spec.topologySpreadConstraints[0].labelSelector,
      ];
      for (const { matchLabels } of selectors) expect(selected(matchLabels)).toEqual([name]);
    }
    const members = { depthgate: WORKLOADS.slice(0, 1), 'depthgate-ingest': WORKLOADS.slice(1) };
    for (const [name, workloads] of Object.entries(members)) {
      expect(selected(find('Service', name).spec.selector)).toEqual(workloads);
      expect(selected(find('NetworkPolicy', name).spec.podSelector.matchLabels)).toEqual(workloads);
      const { matchLabels } = find('ServiceMonitor', name).spec.selector;
      expect(Object.keys(members).filter((each) => selects(matchLabels, find('Service', each)))).toEqual([
        name,
      ]);
    }
  });

  it('lets only ingests out to Binance, and nobody into them when ingressFrom is empty', async () => {
    const chart = await render(withCluster({}, { networkPolicy: { enabled: true, ingressFrom: [] } }));
    const [edges, ingests] = ofKind(chart, 'NetworkPolicy').map(({ spec }) => spec);
    const portsOf = ({ egress }) => egress.flatMap(({ ports }) => ports.map(({ port }) => port));
    expect(portsOf(edges)).toEqual([53, 53, 4222]);
    expect(portsOf(ingests)).toEqual([53, 53, 443, 9443, 4222]);
    expect(ingests).not.toHaveProperty('ingress');
  });

  it('with a metrics port, scrapes that port in the same jobs, and opens only it to metricsFrom', async () => {
    const metricsFrom = [{ namespaceSelector: {} }];
    const networkPolicy = { enabled: true, ingressFrom: [], metricsFrom };
    const chart = await render(withCluster({}, { metricsPort: 9090, networkPolicy }));
    const jobs = ofKind(chart, 'ServiceMonitor').flatMap(({ spec: { selector, endpoints, jobLabel } }) =>
      ofKind(chart, 'Service')
        .filter((service) => selects(selector.matchLabels, service))
        .filter(({ spec }) =>
          spec.ports.some(({ name, port }) => name === endpoints[0].port && port === 9090),
        )
        .map(({ metadata }) => metadata.labels[jobLabel] ?? metadata.name),
    );
    expect(jobs).toEqual(['depthgate', 'depthgate-ingest']);
    expect(chart.find('Service', 'depthgate').spec.ports).toMatchObject([{ name: 'http' }]);
    expect(chart.find('NetworkPolicy', 'depthgate-ingest').spec.ingress).toEqual([
      { ports: [{ port: 'metrics' }], from: metricsFrom },
    ]);
    const [{ startupProbe, livenessProbe, readinessProbe }] = chart.pod.spec.containers;
    for (const { httpGet } of [startupProbe, livenessProbe, readinessProbe])
      expect(httpGet.port).toBe('metrics');
  });

  it('alerts on edges and ingests apart, and pages once for a book that is down', async () => {
    const [edges, ingests] = (await render(CLUSTER_VALUES)).find('PrometheusRule').spec.groups;
    const shared = edges.rules.filter(({ alert }) => !/(VenueDown|BookDown|TradesLost)$/.test(alert));
    expect(shared).toHaveLength(edges.rules.length - 3);
    expect(ingests.rules.map(({ expr }) => expr)).toEqual(
      shared.map(({ expr }) => expr.replaceAll('job="depthgate"', 'job="depthgate-ingest"')),
    );
  });

  it('never runs two simulated exchanges for one book, not even in a rollout', async () => {
    const values = withCluster({}, { demo: true });
    const [edges, ...ingests] = ofKind(await render(values), 'Deployment').map(({ spec }) => spec);
    expect(edges.strategy.type).toBe('RollingUpdate');
    expect(ingests.map(({ replicas, strategy }) => [replicas, strategy])).toEqual(
      Array(2).fill([1, { type: 'Recreate' }]),
    );
    expect(await notes(values)).toMatch(/deployment\/depthgate-ingest-futures[^]*each shard runs one ingest/);
    expect(ofKind(await render(withCluster({ shards: overlapping })), 'Deployment')).toHaveLength(3);
  });
});

describe('orders', () => {
  const claimOf = ({ pod }) => pod.spec.volumes.find(({ name }) => name === 'orders').persistentVolumeClaim;

  it('are on a writable claim that outlives the release, and a rollout stops the old pod first', async () => {
    const chart = await render(ORDERS_VALUES);
    expect(chart.find('PersistentVolumeClaim', claimOf(chart).claimName)).toMatchObject({
      metadata: { annotations: { 'helm.sh/resource-policy': 'keep' } },
      spec: { storageClassName: 'fast', resources: { requests: { storage: '10Gi' } } },
    });
    const { replicas, strategy } = chart.find('Deployment').spec;
    expect([replicas, strategy]).toEqual([1, { type: 'Recreate' }]);
    const { securityContext, containers } = chart.pod.spec;
    expect(securityContext.fsGroup).toBe(1000);
    expect(containers[0].volumeMounts.filter(({ readOnly }) => !readOnly)).toMatchObject([
      { name: 'orders' },
    ]);
    expect(await notes(ORDERS_VALUES)).toMatch(/claim depthgate-orders[^]*depthgate token alice/);
  });

  it("can be on the user's claim, and need no secret in a demo", async () => {
    const chart = await render({
      demo: true,
      replicaCount: 1,
      orders: { enabled: true, existingClaim: 'mine' },
    });
    expect(claimOf(chart)).toEqual({ claimName: 'mine' });
    expect(chart.find('PersistentVolumeClaim')).toBeUndefined();
  });
});

it.each([
  ['cannot go with 2 replicas. Set replicaCount=1', { ...ORDERS_VALUES, replicaCount: 2 }],
  ['cannot go with autoscaling.enabled', { ...ORDERS_VALUES, autoscaling: { enabled: true } }],
  ['cannot go with cluster.enabled', withCluster({}, ORDERS_VALUES)],
  ['settings.compat cannot go with cluster.enabled', withCluster({}, { settings: { compat: true } })],
  ['secretSettings.ordersSecret', { ...ORDERS_VALUES, secretSettings: {} }],
  ['Set the value orders.enabled', { settings: { ordersDir: '/data' } }],
  ['Set the value recording.enabled', { settings: { record: '/data' } }],
  ['Set the value cluster.enabled', { settings: { role: 'edge' } }],
  ['recording.volume must be one volume source', { recording: { enabled: true } }],
  ['Set cluster.enabled=true', withCluster({ enabled: false })],
  ['needs cluster.shards', withCluster({ shards: [] })],
  ['needs the address of your NATS', withCluster({ natsUrls: [] })],
  ['cluster.natsUrls holds a secret', withCluster({ natsUrls: ['nats://user:hush@127.0.0.1'] })],
  ['secretSettings.natsToken', withCluster({ ingest: { settings: { natsToken: 'hush' } } })],
  ['holds the pattern *USDT', withCluster({ shards: [{ name: 'a', symbols: ['*USDT'] }] })],
  ['two named a', withCluster({ shards: [overlapping[0], overlapping[0]] })],
  ['BTCUSDT cannot be in both a and b', withCluster({ shards: overlapping }, { demo: true })],
  [
    'BTCUSDT cannot be in both c and d',
    withCluster(
      {
        shards: [
          { name: 'c', symbols: ['BTCUSDT'] },
          { name: 'd', symbols: ['bybit-linear:BTCUSDT'] },
        ],
      },
      { demo: true, settings: { venue: 'bybit-linear' } },
    ),
  ],
  ['needs podSecurityContext.fsGroup', withCluster({}, { podSecurityContext: { fsGroup: null } })],
  ['venue', withCluster({ ingest: { settings: { venue: 'usdm' } } })],
  ['symbols', withCluster({ shards: [{ name: 'a' }] })],
])('values that cannot work are refused: %s', async (message, values) => {
  await expect(render(values)).rejects.toThrow(message);
});
