import { describe, expect, test } from 'vitest';
import { poll } from '../../support/clock.js';
import {
  atStartOfMinute,
  BTC,
  depthRequests,
  ETH,
  follow,
  manySymbols,
  startLive,
  startQuietExchange,
} from './harness.js';

const QUIET = { quiet: true, levels: 20, weightLimit: 6000 };
const liveCount = ({ market }) => market.books.filter(({ live }) => live).length;

describe('the weight budget', () => {
  test('brings 600 books live inside one minute of 6000, on shallow snapshots', async () => {
    const symbols = manySymbols(600);
    const { exchange, stats } = await startLive({ ...QUIET, symbols, clockOffsetMs: atStartOfMinute() });

    expect(depthRequests(exchange).map(({ limit }) => limit)).toEqual(symbols.map(() => 100));
    expect(stats.status429).toBe(0);
  });

  test('brings 600 books back after a dropped connection, the last of them in the next window', async () => {
    const symbols = manySymbols(600);
    const { client, faults, stats } = await startLive({ ...QUIET, symbols, weightWindowMs: 4000 });
    faults.dropConnections();

    await poll(() => client.states(symbols[0])).toContain('disconnected');
    await client.untilAllLive();
    expect(stats.status429).toBe(0);
  });

  test('names a spent budget as the cause, and logs it once', async () => {
    const symbols = manySymbols(100);
    const exchange = await startQuietExchange({ ...QUIET, symbols, clockOffsetMs: atStartOfMinute() });
    exchange.faults.spendWeight(5500);
    const client = follow(exchange, { symbols });

    // 95% of the limit, less what others and the listing took, at 5 a book.
    await poll(() => liveCount(client)).toBe((5700 - 5500 - 20) / 5);
    await client.until(symbols.at(-1), 'rate-limited');
    expect(client.whyNotReady()).toContain('rate-limited: waiting for the request weight');
    expect(client.logged(/request weight is spent/)).toHaveLength(1);
    expect(exchange.stats.weightInWindow).toBe(5700);
  });

  test('finds out what others have spent in a lull before it sends a burst', async () => {
    const symbols = manySymbols(12);
    const exchange = await startQuietExchange({ ...QUIET, symbols, clockOffsetMs: atStartOfMinute() });
    exchange.faults.refuseUpgrades(503, { retryAfterSeconds: 2 });
    const client = follow(exchange, { symbols });
    await poll(() => exchange.stats.weightUsed).toBe(20);
    exchange.faults.spendWeight(5550);

    await client.untilAllLive();
    expect(exchange.stats.status429).toBe(0);
  });

  test('starts every book shallow, and deepens them window after window', async () => {
    const symbols = manySymbols(8);
    const options = { ...QUIET, symbols, levels: 1100, weightLimit: 2000, weightWindowMs: 1000 };
    const { exchange, client } = await startLive(options);

    await poll(() => client.market.books.filter(({ live }) => live.asks.isBounded)).toEqual([]);
    expect(depthRequests(exchange).length).toBeGreaterThan(8);
    for (const symbol of symbols) {
      expect(client.states(symbol)).toEqual(['live']);
      client.expectTrue(symbol);
    }
  });

  test('keeps weight for books whose connection is still to come', async () => {
    const symbols = manySymbols(1100);
    const exchange = await startQuietExchange({
      ...QUIET,
      symbols,
      levels: 110,
      clockOffsetMs: atStartOfMinute(),
    });
    exchange.faults.refuseUpgrades(503, { retryAfterSeconds: 1 });
    const client = follow(exchange, { symbols });

    await client.untilAllLive();
    expect(symbols.flatMap(client.states)).not.toContain('rate-limited');
  });

  test('keeps the last of it for books that are down, not for those near their horizon', async () => {
    const exchange = await startQuietExchange({ clockOffsetMs: atStartOfMinute() });
    exchange.faults.spendWeight(5000);
    const client = follow(exchange);
    await client.untilAllLive();
    exchange.market(BTC).shift(70);
    exchange.market(ETH).shift(150);
    exchange.tick();

    await poll(() => client.states(ETH)).toEqual(['live', 'beyond-horizon', 'live']);
    expect(exchange.stats.snapshots).toEqual({ BTCUSDT: 1, ETHUSDT: 2 });
    expect(client.states(BTC)).toEqual(['live']);
  });

  test.each([30_000, -30_000])("follows the exchange's windows with a clock %i ms off", async (offset) => {
    const symbols = manySymbols(40);
    // The half second puts the exchange's windows out of step with this machine's.
    const options = {
      ...QUIET,
      symbols,
      weightLimit: 100,
      weightWindowMs: 1000,
      clockOffsetMs: offset + 500,
    };
    const { stats } = await startLive(options);

    expect(stats.weightUsed).toBeGreaterThan(200);
    expect(stats.status429).toBe(0);
  });

  test('audits books although others are still to be deepened', async () => {
    const symbols = manySymbols(40);
    const options = { ...QUIET, symbols, levels: 1100, weightLimit: 600, weightWindowMs: 1000 };
    const { client } = await startLive(options, { auditIntervalMs: 200 });

    // A window pays for one deep snapshot, or for a shallow audit of every book.
    await poll(() => symbols.filter((symbol) => client.audits(symbol).length === 0)).toEqual([]);
  });
});

test.each([429, 418])('after HTTP %i every request waits, and live books stay live', async (status) => {
  const { client, faults, stats } = await startLive({}, { auditIntervalMs: 100 });
  faults.status(status, { retryAfterSeconds: 2 });
  await poll(() => client.logged(/Binance answered/)).toMatchObject([{ status, seconds: 2 }]);
  faults.diffs('lose', { symbol: BTC });

  await client.until(BTC, 'rate-limited');
  expect(client.book(BTC).problem.detail).toContain(`HTTP ${status}`);
  expect(client.whyNotReady()).toBeUndefined();
  await client.until(BTC, 'live');
  const refused = stats.requests.find((request) => request.status === status);
  const resumed = stats.requests.findLast((request) => request.symbol === BTC);
  expect(resumed.time - refused.time).toBeGreaterThanOrEqual(2000);
  expect(client.states(ETH)).toEqual(['live']);
  expect(client.logged(/Binance answered/)).toHaveLength(1);
});
