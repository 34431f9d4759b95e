import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { spawnDepthgate } from '../support/process.js';
import { scratchFile } from '../support/scratch.js';
import { FULL_VALUES, settingsOf } from './support/helm.js';
import { startPod } from './support/pod.js';

const ADMIN_TOKEN = 'the-admin-token';
const secrets = { 'depthgate-keys': { 'api-keys': 'first-key,second-key\n', 'admin-token': ADMIN_TOKEN } };
const untilReady = (pod) => expect.poll(() => pod.probe('readinessProbe')).toBe(200);

it('runs the demo as the chart renders it, and passes the probes and the test hook', async () => {
  const pod = await startPod({ demo: true });
  expect([await pod.probe('startupProbe'), await pod.probe('livenessProbe')]).toEqual([200, 200]);
  await untilReady(pod);
  expect(await pod.helmTest()).toMatch(/ETHUSDT live[^]*"symbol":"BTCUSDT","bid":"\d/);
  await expect.poll(() => pod.lines.length).toBeGreaterThan(0);
});

it('takes its settings from the file and its keys from the Secret, and records, with full values', async () => {
  const pod = await startPod(FULL_VALUES, { secrets });
  await untilReady(pod);
  expect((await pod.request('/books')).status).toBe(401);
  expect((await pod.json('/books?key=second-key')).books.map(({ symbol }) => symbol)).toEqual([
    'BTCUSDT',
    'SOLUSDT',
  ]);
  expect(await pod.helmTest()).toContain('SOLUSDT live');
  await expect(pod.helmTest({ 'depthgate-keys': { 'api-keys': 'wrong' } })).rejects.toThrow(
    '/books answered 401',
  );
  expect(await pod.metric('updates_total{symbol="BTCUSDT"}')).toBeGreaterThan(0);
  expect(pod.lines).toEqual([]);
  const [{ port, path }] = pod.chart.find('ServiceMonitor').spec.endpoints;
  expect(pod.urlOf(port)).not.toBe(pod.url);
  const version = pod.chart.pod.metadata.labels['app.kubernetes.io/version'];
  expect(await (await fetch(pod.urlOf(port) + path)).text()).toContain(`build_info{version="${version}"} 1`);

  await expect.poll(() => readdirSync(join(pod.claims.recordings, pod.name))).toHaveLength(2);
  const remove = (token) =>
    pod.request('/books/SOLUSDT', { method: 'DELETE', headers: { authorization: `Bearer ${token}` } });
  expect((await remove('second-key')).status).toBe(401);
  expect((await remove(ADMIN_TOKEN)).status).toBe(204);
});

it.each(['', '\n', ','])('does not start if the Secret of its API keys holds %j', async (keys) => {
  const values = { demo: true, secretSettings: { apiKeys: { name: 'keys', key: 'all' } } };
  const pod = await startPod(values, { secrets: { keys: { all: keys } }, logged: 'apiKeys in' });
  expect(await pod.exited).toBe(2);
});

it('ignores the variables that a Service named depthgate injects', async () => {
  const env = {
    DEPTHGATE_PORT: 'tcp://127.0.0.1:8080',
    DEPTHGATE_PORT_8080_TCP: 'tcp://127.0.0.1:8080',
    DEPTHGATE_PORT_8080_TCP_PORT: '8080',
    DEPTHGATE_SERVICE_HOST: '127.0.0.1',
    DEPTHGATE_SERVICE_PORT: '8080',
  };
  const pod = await startPod({ demo: true }, { env });
  await untilReady(pod);
  expect(pod.stderr.join('\n')).not.toContain('DEPTHGATE_');

  // The chart's --port would hide the variable, so here the port is left to the settings file.
  const config = scratchFile('settings.yaml', 'port: 0');
  const bare = spawnDepthgate(['--demo', '--config', config], { env });
  await expect.poll(() => bare.stderr.join('\n')).toContain('Listening on');
});

it('on SIGTERM fails readiness, serves for the drain delay, closes with 1001 and exits in the grace period', async () => {
  const pod = await startPod({ demo: true });
  const { drainDelay } = settingsOf(pod.chart.pod);
  await untilReady(pod);
  const client = await pod.feed('?symbols=BTCUSDT');
  // A client that never answers the close makes the exit as late as it gets.
  (await pod.feed('?symbols=BTCUSDT')).socket.pause();

  const signalledAt = performance.now();
  pod.child.kill('SIGTERM');
  const kubelet = setTimeout(
    () => pod.child.kill('SIGKILL'),
    pod.chart.pod.spec.terminationGracePeriodSeconds * 1000,
  );
  onTestFinished(() => clearTimeout(kubelet));

  await expect.poll(() => pod.probe('readinessProbe')).toBe(503);
  const tops = client.ofType('top').length;
  expect(await pod.probe('livenessProbe')).toBe(200);
  expect((await pod.request('/books/BTCUSDT/top')).status).toBe(200);
  const testHook = expect(pod.helmTest()).rejects.toThrow(/\/readyz answered 503.*draining/);

  expect(await client.closed).toBe(1001);
  expect(performance.now() - signalledAt).toBeGreaterThan(drainDelay * 1000 - 50);
  expect(client.ofType('top').length).toBeGreaterThan(tops);
  expect(await pod.exited).toBe(0);
  await testHook;
});
