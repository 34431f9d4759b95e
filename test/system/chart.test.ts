import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { SETTINGS } from '../../src/cli/settings/names.js';
import {
  CHART,
  CLUSTER_VALUES,
  FULL_VALUES,
  helm,
  notes,
  ORDERS_VALUES,
  readChartFile,
  render,
  selects,
  settingsOf,
} from './support/helm.js';
import { validateObjects } from './support/kubernetes-schemas.js';
import { ROOT } from './support/tools.js';

const ROUTE = { enabled: true, parentRefs: [{ name: 'public' }] };
const kinds = ({ objects }) => [...new Set(objects.map(({ kind }) => kind))].sort();

describe.each([
  ['default', {}],
  ['full', FULL_VALUES],
  ['cluster', CLUSTER_VALUES],
  ['orders', ORDERS_VALUES],
])('with %s values', (_name, values) => {
  it.each([3, 4])('Helm %i lints the chart strictly', async (major) => {
    const args = ['lint', '--strict', '--kube-version', '1.30.0', CHART];
    expect(await helm(args, values, major)).toContain('0 chart(s) failed');
  });

  it("both Helms render the same objects, which fit Kubernetes' schemas", async () => {
    const { objects } = await render(values);
    expect((await render(values, { major: 3 })).objects).toEqual(objects);
    await validateObjects(objects);
  });

  it("every pod is confined, and gets neither a token nor Services' variables", async () => {
    const { objects, find } = await render(values);
    const pods = objects.filter(({ kind }) => kind === 'Deployment').map(({ spec }) => spec.template);
    for (const { spec } of [...pods, find('Pod')]) {
      expect({ ...spec, containers: spec.containers.slice(0, 1) }).toMatchObject({
        automountServiceAccountToken: false,
        enableServiceLinks: false,
        securityContext: { runAsNonRoot: true, runAsUser: 1000, seccompProfile: { type: 'RuntimeDefault' } },
        containers: [
          {
            securityContext: {
              allowPrivilegeEscalation: false,
              readOnlyRootFilesystem: true,
              capabilities: { drop: ['ALL'] },
            },
            resources: { requests: { cpu: expect.any(String) }, limits: { memory: expect.any(String) } },
          },
        ],
      });
    }
  });
});

describe('the objects', () => {
  it('are those that a bare cluster knows, until options are turned on', async () => {
    const basic = ['Deployment', 'Pod', 'PodDisruptionBudget', 'Service'];
    const optional = [
      'ConfigMap',
      'HorizontalPodAutoscaler',
      'HTTPRoute',
      'Ingress',
      'NetworkPolicy',
      'PrometheusRule',
      'ServiceAccount',
      'ServiceMonitor',
    ];
    expect(kinds(await render())).toEqual(basic);
    expect(kinds(await render(FULL_VALUES))).toEqual([...basic, ...optional].sort());
  });

  it.each([
    ['a misspelled field', { securityContext: { readOnlyRootFileSystem: true } }, /readOnlyRootFileSystem/],
    [
      'one in a custom resource',
      { serviceMonitor: { enabled: true, relabelings: [{ regexp: 'a' }] } },
      /regexp/,
    ],
    ['one in a route', { httpRoute: { ...ROUTE, timeouts: { requests: '0s' } } }, /requests/],
    ['a wrong value', { livenessProbe: { periodSeconds: 1.5 } }, /periodSeconds must be integer/],
  ])('fail the schema check with %s', async (_name, values, message) => {
    await expect(validateObjects((await render(values)).objects)).rejects.toThrow(message);
  });

  it("select this release's gateways, and neither its test pod nor another release's", async () => {
    const { pod, find } = await render(FULL_VALUES);
    const other = await render(FULL_VALUES, { release: 'other' });
    const selectors = [
      find('Service', 'depthgate').spec.selector,
      find('Service', 'depthgate-metrics').spec.selector,
      find('Deployment').spec.selector.matchLabels,
      find('PodDisruptionBudget').spec.selector.matchLabels,
      find('NetworkPolicy').spec.podSelector.matchLabels,
      ...pod.spec.topologySpreadConstraints.map(({ labelSelector }) => labelSelector.matchLabels),
    ];
    for (const selector of selectors) {
      expect([pod, find('Pod'), other.pod].map((each) => selects(selector, each))).toEqual([
        true,
        false,
        false,
      ]);
    }
    const monitored = find('ServiceMonitor').spec.selector.matchLabels;
    expect([find('Service'), other.find('Service')].map((each) => selects(monitored, each))).toEqual([
      true,
      false,
    ]);
    const [admitted] = find('NetworkPolicy').spec.ingress[0].from;
    expect(selects(admitted.podSelector.matchLabels, find('Pod'))).toBe(true);
  });

  it('have distinct names of legal length under the longest release name', async () => {
    const { objects } = await render(FULL_VALUES, { release: 'r'.repeat(53) });
    expect(objects.filter(({ metadata }) => metadata.name.length > 63)).toEqual([]);
    expect(new Set(objects.map(({ kind, metadata }) => kind + metadata.name)).size).toBe(objects.length);
  });

  it('leave the number of replicas to the autoscaler, if there is one', async () => {
    expect((await render({ replicaCount: 3 })).find('Deployment').spec.replicas).toBe(3);
    const { find } = await render(FULL_VALUES);
    expect(find('Deployment').spec).not.toHaveProperty('replicas');
    expect(find('HorizontalPodAutoscaler').spec.scaleTargetRef.name).toBe(find('Deployment').metadata.name);
  });

  it('carry the common labels and annotations, which cannot change what is selected', async () => {
    const commonLabels = { team: 'a', 'app.kubernetes.io/name': 'other' };
    const values = {
      ...FULL_VALUES,
      commonLabels,
      commonAnnotations: { b: 'c' },
      podLabels: {},
      extraObjects: [],
    };
    const { objects, pod } = await render(values);
    for (const { metadata } of [...objects, pod]) {
      expect(metadata).toMatchObject({
        labels: { team: 'a', 'app.kubernetes.io/name': 'depthgate' },
        annotations: { b: 'c' },
      });
    }
  });

  it('take the values that are fields of Kubernetes as they are', async () => {
    const { find, pod } = await render(FULL_VALUES);
    const { type, port, appProtocol, nodePort, labels, annotations, ...fields } = FULL_VALUES.service;
    expect(find('Service', 'depthgate')).toMatchObject({
      metadata: { labels, annotations },
      spec: { type, ...fields, ports: [{ port, appProtocol, nodePort }] },
    });
    expect(find('Deployment')).toMatchObject({
      metadata: { annotations: FULL_VALUES.deploymentAnnotations },
      spec: {
        minReadySeconds: 5,
        progressDeadlineSeconds: 900,
        revisionHistoryLimit: 3,
        strategy: { rollingUpdate: { maxSurge: '50%', maxUnavailable: 0 } },
      },
    });
    for (const field of ['runtimeClassName', 'dnsPolicy', 'dnsConfig', 'hostAliases', 'initContainers']) {
      expect(pod.spec[field]).toEqual(FULL_VALUES[field]);
    }
    expect(pod.spec.containers).toMatchObject([{ envFrom: FULL_VALUES.extraEnvFrom }, { name: 'upload' }]);
    expect(find('Pod').spec.containers).toMatchObject([FULL_VALUES.tests]);
    expect(find('ConfigMap', 'depthgate-extra')).toBeDefined();

    const other = await render({
      serviceAccount: { create: true },
      podDisruptionBudget: { minAvailable: 2 },
    });
    expect(other.find('ServiceAccount').metadata.name).toBe(other.pod.spec.serviceAccountName);
    expect(other.find('PodDisruptionBudget').spec.minAvailable).toBe(2);
    expect(other.find('PodDisruptionBudget').spec).not.toHaveProperty('maxUnavailable');
  });

  it.each([
    ['by default', {}, '1.30.0', { sleep: { seconds: 5 } }],
    ['on a Kubernetes with no sleep action', {}, '1.29.0', { exec: { command: ['sleep', '5'] } }],
    ['in a short grace period', { terminationGracePeriodSeconds: 12 }, '1.30.0', { sleep: { seconds: 2 } }],
    ['in the shortest grace period', { terminationGracePeriodSeconds: 10 }, '1.30.0', undefined],
    ['when it is turned off', { preStopSeconds: 0 }, '1.30.0', undefined],
    ['when no other pod can take over', ORDERS_VALUES, '1.30.0', undefined],
  ])('have the right wait before SIGTERM %s', async (_name, values, kubernetes, preStop) => {
    const { pod } = await render(values, { kubernetes });
    expect(pod.spec.containers[0].lifecycle?.preStop).toEqual(preStop);
  });

  it("give WebSockets a long time-out, which the user's annotations override", async () => {
    expect((await render({ ingress: FULL_VALUES.ingress })).find('Ingress').metadata.annotations).toEqual({
      'nginx.ingress.kubernetes.io/proxy-read-timeout': '3600',
      'nginx.ingress.kubernetes.io/proxy-send-timeout': '600',
    });
  });

  it('name ingress-nginx only for those who use it', async () => {
    const ingress = { enabled: true, hosts: [{ host: 'md.example.com' }] };
    expect(JSON.stringify((await render({ ingress, httpRoute: ROUTE })).objects)).not.toContain('nginx');
  });

  it('route to the Service, take a prefix off, and give the page its slash', async () => {
    const rulesOf = async (values) => (await render(values)).find('HTTPRoute').spec.rules;
    const backendRefs = [{ name: 'depthgate', port: 8080 }];
    const matching = (type, value) => ({ matches: [{ path: { type, value } }] });
    const rewriting = (from, replacePrefixMatch) => ({
      ...matching('PathPrefix', from),
      filters: [{ urlRewrite: { path: { replacePrefixMatch } } }],
    });
    expect(await rulesOf({ httpRoute: ROUTE })).toEqual([{ ...matching('PathPrefix', '/'), backendRefs }]);
    expect(await rulesOf(FULL_VALUES)).toMatchObject([
      { ...matching('Exact', '/md'), filters: [{ requestRedirect: { path: { replaceFullPath: '/md/' } } }] },
      { ...rewriting('/md', '/'), backendRefs: [{ port: 80 }], timeouts: { request: '0s' } },
    ]);
    expect(await rulesOf({ httpRoute: { ...ROUTE, prefix: '/md', paths: ['/books', '/ws'] } })).toMatchObject(
      [rewriting('/md/books', '/books'), rewriting('/md/ws', '/ws')],
    );
    expect((await render({ httpRoute: null })).find('HTTPRoute')).toBeUndefined();
  });

  it("name the package's version of the image, or a digest", async () => {
    const { version } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
    const imageOf = async (image) => (await render({ image })).pod.spec.containers[0].image;
    const digest = `sha256:${'a'.repeat(64)}`;
    expect(await imageOf({})).toBe(`depthgate:${version}`);
    expect(await imageOf({ repository: 'localhost:5000/dg', digest })).toBe(`localhost:5000/dg@${digest}`);
  });
});

describe('settings', () => {
  it('roll the pods when they change, which the number of replicas does not', async () => {
    const { pod } = await render();
    expect((await render({ settings: { symbols: ['SOLUSDT'] } })).pod).not.toEqual(pod);
    expect((await render({ replicaCount: 5 })).pod).toEqual(pod);
  });

  it('reach the file as given, also those that the chart has never heard of', async () => {
    const settings = { symbols: ['币安人生USDT'], staleAfter: 0.5, future: '{{ .Release.Name }}: #1' };
    expect(settingsOf((await render({ settings })).pod)).toMatchObject(settings);
  });

  it.each([
    [undefined, 'any'],
    [null, 'any'],
    ['all', 'all'],
  ])('give readyWhen %s as a variable, which an older image ignores', async (readyWhen, value) => {
    const { pod } = await render({ settings: { readyWhen } });
    expect(pod.spec.containers[0].env).toEqual([{ name: 'DEPTHGATE_READY_WHEN', value }]);
    expect(settingsOf(pod)).not.toHaveProperty('readyWhen');
  });

  it.each(SETTINGS.filter(({ secret, commands }) => secret && commands.includes('serve')))(
    'take $key by reference only',
    async ({ key, variable }) => {
      await expect(render({ settings: { [key]: 'hush' } })).rejects.toThrow(`secretSettings.${key}`);
      await expect(render({ extraEnv: [{ name: variable, value: 'hush' }] })).rejects.toThrow(
        'secretSettings',
      );
      const secretKeyRef = { name: 'mine', key: 'k' };
      const cluster = key === 'natsUrl' ? { ...CLUSTER_VALUES.cluster, natsUrls: [] } : {};
      const { pod } = await render({ cluster, secretSettings: { [key]: secretKeyRef } });
      expect(pod.spec.containers[0].env).toContainEqual({ name: variable, valueFrom: { secretKeyRef } });
    },
  );
});

describe('bad values', () => {
  it.each([
    [{ replicas: 3 }, 'replicas'],
    [{ replicaCount: -1 }, 'replicaCount'],
    [{ demo: 'yes' }, 'demo'],
    [{ containerPort: 80 }, 'containerPort'],
    [{ image: { repository: 'example.com/depthgate:1.0' } }, 'repository'],
    [{ service: { type: 'Public' } }, 'type'],
    [{ ingress: { enable: true } }, 'enable'],
    [{ ingress: { enabled: true } }, 'hosts'],
    [{ httpRoute: { enabled: true } }, 'parentRefs'],
    [{ httpRoute: { prefix: 'md' } }, 'prefix'],
    [{ metricsPort: 80 }, 'metricsPort'],
    [{ settings: { readyWhen: 'some' } }, 'readyWhen'],
    [{ settings: { symbols: [] } }, 'symbols'],
    [{ settings: { host: '127.0.0.1' } }, 'host'],
    [{ settings: { drainDelay: '5s' } }, 'drainDelay'],
    [{ secretSettings: { apiKeys: 'hush' } }, 'apiKeys'],
    [{ podAnnotations: { port: 8080 } }, 'podAnnotations'],
  ])('%j is refused by the schema', async (values, name) => {
    await expect(render(values)).rejects.toThrow(new RegExp(`specifications of the schema[^]*${name}`));
  });

  it.each([
    [{ settings: { drainDelay: 25.5 } }, 'terminationGracePeriodSeconds is 30, but must be at least 31'],
    [{ settings: { metricsPort: 9000 } }, 'Set the value metricsPort'],
    [{ metricsPort: 8080 }, 'metricsPort must differ from containerPort'],
    [{ networkPolicy: { metricsFrom: [{ podSelector: {} }] } }, 'needs metricsPort'],
    [{ settings: { port: 9000 } }, 'Set the value containerPort'],
    [{ settings: { restUrl: 'http://user:hush@127.0.0.1' } }, 'secretSettings.restUrl'],
    [{ demo: true, settings: { wsUrl: 'ws://127.0.0.1' } }, 'demo brings its own exchange'],
    [{ autoscaling: { enabled: true, minReplicas: 5 } }, 'must not be above autoscaling.maxReplicas'],
    [{ autoscaling: { enabled: true }, resources: null }, 'needs resources.requests.cpu'],
    [{ prometheusRule: { enabled: true, disabledAlerts: ['Lag'] } }, 'but the alerts are DepthgateDown'],
  ])('%j is refused with the mend', async (values, message) => {
    await expect(render(values)).rejects.toThrow(message);
  });
});

describe('the notes', () => {
  it('say where the gateway is, and warn only of what applies', async () => {
    const [plain, full, open] = [
      await notes({}),
      await notes(FULL_VALUES),
      await notes({ service: { type: 'NodePort' } }),
    ];
    expect(plain).toMatch(/http:\/\/depthgate\.markets\.svc:8080[^]*No image is published[^]*stdout=false/);
    expect(plain).not.toMatch(/DEMO|WARNING/);
    expect(full).toContain('all prices are simulated');
    expect(full).not.toMatch(/No image|WARNING|stdout=false/);
    expect(await notes({ image: { tag: '0.1.0' } })).toContain('is older than this chart');
    expect(plain + full).not.toContain('is older');
    expect(open).toContain('asks for no key');
    expect(await notes({ httpRoute: ROUTE })).toContain('asks for no key');
  });
});

it('the chart page names every value', () => {
  const page = readFileSync(join(ROOT, 'docs/reference/chart.md'), 'utf8');
  const names = Object.keys(parse(readChartFile('values.yaml')));
  expect(names.filter((name) => !new RegExp(`\`${name}[.\`]`).test(page))).toEqual([]);
});
