import { describe, expect, test } from 'vitest';
import { poll } from '../../support/clock.js';
import { BTC, ETH, follow, manySymbols, startLive, startQuietExchange, startExchange } from './harness.js';

describe('a dropped connection', () => {
  test('takes its books down at once, and is reopened', async () => {
    const { client, faults } = await startLive();
    faults.dropConnections();

    await poll(() => client.states(ETH)).toEqual(['live', 'disconnected', 'live']);
    await client.untilUpdates(BTC, 3);
    client.expectTrue(BTC);
    expect([...client.book(BTC).resyncs]).toEqual([['disconnected', 1]]);
  });

  test('is retried after waits that double and are jittered', async () => {
    const { client, faults, stats } = await startLive();
    faults.refuseUpgrades(503, { count: 2 });
    faults.dropConnections();

    await poll(() => client.book(BTC).problem?.detail).toBe(
      'the stream was refused with HTTP 503. It said "Server is currently overloaded with other requests."',
    );
    await client.untilAllLive();
    const losses = client.logged(/^Stream connection (lost|failed)/);
    const shares = losses.map(({ retryMs }, failures) => retryMs / (250 * 2 ** failures));
    expect(stats.connectionAttempts).toBe(4);
    expect(shares.filter((share) => share >= 0.5 && share <= 1)).toHaveLength(3);
    expect(new Set(shares).size).toBeGreaterThan(1);
    expect(losses[2].time - losses[1].time).toBeGreaterThanOrEqual(losses[1].retryMs - 5);
  });

  test("waits out a refused upgrade's Retry-After", async () => {
    const exchange = await startExchange();
    exchange.faults.refuseUpgrades(429, { retryAfterSeconds: 1 });
    const client = follow(exchange);

    await client.untilAllLive();
    const [refused, connected] = client.logged(/^Stream connect/);
    expect(connected.time - refused.time).toBeGreaterThanOrEqual(1000);
    expect(client.states(BTC)[0]).toBe('rate-limited');
  });
});

describe("Binance's stream limits", () => {
  test('are kept by 1500 symbols, which spread over connections while pings keep coming', async () => {
    const symbols = manySymbols(1500);
    const { exchange, client, stats } = await startLive({
      symbols,
      levels: 5,
      quiet: true,
      pingIntervalMs: 700,
    });

    expect(stats.connections.map(({ streams }) => streams.length).sort()).toEqual([1024, 476]);
    expect(stats.connectionAttempts).toBe(2);
    for (const symbol of symbols) exchange.market(symbol).paused = false;
    exchange.tick();
    await poll(() =>
      symbols.filter((name) => client.book(name).updateId !== exchange.market(name).updateId),
    ).toEqual([]);
  });

  test('are kept by long names in other scripts, in streams and in polls of the listing', async () => {
    const symbols = Array.from({ length: 180 }, (_, i) => `币安人生币安人生${i}USDT`);
    const { stats } = await startLive({ symbols, levels: 5, quiet: true }, { staleAfterMs: 1000 });

    const polls = () => stats.requests.filter(({ path }) => path.endsWith('/exchangeInfo'));
    await poll(() => polls().length).toBeGreaterThanOrEqual(2);
    expect(polls()[1].status).toBe(200);
    expect(stats.connections[0].streams).toHaveLength(180);
  });

  test('a subscription that is never acknowledged times out, and is made again', async () => {
    const symbols = manySymbols(400);
    const exchange = await startQuietExchange({ symbols, levels: 5, weightLimit: 1e6 });
    exchange.faults.ignoreRequests();
    const client = follow(exchange, { symbols, staleAfterMs: 1000 });

    await client.untilAllLive();
    expect(client.logged(/never acknowledged/)).toHaveLength(1);
    expect(client.states(symbols.at(-1))[0]).toBe('disconnected');
  });
});

test('the slow stream gathers ten ticks into one diff', async () => {
  const { client, stats } = await startLive({}, { updateSpeed: '1000ms' });

  await client.untilUpdates(BTC, 3);
  client.expectTrue(BTC);
  expect(stats.connections[0].streams).toEqual(['btcusdt@depth', 'ethusdt@depth']);
  expect(client.states(BTC)).toEqual(['live']);
});

test('closing says nothing about the requests that it cuts off', async () => {
  const { client, faults, stats } = await startLive({}, { auditIntervalMs: 100 });
  faults.snapshots('hang');
  await poll(() => stats.injected.hang).toBe(1);

  client.source.close();
  await poll(() => stats.connections).toEqual([]);
  expect(client.logged(/failed/)).toEqual([]);
});

test('the log of a new connection counts its books', async () => {
  const { client } = await startLive();
  expect(client.logged(/Stream connected/)).toMatchObject([{ books: 2 }]);
});
