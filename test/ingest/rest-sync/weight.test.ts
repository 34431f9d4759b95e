import { describe, expect, test } from 'vitest';
import { VENUES } from '../../../src/exchanges/binance/venues.js';
import { elapse, poll } from '../../support/clock.js';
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

describe('weights that have changed', () => {
  const scaled = (factor) => ({
    ...VENUES.spot,
    depthTiers: VENUES.spot.depthTiers.map(({ depth, weight }) => ({ depth, weight: weight * factor })),
  });

  async function start(count, spentByOthers, { venueName, ...options }) {
    const symbols = manySymbols(count);
    const clockOffsetMs = atStartOfMinute();
    const exchange = await startQuietExchange({ ...QUIET, venue: venueName, symbols, clockOffsetMs });
    exchange.faults.spendWeight(spentByOthers);
    return { ...exchange, client: follow(exchange, { symbols, venueName, ...options }) };
  }

  test('on Binance.US cause no 429, and leave quiet books live', async () => {
    const { client, stats } = await start(16, 2150, { venueName: 'us' });
    await client.untilAllLive();
    await elapse(20_000);

    expect(stats.status429).toBe(0);
    expect(manySymbols(16).flatMap(client.states)).toEqual(Array(16).fill('live'));
  });

  test('to five times the table cause no 429, however slow the replies', async () => {
    const { client, faults, stats } = await start(16, 2150, { venue: scaled(1 / 5) });
    faults.delaySnapshots(700, { count: Infinity });
    await elapse(5000);

    expect(liveCount(client)).toBe(16);
    expect(stats.status429).toBe(0);
  });

  test('to a fifth of the table keep no book waiting', async () => {
    const { client } = await start(300, 0, { venue: scaled(5) });

    await poll(() => liveCount(client), { timeout: 5000 }).toBe(300);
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
