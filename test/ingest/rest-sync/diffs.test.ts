import { describe, expect, test } from 'vitest';
import { MAX_LEVELS } from '../../../src/core/book/side.js';
import { poll } from '../../support/clock.js';
import { BTC, diffFrame, ETH, follow, manySymbols, startLive, startExchange } from './harness.js';

describe('a bad diff', () => {
  test.each([
    ['lose', 'gap'],
    ['cross', 'crossed'],
    ['garble', 'unreadable'],
    ['truncate', 'unreadable'],
  ])('(%s) resyncs that book alone, as %s', async (fault, reason) => {
    const { client, faults, stats } = await startLive();
    faults.diffs(fault, { symbol: BTC });

    await poll(() => client.states(BTC)).toEqual(['live', reason, 'live']);
    await client.untilUpdates(BTC, 3);
    client.expectTrue(BTC);
    expect([...client.book(BTC).resyncs]).toEqual([[reason, 1]]);
    expect(client.logged(/BTCUSDT is not live/)).toMatchObject([{ reason }]);
    expect(client.states(ETH)).toEqual(['live']);
    expect(stats.snapshots).toEqual({ BTCUSDT: 2, ETHUSDT: 1 });
    expect(stats.connectionAttempts).toBe(1);
  });

  test('that keeps coming is met with ever fewer snapshots', async () => {
    const { client, faults, stats } = await startLive();
    faults.diffs('garble', { symbol: BTC, count: Infinity });

    await poll(() => client.book(BTC).resyncs.get('unreadable')).toBeGreaterThanOrEqual(5);
    const times = stats.requests
      .filter(({ symbol, limit }) => symbol === BTC && limit > 5)
      .map(({ time }) => time);
    expect(times[4] - times[3]).toBeGreaterThanOrEqual(400);
    expect(client.states(ETH)).toEqual(['live']);
  });
});

describe('no harm comes of', () => {
  test.each([
    ['repeated diffs', (faults) => faults.diffs('repeat', { count: 4 })],
    ['overlapping diffs', (faults) => faults.diffs('overlap', { count: 4 })],
    ['a diff for an unknown symbol', (faults) => faults.raw(diffFrame('NOSUCHUSDT', 1, 2, [['1', '1']]))],
    ['garbage', (faults) => faults.garbage()],
    ['a frame of 20 MB', (faults) => faults.oversized()],
    ['an error that answers no request', (faults) => faults.raw('{"code":2,"msg":"Invalid request"}')],
  ])('%s', async (_name, strike) => {
    const { client, faults, stats } = await startLive();
    strike(faults);

    await client.untilUpdates(BTC, 10);
    for (const symbol of [BTC, ETH]) {
      client.expectTrue(symbol);
      expect(client.states(symbol)).toEqual(['live']);
      expect(new Set(client.ids(symbol)).size).toBe(client.ids(symbol).length);
    }
    expect(client.market.books).toHaveLength(2);
    expect(stats.connectionAttempts).toBe(1);
  });

  test('a diff before the reply to SUBSCRIBE', async () => {
    const symbols = manySymbols(400);
    const exchange = await startExchange({ symbols, levels: 20, tickMs: 0 });
    exchange.tick();
    exchange.faults.diffBeforeReply({ count: Infinity });
    const client = follow(exchange, { symbols });

    await client.untilAllLive();
    exchange.tick();
    expect(exchange.stats.injected.diffBeforeReply).toBeGreaterThan(0);
    const last = symbols.at(-1);
    await poll(() => client.book(last).updateId).toBe(exchange.market(last).updateId);
    expect(symbols.filter((symbol) => client.states(symbol).join() !== 'live')).toEqual([]);
  });
});

test('a frame past the largest payload costs the connection, and the books come back', async () => {
  const { client, faults } = await startLive({ sendBufferBytes: 2 ** 27 });
  faults.oversized({ bytes: 2 ** 26 + 1 });

  await poll(() => client.states(BTC)).toEqual(['live', 'disconnected', 'live']);
  expect(client.logged(/connection lost: Max payload/)).toHaveLength(1);
});

test('a symbol that never ticks goes live', async () => {
  const { client } = await startLive({ quiet: true });

  client.expectTrue(BTC);
  expect(client.book(BTC).updates).toBe(0);
});

test('a level missing from a new snapshot is gone', async () => {
  const { exchange, client, faults } = await startLive({ quiet: true });
  const market = exchange.market(BTC);
  const [best, second] = market.truthAt(market.updateId, 2).bids;

  faults.diffs('lose', { symbol: BTC });
  market.set('bid', best[0], '0');
  exchange.tick();
  market.set('bid', second[0], '7');
  exchange.tick();

  await poll(() => client.states(BTC)).toEqual(['live', 'gap', 'live']);
  expect(client.book(BTC).live.bestBid.priceText(0)).toBe(second[0]);
  client.expectTrue(BTC);
});

test('far levels that never end are capped, and the horizon is pulled in', async () => {
  const { client, faults } = await startLive({ quiet: true }, { isMisled: true });
  const { asks, bestAsk, updateId } = client.book(BTC).live;
  const best = bestAsk.priceText(0);
  expect(asks.horizon).toBeNull();

  const [diffs, each] = [5, MAX_LEVELS / 4];
  for (let n = 1; n <= diffs; n++) {
    const far = Array.from({ length: each }, (_, i) => [String(1e7 - n * each - i), '1']);
    faults.raw(diffFrame(BTC, updateId + n, updateId + n, [], far));
  }
  let most = 0;
  let wasBounded = false;
  client.market.listen('onUpdate', (_entry, book) => {
    most = Math.max(most, book.asks.count);
    wasBounded ||= book.asks.isBounded;
  });

  await poll(() => client.book(BTC).updates).toBe(diffs);
  expect(most).toBeLessThanOrEqual(MAX_LEVELS);
  expect(wasBounded).toBe(true);
  expect(client.book(BTC).live.bestAsk.priceText(0)).toBe(best);
});
