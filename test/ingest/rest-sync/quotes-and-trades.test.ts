import { describe, expect, test } from 'vitest';
import { elapse, poll } from '../../support/clock.js';
import { ALL_STREAMS, BTC, startLive } from './harness.js';

async function start({ venue = 'spot', ...exchangeOptions } = {}, options = {}) {
  const exchange = { venue, symbols: [BTC], tickMs: 100, levels: 50, weightLimit: 6000, ...exchangeOptions };
  const started = await startLive(exchange, { ...ALL_STREAMS, venueName: venue, ...options });
  await elapse(4000);
  const market = started.exchange.market(BTC);
  return {
    ...started,
    market,
    /** The ids from the first trade that was published to the exchange's last, which are not void. */
    trueIds() {
      const [first] = started.client.trades(BTC);
      const ids = Array.from({ length: market.tape.lastId - first + 1 }, (_, i) => first + i);
      return ids.filter((id) => market.tape.truthOf(id));
    },
    fills: () => started.stats.requests.filter(({ path }) => path.endsWith('/historicalTrades')),
  };
}

describe('quotes', () => {
  test('give the bbo while they are ahead, and take a quiet book down that does not reach them', async () => {
    const { exchange, client, faults, market } = await start({ quiet: true });
    faults.status(503, { count: Infinity });
    faults.stall({ stream: 'depth' });
    market.shift(2);
    exchange.tick();
    await elapse(100);
    const { bbo, live } = client.book(BTC);
    expect([bbo.updateId, bbo.time, live.updateId < bbo.updateId]).toEqual([
      market.updateId,
      Date.now() - 100,
      true,
    ]);

    await elapse(2900);
    expect([client.state(BTC), client.book(BTC).bbo]).toEqual(['stalled', undefined]);
    faults.clear();
    await client.until(BTC, 'live');
    client.expectTrue(BTC);
  });

  test('that never come leave the bbo to the book, and cost no connection', async () => {
    const { client, faults, stats } = await start();
    faults.stall({ stream: 'bookTicker' });
    faults.stall({ stream: 'trade' });
    await elapse(30_000);

    expect(client.book(BTC).bbo).toBe(client.book(BTC).live);
    expect([client.states(BTC), stats.connectionAttempts]).toEqual([['live'], 1]);
  });

  test('show a wrong top at once, which is counted and audited', async () => {
    const { exchange, client, faults, market } = await start({ quiet: true });
    client.excuseWrongTops();
    faults.diffs('omit');
    market.set('bid', market.truthAt(market.updateId, 1).bids[0][0], '123');
    exchange.tick();
    await elapse(200);

    const { quotes, auditMismatches } = client.book(BTC);
    expect([quotes.mismatches, auditMismatches]).toEqual([1, 1]);
    client.expectTrue(BTC);
  });

  test('with an id from nowhere do not hold the book down for good', async () => {
    const { client, faults, market } = await start({}, { isMisled: true });
    const data = { u: 2 ** 50, s: BTC, b: '1', B: '1', a: '2', A: '1' };
    faults.raw(JSON.stringify({ stream: 'btcusdt@bookTicker', data }));
    await elapse(15_000);
    const events = client.states(BTC).length;
    await elapse(10_000);

    expect(client.states(BTC)).toHaveLength(events);
    expect(client.book(BTC).bbo.updateId).toBe(market.updateId);
  });
});

describe('trades', () => {
  test.each([
    ['are lost', (faults) => faults.loseTrades({ count: 5 })],
    ['fall in an outage', (faults) => (faults.refuseUpgrades(503, { count: 3 }), faults.dropConnections())],
    ['are lost, and the first request fails', (faults) => (faults.loseTrades(), faults.status(500))],
  ])('that %s on spot are fetched, and keep their order', async (_name, strike) => {
    const { client, faults, trueIds, fills } = await start();
    strike(faults);
    await elapse(10_000);

    expect(client.trades(BTC)).toEqual(trueIds());
    expect(fills().length).toBeGreaterThan(0);
  });

  test('of a hole that takes several requests are all fetched', async () => {
    const { exchange, client, faults, market, trueIds, fills } = await start({ levels: 2500 });
    faults.loseTrades({ count: 1500 });
    market.shift(1600);
    exchange.tick();

    await poll(() => client.trades(BTC).length).toBeGreaterThan(1600);
    expect([client.trades(BTC), fills().length]).toEqual([trueIds(), 2]);
  });

  test.each([
    ['REST is down', 'spot', (faults) => faults.status(503, { count: Infinity }), 6],
    ['the weight is needed for books', 'spot', (faults) => faults.spendWeight(4000), 0],
    ['the venue keeps no history', 'usdm', () => undefined, 0],
  ])(
    'that cannot be fetched, as %s, leave a gap at their place',
    async (_name, venue, strike, mostRequests) => {
      const { client, faults, market, trueIds, fills } = await start({
        venue,
        clockOffsetMs: 1000 - (Date.now() % 60_000),
      });
      strike(faults);
      // The gateway learns from its next reply what others have spent.
      await client.source.listing.lookUp('ANOTHER');
      const { lastId } = market.tape;
      faults.loseTrades({ count: 3 });
      await elapse(9000);

      const ids = trueIds();
      const [before, after] = [ids.filter((id) => id <= lastId), ids.filter((id) => id > lastId + 3)];
      expect(client.trades(BTC)).toEqual([...before, { missed: 3 }, ...after]);
      expect(fills().length).toBeLessThanOrEqual(mostRequests);
    },
  );

  test('on futures pass over frames that are no trades, with no gap', async () => {
    const { client, trueIds } = await start({ venue: 'usdm', activity: 60 });
    await elapse(15_000);

    const ids = client.trades(BTC);
    expect(ids).toEqual(trueIds());
    expect(ids.at(-1) - ids[0] + 1 - ids.length).toBeGreaterThanOrEqual(2);
  });

  test('flow while the book is not live', async () => {
    const { client, faults, trueIds } = await start();
    faults.snapshots('hang', { count: Infinity });
    faults.diffs('lose');
    await elapse(5000);

    expect([client.state(BTC), client.trades(BTC)]).toEqual(['gap', trueIds()]);
  });
});
