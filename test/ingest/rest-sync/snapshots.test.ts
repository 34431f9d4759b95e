import { describe, expect, test } from 'vitest';
import { poll } from '../../support/clock.js';
import { BTC, depthRequests, ETH, follow, intervals, startLive, startExchange } from './harness.js';

describe('a bad snapshot', () => {
  test.each([
    ['html', 'snapshot-failed: the reply is not JSON'],
    ['empty', 'snapshot-failed: the reply is not an order book'],
    ['cut', 'snapshot-failed: the reply is not JSON'],
    ['crossed', 'crossed: the snapshot is crossed'],
    ['stale', 'snapshot-failed: the snapshot is older than the stream'],
    [503, 'snapshot-failed: HTTP 503'],
  ])('(%s) is named and asked for again, and other books are untouched', async (fault, cause) => {
    const { exchange, client, faults } = await startLive({ activity: 100 });
    await client.untilUpdates(BTC, 3);
    if (fault === 503) faults.status(503, { symbol: BTC });
    else faults.snapshots(fault, { symbol: BTC });
    faults.diffs('lose', { symbol: BTC });

    await poll(() => client.states(BTC)).toEqual(['live', 'gap', cause.split(':')[0], 'live']);
    client.expectTrue(BTC);
    expect(client.logged(/is not live/)[1].msg).toContain(cause);
    expect(intervals(depthRequests(exchange, BTC))[1]).toBeGreaterThanOrEqual(245);
    expect(client.states(ETH)).toEqual(['live']);
  });

  test('that keeps coming is asked for less and less often', async () => {
    const exchange = await startExchange();
    exchange.faults.status(500, { symbol: BTC, count: 3 });
    const client = follow(exchange);

    await client.untilAllLive();
    expect(intervals(depthRequests(exchange, BTC))[2]).toBeGreaterThanOrEqual(995);
  });

  test('that hangs is given up, and holds up no other book', async () => {
    const exchange = await startExchange();
    exchange.faults.snapshots('hang', { symbol: BTC });
    const client = follow(exchange);

    await client.untilUpdates(ETH, 3);
    expect(client.state(BTC)).toBe('starting');
    await client.untilAllLive();
    expect(client.logged(/no reply within 10 s/)).toHaveLength(1);
  });

  test('that is overtaken by a reconnection is not waited for', async () => {
    const exchange = await startExchange();
    exchange.faults.snapshots('hang', { symbol: BTC });
    const client = follow(exchange);
    await poll(() => exchange.stats.injected.hang).toBe(1);
    exchange.faults.dropConnections();

    await poll(() => client.states(BTC)).toEqual(['disconnected', 'live']);
  });

  test('that is slower than the buffer of diffs is long counts as too old', async () => {
    const exchange = await startExchange({ tickMs: 0, activity: 3 });
    exchange.faults.delaySnapshots(3000, { symbol: BTC });
    const client = follow(exchange, { symbols: [BTC] });
    await poll(() => exchange.stats.injected.delaySnapshots).toBe(1);
    for (let i = 0; i < 3000; i++) exchange.tick();

    await poll(() => client.states(BTC)).toEqual(['snapshot-failed', 'live']);
    client.expectTrue(BTC);
  });

  test.each(['html', 'crossed', 'stale'])('(%s) in an audit leaves the book live', async (fault) => {
    const { client, faults, stats } = await startLive({ activity: 100 }, { auditIntervalMs: 200 });
    faults.snapshots(fault, { symbol: BTC });
    await poll(() => stats.injected[fault]).toBe(1);

    const audits = client.audits(BTC).length;
    await poll(() => client.audits(BTC).length).toBeGreaterThan(audits);
    expect(client.states(BTC)).toEqual(['live']);
    expect(client.book(BTC).auditMismatches).toBe(0);
  });
});

describe('an audit', () => {
  test('repairs, counts and logs a level that is wrong', async () => {
    const { exchange, client, faults } = await startLive({ quiet: true }, { auditIntervalMs: 100 });
    const market = exchange.market(BTC);
    const [price] = market.truthAt(market.updateId).bids[50];
    faults.diffs('omit', { symbol: BTC });
    market.set('bid', price, '123');
    exchange.tick();

    await poll(() => client.book(BTC).auditMismatches).toBe(1);
    client.expectTrue(BTC);
    expect(client.logged(/Audit mismatch/)).toMatchObject([
      { symbol: BTC, mismatches: 1, example: { side: 'bid', price, qty: '123' } },
    ]);
    expect(client.states(BTC)).toEqual(['live']);
  });

  test.each([
    ['whole books', {}, 0],
    ['books cut off at 100 levels', { snapshotDepth: 100 }, 0],
    ['a stream that trails REST', { snapshotDepth: 100 }, 60],
    ['the slow stream', { updateSpeed: '1000ms' }, 0],
  ])('raises no false alarm on %s', async (_name, options, lagMs) => {
    const { client, faults } = await startLive({ activity: 30 }, { auditIntervalMs: 1, ...options });
    faults.lag(lagMs);

    const audits = () => [BTC, ETH].flatMap(client.audits);
    await poll(() => audits().length).toBeGreaterThanOrEqual(16);
    expect(audits().filter(({ compared, mismatches }) => compared === 0 || mismatches > 0)).toEqual([]);
    client.expectTrue(BTC);
  });

  test('does not pause the feed while its snapshot takes 5 s', async () => {
    const { client, faults, stats } = await startLive({}, { auditIntervalMs: 200 });
    faults.delaySnapshots(5000, { symbol: BTC });
    await poll(() => stats.injected.delaySnapshots).toBe(1);
    const audits = client.audits(BTC).length;

    await client.untilUpdates(BTC, 20);
    expect(client.audits(BTC)).toHaveLength(audits);
    await poll(() => client.audits(BTC).length).toBeGreaterThan(audits);
    expect(client.book(BTC).auditMismatches).toBe(0);
    expect(client.states(BTC)).toEqual(['live']);
  });

  test('is not made with an interval of 0', async () => {
    const { client, stats } = await startLive();

    await client.untilUpdates(BTC, 20);
    expect(stats.snapshots).toEqual({ BTCUSDT: 1, ETHUSDT: 1 });
  });
});

describe('the horizon', () => {
  const SHALLOW = { snapshotDepth: 100 };

  test.each([70, -70])(
    'is renewed in the background as the price moves %i levels at a time',
    async (levels) => {
      const { exchange, client } = await startLive({ quiet: true }, SHALLOW);

      for (let refreshes = 1; refreshes <= 3; refreshes++) {
        exchange.market(BTC).shift(levels);
        exchange.tick();
        await poll(() => client.audits(BTC)).toHaveLength(refreshes);
      }
      client.expectTrue(BTC);
      expect(client.states(BTC)).toEqual(['live']);
    },
  );

  test('once passed, takes the book down until a snapshot arrives', async () => {
    const { exchange, client } = await startLive({}, SHALLOW);
    exchange.market(BTC).shift(150);

    await poll(() => client.states(BTC)).toEqual(['live', 'beyond-horizon', 'live']);
    client.expectTrue(BTC);
    expect(client.states(ETH)).toEqual(['live']);
  });

  test('once passed, lets the book live again with no snapshot if the market returns', async () => {
    const { exchange, client, faults, stats } = await startLive({ quiet: true }, SHALLOW);
    const market = exchange.market(BTC);
    const before = market.truthAt(market.updateId);
    const snapshots = stats.snapshots[BTC];
    faults.snapshots('hang', { count: Infinity });
    market.shift(150);
    exchange.tick();
    await client.until(BTC, 'beyond-horizon');

    market.replace(before);
    exchange.tick();
    await client.until(BTC, 'live');
    client.expectTrue(BTC);
    expect(stats.snapshots[BTC]).toBe(snapshots);
  });
});
