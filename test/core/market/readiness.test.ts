import { expect, test } from 'vitest';
import { BTC, ETH, follow, manySymbols, startLive } from '../../ingest/rest-sync/harness.js';
import { startExchange, startGateway } from '../../support/gateway.js';

test('readiness waits until each book has been live', async () => {
  const exchange = await startExchange();
  exchange.faults.status(500, { symbol: BTC, count: Infinity });
  const client = follow(exchange);
  expect(client.whyNotReady()).toBe('upstream is not connected: BTCUSDT, ETHUSDT (starting)');

  await expect.poll(client.whyNotReady).toMatch(/^waiting for BTCUSDT \(snapshot-failed: HTTP 500.*\)$/);
  exchange.faults.clear();
  await expect.poll(client.whyNotReady).toBeUndefined();
});

test('unavailable books do not block it', async () => {
  const exchange = await startExchange();
  exchange.market(ETH).status = 'BREAK';
  const client = follow(exchange, { symbols: [BTC, ETH, 'NOSUCHUSDT'] });

  await client.until(BTC, 'live');
  expect(client.whyNotReady()).toBeUndefined();
});

test("one book's resync does not fail it, and that of the last live book does", async () => {
  const { client, faults } = await startLive();
  faults.snapshots('hang', { count: Infinity });

  faults.diffs('lose', { symbol: BTC });
  await client.until(BTC, 'gap');
  expect(client.whyNotReady()).toBeUndefined();
  faults.diffs('lose', { symbol: ETH });
  await expect.poll(client.whyNotReady).toBe('no book is live: BTCUSDT, ETHUSDT (gap)');
});

test('its cause stays short however many books are down', async () => {
  const client = follow(await startExchange(), { symbols: manySymbols(50) });

  expect(client.whyNotReady()).toMatch(/: COIN0USDT, COIN1USDT, COIN2USDT \(starting\), 47 more$/);
});

test('/readyz follows the connection to the exchange, and /healthz does not', async () => {
  const exchange = await startExchange({ tickMs: 20 });
  const gateway = await startGateway(exchange, ['--update-speed', '1000ms']);
  const statusOf = async (path) => (await gateway.request(path)).status;
  await expect.poll(() => statusOf('/readyz')).toBe(200);
  expect(exchange.stats.connections[0].streams).toContain('btcusdt@depth');

  exchange.faults.refuseUpgrades(503, { count: Infinity });
  exchange.faults.dropConnections();
  await expect
    .poll(async () => (await gateway.json('/readyz')).message)
    .toContain('upstream is not connected');
  expect(await statusOf('/healthz')).toBe(200);
  expect(await statusOf('/books/BTCUSDT/top')).toBe(503);

  exchange.faults.clear();
  await expect.poll(() => statusOf('/readyz')).toBe(200);
});
