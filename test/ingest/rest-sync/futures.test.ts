import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { once } from 'node:events';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { poll } from '../../support/clock.js';
import { RECORDINGS, skipRecordings } from '../../support/recordings.js';
import { atStartOfMinute, BTC, depthRequests, ETH, follow, startLive } from './harness.js';

const startFutures = (exchangeOptions = {}, options = {}) =>
  startLive(
    { venue: 'usdm', ...exchangeOptions },
    { venueName: exchangeOptions.venue ?? 'usdm', ...options },
  );

/** One book that stays as it is while time passes, so that REST's id runs ahead of its stream. */
async function startWithQuietBook(options) {
  const started = await startFutures({ symbols: [BTC] }, options);
  const { exchange, client } = started;
  const market = exchange.market(BTC);
  await client.untilUpdates(BTC, 1);
  market.paused = true;
  await poll(() => client.book(BTC).updateId - market.updateId).toBe(0);
  return { ...started, market };
}

describe.each([
  ['usdm', BTC, '/public/stream?', '/fapi/v1/depth'],
  ['coinm', 'BTCUSD_PERP', '/stream?', '/dapi/v1/depth'],
])('on %s', (venue, symbol, streamPath, depthPath) => {
  test('a book follows the true one, and comes back after a gap', async () => {
    const { exchange, client, faults, stats } = await startFutures({
      venue,
      symbols: [symbol],
      levels: 1100,
    });
    expect(stats.latestStreamUrl).toBe(`${streamPath}streams=${symbol.toLowerCase()}@depth@100ms`);
    expect(depthRequests(exchange)).toMatchObject([{ path: depthPath, limit: 1000, weight: 20 }]);
    for (const kind of ['repeat', 'overlap']) faults.diffs(kind);
    await client.untilUpdates(symbol, 5);
    expect(client.states(symbol)).toEqual(['live']);

    faults.diffs('lose');
    await poll(() => client.states(symbol)).toEqual(['live', 'gap', 'live']);
    await client.untilUpdates(symbol, 3);
    client.expectTrue(symbol);
    expect(new Set(client.ids(symbol)).size).toBe(client.ids(symbol).length);
  });

  test.skipIf(skipRecordings)("Binance's own listing is understood", async () => {
    const listing = readFileSync(join(RECORDINGS, 'exchange-info', `${venue}.json`));
    const server = createServer((_request, response) => response.end(listing)).listen(0, '127.0.0.1');
    await once(server, 'listening');
    onTestFinished(() => server.close().closeAllConnections());
    const address = `127.0.0.1:${server.address().port}`;
    const exchange = { restUrl: `http://${address}`, wsUrl: `ws://${address}`, stats: { violations: {} } };
    const { source } = follow(exchange, { venueName: venue, symbols: [] });

    expect(await source.listing.lookUp(symbol)).toEqual({ problem: undefined });
    expect((await source.listing.lookUp(`${symbol}X`)).problem.detail).toContain(`Did you mean ${symbol}?`);
    expect(source.weightLimit).toBe(2400);
  });
});

test('a contract that stops trading is unavailable', async () => {
  const symbol = 'BTCUSD_PERP';
  const { exchange, client } = await startFutures({ venue: 'coinm', symbols: [symbol] });
  exchange.market(symbol).status = 'DELIVERING';
  await client.source.listing.lookUp('ANOTHER');
  expect(client.state(symbol)).toBe('not-trading');
});

test('a depth and a speed that futures lack give way to ones that they have', async () => {
  const { exchange, client, stats } = await startFutures({}, { snapshotDepth: 300, updateSpeed: '1000ms' });
  await client.untilUpdates(BTC, 2);
  expect(depthRequests(exchange, BTC)[0]).toMatchObject({ limit: 100, status: 200 });
  expect(stats.connections[0].streams).toContain('btcusdt@depth@500ms');
});

test("the weight window is placed by the exchange's clock, and not by its cached listing", async () => {
  const clockOffsetMs = atStartOfMinute();
  const { client } = await startFutures({ clockOffsetMs, quiet: true });
  expect(Math.abs(client.budget.exchangeTime - (Date.now() + clockOffsetMs))).toBeLessThan(5000);
});

test('an audit finds and repairs a level that a diff left out', async () => {
  const { exchange, client, faults, market } = await startWithQuietBook({ auditIntervalMs: 100 });
  const [, , [price]] = market.truthAt(market.updateId, 3).bids;
  faults.diffs('omit');
  market.set('bid', price, '123');
  await client.untilUpdates(BTC, 1);
  const asked = depthRequests(exchange).length;
  await poll(() => depthRequests(exchange).length).toBeGreaterThan(asked + 1);
  market.set('bid', '1', '1');

  await poll(() => client.book(BTC).auditMismatches).toBe(1);
  client.expectTrue(BTC);
  expect(client.states(BTC)).toEqual(['live']);
});

test('a handover loses no update, of a busy book or a quiet one', async () => {
  const { exchange, client, faults, stats } = await startFutures();
  exchange.market(ETH).paused = true;
  faults.lag(150);
  faults.serverShutdown(60_000);
  await poll(() => stats.connections.map(({ id }) => id)).toEqual([2]);
  exchange.market(ETH).paused = false;
  await client.untilUpdates(ETH, 2);

  expect([client.states(BTC), client.states(ETH)]).toEqual([['live'], ['live']]);
  expect(depthRequests(exchange).filter(({ limit }) => limit > 50)).toHaveLength(2);
  client.expectTrue(BTC);
});

describe("a quiet book, whose snapshots are ahead of its stream's id", () => {
  test('is not taken for stalled until its levels move without a diff', async () => {
    const { exchange, client, faults, market } = await startWithQuietBook({ auditIntervalMs: 500 });
    // Enough of them to outlast the time that a book is given to catch up.
    await poll(() => depthRequests(exchange).length).toBeGreaterThan(20);
    expect(client.states(BTC)).toEqual(['live']);

    faults.stall();
    market.shift(1);
    await poll(() => client.states(BTC)).toEqual(['live', 'stalled', 'live']);
    client.expectTrue(BTC);
  });

  test('goes on being audited, and takes its next diff', async () => {
    const { client, market } = await startWithQuietBook({ auditIntervalMs: 100 });
    const before = client.audits(BTC).length;
    await poll(() => client.audits(BTC).length).toBeGreaterThan(before + 2);
    market.shift(1);
    await client.untilUpdates(BTC, 1);

    expect(client.book(BTC).auditMismatches).toBe(0);
    expect(client.states(BTC)).toEqual(['live']);
    client.expectTrue(BTC);
  });

  test('comes back from beyond its horizon', async () => {
    const { client, faults, market } = await startWithQuietBook({ snapshotDepth: 100 });
    faults.delaySnapshots(100, { taken: 'after', count: Infinity });
    market.shift(150);
    await poll(() => client.states(BTC)).toEqual(['live', 'beyond-horizon', 'live']);
    expect(client.book(BTC).updateId).toBeGreaterThan(market.updateId);

    market.shift(1);
    await client.untilUpdates(BTC, 1);
    client.expectTrue(BTC);
  });
});
