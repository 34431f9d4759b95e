import { expect, test } from 'vitest';
import { clientsFor, startServer } from '../support/gateway.js';
import { runDepthgate } from '../support/process.js';

test('--metrics-port serves the probes and metrics as well, and nothing else', async () => {
  const gateway = await startServer(['--demo', '--metrics-port', '0', '--drain-delay', '600']);
  const operations = clientsFor(gateway.logs().find((log) => log.metricsUrl).metricsUrl);
  await expect.poll(() => operations.json('/readyz')).toEqual({ status: 'ok' });
  expect(await operations.json('/healthz')).toEqual({ status: 'ok' });
  for (const port of [operations, gateway]) expect(await port.metric('book_live{symbol="BTCUSDT"}')).toBe(1);
  for (const path of ['/', '/books', '/docs']) expect((await operations.request(path)).status).toBe(404);
  await expect(operations.feed()).rejects.toThrow('404');

  gateway.child.kill('SIGTERM');
  await expect.poll(() => operations.json('/readyz')).toMatchObject({ message: 'draining' });
});

test('a --metrics-port that cannot be used is named as the cause', async () => {
  const { port } = new URL((await startServer(['--demo'])).url);
  const [taken, same] = await Promise.all(
    ['0', port].map((main) => runDepthgate(['--demo', '--port', main, '--metrics-port', port])),
  );
  expect(taken).toMatchObject({ code: 1, stderr: expect.stringContaining('another with --metrics-port') });
  expect(same).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(`--metrics-port is ${port}, as --port`),
  });
});
