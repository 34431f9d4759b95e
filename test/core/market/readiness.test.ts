import { describe, expect, test } from 'vitest';
import { AnyVenueReadiness, VENUE_START_MS } from '../../../src/core/market/readiness.js';
import { BTC, ETH, follow, manySymbols, startLive } from '../../ingest/rest-sync/harness.js';
import { startApp } from '../../support/app.js';
import { freePort } from '../../support/free-port.js';
import { startExchange, startGateway } from '../../support/gateway.js';
import { scratchFile } from '../../support/scratch.js';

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

describe('--ready-when any', () => {
  /** As on an edge, only their names tell the venues of these books. */
  async function startWith(starting, live = ['BTCUSDT']) {
    const app = await startApp({ symbols: live });
    app.market.defaultVenue = 'spot';
    for (const name of starting) app.market.add(name);
    return { ...app, readiness: new AnyVenueReadiness(app.market) };
  }

  test('waits only so long for a venue that hangs', async () => {
    const { readiness } = await startWith(['okx:BTCUSDT']);
    expect(readiness.whyNotReady(VENUE_START_MS - 1)).toBe('waiting for okx:BTCUSDT (starting)');
    expect(readiness.whyNotReady(VENUE_START_MS)).toBeUndefined();
  });

  test('waits for the books of a venue that answers, unless their start fails', async () => {
    const { readiness, goDown } = await startWith(['ETHUSDT']);
    goDown('ETHUSDT', 'rate-limited');
    expect(readiness.whyNotReady(10 * VENUE_START_MS)).toBe('waiting for ETHUSDT (rate-limited)');
    goDown('ETHUSDT', 'snapshot-failed');
    expect(readiness.whyNotReady(0)).toBeUndefined();
  });

  test('does not wait out a ban', async () => {
    const { readiness, goDown } = await startWith(['ETHUSDT']);
    goDown('ETHUSDT', 'rate-limited');
    expect([0, 70_000, 80_000].map((ms) => readiness.whyNotReady(ms) === undefined)).toEqual([
      false,
      false,
      true,
    ]);
  });

  test('stays ready while a venue comes back, and fails when no book is live', async () => {
    const { readiness, goLive, goDown } = await startWith(['okx:BTCUSDT', 'okx:ETHUSDT']);
    expect(readiness.whyNotReady(VENUE_START_MS)).toBeUndefined();
    goLive('okx:BTCUSDT');
    expect(readiness.whyNotReady(VENUE_START_MS)).toBeUndefined();
    for (const name of ['BTCUSDT', 'okx:BTCUSDT']) goDown(name, 'disconnected');
    expect(readiness.whyNotReady(VENUE_START_MS)).toMatch(/^no book is live: BTCUSDT, okx:BTCUSDT \(disc/);
  });

  test('keeps the orders in service when every exchange is down', async () => {
    const { readiness, goDown } = await startWith(['BTCUSDT'], ['local:DEMO']);
    goDown('BTCUSDT', 'disconnected');
    expect(readiness.whyNotReady(0)).toBeUndefined();
  });

  test('lets a gateway start while one of its exchanges is down, which the default does not', async () => {
    const exchange = await startExchange();
    const nowhere = `127.0.0.1:${await freePort()}`;
    const venues = { okx: { restUrl: `http://${nowhere}`, wsUrl: `ws://${nowhere}` } };
    const file = scratchFile('settings.yaml', JSON.stringify({ venues, symbols: [BTC, 'okx:BTCUSDT'] }));
    const [all, any] = await Promise.all(
      [[], ['--ready-when', 'any']].map((args) => startGateway(exchange, ['--config', file, ...args])),
    );
    await expect.poll(() => any.json('/readyz')).toEqual({ status: 'ok' });
    await all.untilBook(BTC, { status: 'live' });
    expect((await all.json('/readyz')).message).toMatch(/^waiting for okx:BTCUSDT/);
  });
});
