import { expect, test } from 'vitest';
import { startServer } from '../support/gateway.js';
import { spawnDepthgate } from '../support/process.js';
import { openPage } from './support/browser.js';
import { startNginx } from './support/nginx.js';

test("the page, the API reference and watch work behind the guide's nginx, with TLS and a prefix", async () => {
  const gateway = await startServer(['--demo', '--trust-proxy', '--api-keys', 'hush']);
  const { origin, cert } = await startNginx(gateway.url);
  const base = `${origin}/md`;
  const watch = spawnDepthgate(['watch', 'eth/usdt', '--url', base, '--key', 'hush'], {
    env: { NODE_EXTRA_CA_CERTS: cert },
  });
  const { page, errors } = await openPage({ ignoreHTTPSErrors: true });
  page.on('response', (response) => response.status() >= 400 && errors.push(response.url()));
  const text = (selector) => page.locator(selector).textContent();

  await page.goto(`${base}?key=hush`);
  await expect.poll(() => text('#status')).toBe('Live');
  await expect.poll(() => text('#stamp')).not.toBe(await text('#stamp'));
  await expect.poll(() => text('#chart')).toContain('horizon');
  expect(await text('#websocket')).toContain(`${base.replace('https', 'wss')}/ws?`);
  const escaped = await page.request.get(`${base}/books/BTC%2FUSDT/top?key=hush`);
  expect(await escaped.json()).toMatchObject({ symbol: 'BTCUSDT' });

  await page.getByRole('link', { name: 'API reference' }).click();
  await page.locator('.opblock-summary-path[data-path="/healthz"]').click();
  await page.getByRole('button', { name: 'Try it out' }).click();
  await page.getByRole('button', { name: 'Execute' }).click();
  expect(await text('.request-url pre')).toBe(`${base}/healthz`);
  expect(await text('.live-responses-table tbody')).toMatch(/^200.*"ok"/s);
  expect(errors).toEqual([]);

  await expect.poll(() => [...watch.stderr, ...watch.lines].join()).toContain('ETHUSDT live bid');
});
