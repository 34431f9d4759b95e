// Helm against a real Kubernetes API server. No container runs, because there is no node.
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { VERSION } from '../../src/cli/version.js';
import { FIXTURES } from '../released/support/fixtures.js';
import { type ControlPlane, startControlPlane } from './support/control-plane.js';
import { CHART, CLUSTER_VALUES, FULL_VALUES, ORDERS_VALUES } from './support/helm.js';
import { createNamespace } from './support/namespace.js';

type Namespace = Awaited<ReturnType<typeof createNamespace>>;

const RELEASED_CHART = join(FIXTURES, '69f1d6f/chart-archive/chart.tar.gz');
const OFF = { enabled: false };
/** Their kinds are not part of Kubernetes. */
const NO_CUSTOM_RESOURCES = { httpRoute: OFF, serviceMonitor: OFF, prometheusRule: OFF };

const images = async ({ pods }: Namespace) => (await pods()).map(({ spec }) => spec.containers[0].image);

/** Makes an upgrade whose new pod never becomes ready, and requires the old pods' settings to stay as they were. */
async function upgradeWithTypo(namespace: Namespace) {
  const settings = async () => Promise.all((await namespace.pods()).map(namespace.settingsOf));
  const before = await settings();
  await namespace.helm('upgrade', [CHART, '--reuse-values'], { settings: { symbls: 'SOLUSDT' } });
  await expect.poll(namespace.pods).toHaveLength(before.length + 1);
  expect((await settings()).filter((file) => !file.includes('symbls'))).toEqual(before);
}

async function upgradeAndRollBack(namespace: Namespace) {
  const { helm, finishRollout, names } = namespace;
  await helm('install', [RELEASED_CHART], { settings: { symbols: ['XRPUSDT'] } });
  await finishRollout();

  await upgradeWithTypo(namespace);
  // A second try, while the pods of the released chart still serve.
  await helm('upgrade', [CHART], { settings: { symbols: ['ADAUSDT'] } });
  expect((await namespace.core('configmaps/depthgate')).data['settings.yaml']).toContain('XRPUSDT');
  await finishRollout();
  expect(await images(namespace)).toEqual(Array(2).fill(`depthgate:${VERSION}`));

  await upgradeWithTypo(namespace);
  expect(await names('configmaps')).toEqual([]);

  await helm('rollback', ['1']);
  await finishRollout();
  expect(await images(namespace)).toEqual(Array(2).fill('depthgate:0.1.0'));
  expect(await namespace.settingsOf((await namespace.pods())[0])).toContain('XRPUSDT');
}

async function turnAutoscalingOn({ helm, apps, replicas }: Namespace) {
  const autoscaling = { enabled: true, maxReplicas: 9 };
  await helm('install', [CHART], { replicaCount: 3 });
  await helm('upgrade', [CHART], { autoscaling });
  expect(await replicas()).toBe(3);
  await helm('upgrade', [CHART], { autoscaling });
  expect(await replicas()).toBe(3);

  // What the autoscaler does under load.
  await apps('deployments/depthgate/scale', 'PATCH', { spec: { replicas: 5 } });
  await helm('upgrade', [CHART], { autoscaling });
  expect(await replicas()).toBe(5);
}

async function testUnderQuotaAndUninstall({ helm, core, names, finishRollout }: Namespace) {
  const hard = { 'limits.cpu': '4', 'limits.memory': '4Gi', 'requests.cpu': '4', 'requests.memory': '4Gi' };
  await core('resourcequotas', 'POST', { metadata: { name: 'compute' }, spec: { hard } });
  await expect.poll(async () => (await core('resourcequotas/compute')).status.used).toBeDefined();
  await helm('install', [CHART], { resources: { limits: { cpu: '1' } } });
  await finishRollout();

  async function testEndingAs(phase: string) {
    const end = async () => {
      await expect.poll(() => names('pods')).toContain('depthgate-test');
      await core('pods/depthgate-test/status', 'PATCH', { status: { phase } });
    };
    await Promise.all([helm('test'), end()]);
  }
  await testEndingAs('Succeeded');
  expect(await names('pods')).not.toContain('depthgate-test');
  await expect(testEndingAs('Failed')).rejects.toThrow(/depthgate-test.* failed/i);

  await helm('uninstall');
  await expect.poll(() => names('pods')).toEqual([]);
}

async function installExamples(cluster: ControlPlane) {
  const metadata = (name: string) => ({ metadata: { name } });
  await cluster.api('/apis/scheduling.k8s.io/v1/priorityclasses', 'POST', metadata('market-data'));
  await cluster.api('/apis/node.k8s.io/v1/runtimeclasses', 'POST', {
    ...metadata('sandboxed'),
    handler: 'a',
  });
  const examples = [
    ['full', FULL_VALUES, 1],
    ['cluster', CLUSTER_VALUES, 6],
    ['orders', ORDERS_VALUES, 1],
  ];
  for (const [name, values, podCount] of examples) {
    const { helm, pods } = await createNamespace(cluster, name, 4);
    await helm('install', [CHART], { ...values, ...NO_CUSTOM_RESOURCES });
    await expect.poll(pods, { message: name }).toHaveLength(podCount);
  }
}

// One test, because starting the control plane takes longer than any of its steps.
it('installs, upgrades, rolls back, tests and uninstalls at the restricted Pod Security level', async () => {
  const cluster = await startControlPlane();
  for (const [index, step] of [upgradeAndRollBack, turnAutoscalingOn, testUnderQuotaAndUninstall].entries()) {
    await Promise.all(
      [3, 4].map(async (major) => step(await createNamespace(cluster, `helm${major}-${index}`, major))),
    );
  }
  await installExamples(cluster);

  const { core } = await createNamespace(cluster, 'unconfined', 4);
  const unconfined = { metadata: { name: 'a' }, spec: { containers: [{ name: 'a', image: 'a' }] } };
  await expect(core('pods', 'POST', unconfined)).rejects.toThrow('violates PodSecurity');
});
