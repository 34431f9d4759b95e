import { describe, expect, test } from 'vitest';
import { elapse, poll } from '../../support/clock.js';
import { play } from '../../support/player.js';
import { recordInProcess } from '../../support/recorder.js';
import { BTC, ETH, IN_BAND_VENUES, start, startLive } from './harness.js';

describe.each([...IN_BAND_VENUES, 'bybit-linear'])('%s', (venue) => {
  test('serves true books and trades, with the last level of a window as its horizon', async () => {
    const { exchange, client, judge, expectTrueTrades } = await startLive(venue, {
      exchange: { levels: 450 },
    });
    exchange.market(BTC).shift(30);
    await client.untilUpdates(BTC, 20);
    judge(BTC);
    expectTrueTrades(BTC);
    const { live, instrument, quotes } = client.book(BTC);
    const asks = live.asks.levels();
    expect(live.asks.horizon).toBe(venue === 'coinbase' ? null : asks.price(asks.count - 1));
    expect(live.window).toBe(
      { okx: 400, kraken: 25, coinbase: undefined, bybit: 50, 'bybit-linear': 50 }[venue],
    );
    expect(instrument).toMatchObject({ venue, base: 'BTC', quote: 'USDT', contractSize: null });
    expect(quotes.count > 0).toBe(venue === 'okx');
    expect(quotes.mismatches).toBe(0);
    expect(client.states).toEqual({ [BTC]: ['live'], [ETH]: ['live'] });
    expect(client.trades[BTC]).not.toContain('gap');
  });
});

test('lost messages in a row never keep Coinbase away for long', async () => {
  const { faults, client } = await startLive('coinbase');
  for (let losses = 0; losses < 8; losses++) {
    faults.diffs('lose', { symbol: BTC });
    await client.until(BTC, 'gap');
    await poll(() => client.book(BTC).status, { timeout: 4000 }).toBe('live');
  }
});

test("OKX's bbo does not fall back on an older top when its quotes start over ahead of its book", async () => {
  const { exchange, client } = await startLive('okx', { exchange: { tickMs: 0 } });
  const entry = client.book(BTC);
  const quote = (updateId) => {
    const [bids, asks] = [[['1', '1', '0', '1']], [['999999', '1', '0', '1']]];
    const data = [{ asks, bids, ts: String(Date.now()), seqId: updateId }];
    exchange.faults.raw(JSON.stringify({ arg: { channel: 'bbo-tbt', instId: 'BTC-USDT' }, data }));
    return elapse(10);
  };
  const ahead = entry.live.updateId + 1;
  await quote(ahead);
  await quote(5);
  expect(entry.bbo.updateId).toBe(ahead);
});

describe.each(IN_BAND_VENUES)('%s', (venue) => {
  test('comes back from an update that is lost, garbled, cut off or crossed', async () => {
    const { faults, client, judge } = await startLive(venue, { snapshotDepth: 10 });
    for (const fault of ['lose', 'garble', 'truncate', 'cross']) {
      const before = client.states[BTC].length;
      faults.diffs(fault, { symbol: BTC });
      await poll(() => client.states[BTC].length, { timeout: 3000 }).toBeGreaterThan(before);
      expect(['gap', 'unreadable', 'crossed']).toContain(client.states[BTC][before]);
      await client.untilAllLive();
      await client.untilUpdates(BTC, 2);
      judge(BTC);
    }
    if (venue === 'okx' || venue === 'bybit') expect(client.states[ETH]).toEqual(['live']);
  });

  test("takes the exchange's quirks with no change of status", async () => {
    const { faults, client, judge } = await startLive(venue);
    for (const quirk of { okx: ['reset', 'empty', 'snapshot'], bybit: ['reset', 'snapshot'] }[venue] ?? [
      'snapshot',
    ]) {
      faults.quirk(quirk, { symbol: BTC });
      await client.untilUpdates(BTC, 5);
      judge(BTC);
    }
    const { bbo, live } = client.book(BTC);
    expect(bbo.updateId - live.updateId).toBeLessThan(100_000);
    expect(client.states[BTC]).toEqual(['live']);
  });

  test('names a symbol that is unknown or halted, and follows the others', async () => {
    const { exchange, client } = await start(venue, {
      symbols: [BTC, ETH, 'BTCUSDX'],
      listed: [BTC, ETH],
      staleAfterMs: 1000,
    });
    await client.until(ETH, 'live');
    expect(client.book('BTCUSDX').problem).toEqual({
      reason: 'unknown-symbol',
      detail: 'the exchange does not list BTCUSDX. Did you mean BTCUSDT?',
    });
    exchange.market(BTC).paused = true;
    exchange.market(ETH).status = 'HALT';
    await client.until(ETH, 'not-trading');
    client.source.review(performance.now());
    expect(client.book(ETH).problem.reason).toBe('not-trading');
    exchange.market(ETH).status = 'TRADING';
    await client.until(ETH, 'live');
    expect(client.states[BTC]).toEqual(['live']);
  });

  test('adds and removes books while running', async () => {
    const { exchange, client } = await startLive(venue, { symbols: [BTC], listed: [BTC, ETH] });
    expect(await client.source.listing.lookUp(ETH)).toEqual({ problem: undefined });
    for (let round = 0; round < 2; round++) {
      client.source.add(ETH);
      await client.until(ETH, 'live');
      await client.untilUpdates(ETH, 3);
      client.source.remove(ETH);
    }
    await poll(() => exchange.stats.connections.flatMap(({ streams }) => streams).join()).not.toMatch(/ETH/i);
    expect(client.states).toEqual({ [BTC]: ['live'], [ETH]: ['live', 'removed', 'live', 'removed'] });
  });

  test('hands over to new connections, and loses no status and no trade', async () => {
    const { exchange, client, expectTrueTrades } = await startLive(venue, {
      symbols: [BTC],
      connectionMaxAgeMs: 1000,
    });
    await poll(() => exchange.stats.connectionAttempts).toBeGreaterThan(4);
    expectTrueTrades(BTC);
    expect(client.trades[BTC]).not.toContain('gap');
    expect(client.states[BTC]).toEqual(['live']);
  });

  test.each(['dropConnections', 'stall', 'deadSocket'])(
    'with two lines, survives %s on one',
    async (fault) => {
      const { exchange, faults, client, ageMs, expectTrueTrades } = await startLive(venue, {
        symbols: [BTC],
        lines: 2,
      });
      await elapse(2000);
      for (const { id } of exchange.stats.connections) {
        faults[fault]({ connection: id });
        await elapse(5000, () => expect(ageMs(BTC)).toBeLessThan(1500));
      }
      expectTrueTrades(BTC);
      expect(client.trades[BTC]).not.toContain('gap');
      expect(client.states[BTC]).toEqual(['live']);
    },
  );

  test('serves a quiet book from a line whose snapshot is older but the same', async () => {
    const { exchange, faults, client } = await startLive(venue, { symbols: [BTC], lines: 2 });
    exchange.market(BTC).paused = true;
    for (let round = 0; round < 3; round++) {
      await elapse(8000);
      faults.deadSocket({ connection: exchange.stats.connections[0].id });
    }
    await elapse(8000);
    expect(client.states[BTC]).toEqual(['live']);
  });

  test('never steps back to a line that trails', async () => {
    const { exchange, faults, client } = await startLive(venue, { symbols: [BTC], lines: 2 });
    const times = [];
    client.market.listen('onStatus', ({ live }) => live && times.push(live.time));
    client.market.listen('onUpdate', (_, { time }) => times.push(time));
    await elapse(1000);
    faults.lag(600, { connection: exchange.stats.connections[1].id });
    await elapse(1000);
    faults.diffs('cross');
    await client.untilUpdates(BTC, 15);
    expect(client.states[BTC].length).toBeGreaterThan(1);
    expect(times).toEqual(times.toSorted());
  });

  test('says that trades were lost with a connection', async () => {
    const { faults, client, expectTrueTrades } = await startLive(venue, { symbols: [BTC] });
    await poll(() => client.trades[BTC]?.length).toBeGreaterThan(0);
    faults.dropConnections();
    await poll(() => client.trades[BTC].slice(0, -1)).toContain('gap');
    expectTrueTrades(BTC);
    await poll(() => client.states[BTC]).toEqual(['live', 'disconnected', 'live']);
  });

  test('says so when no snapshot comes, and asks again', async () => {
    const { faults, client } = await start(venue, { symbols: [BTC], staleAfterMs: 2000 });
    faults.snapshots('hang', { count: 2 });
    await client.until(BTC, 'snapshot-failed');
    expect(client.book(BTC).problem.detail).toBe('no snapshot came within 2 s of subscribing');
    await client.until(BTC, 'live');
  });

  test('replays from its own recording what it served', async () => {
    const { market, finish } = await recordInProcess(venue);
    const served = [];
    const note = (list) => (entry, book) =>
      list.push([book.updateId, book.time, book.asks.horizon, book.bids.levels().toText()]);
    market.listen('onUpdate', note(served));
    const { faults, client } = await startLive(venue, { symbols: [BTC], market });
    await client.untilUpdates(BTC, 10);
    faults.dropConnections();
    await client.untilUpdates(BTC, 10);
    client.source.close();

    const replayed = [];
    const again = new market.constructor();
    again.listen('onUpdate', note(replayed));
    const { warnings } = await play(await finish(), Infinity, { market: again });
    expect(replayed).toEqual(served);
    expect(warnings).toEqual([]);
    const [before, after] = [market, again].map(({ books: [{ trades, quotes }] }) => ({
      trades: trades
        .newest(1000)
        .map(({ label, time, isBuy, level }) => [label, time, isBuy, level.toText()]),
      gaps: trades.gaps,
      quotes: quotes.count,
    }));
    expect(after).toEqual(before);
  });
});

test('a wrong checksum on Kraken costs only that book', async () => {
  const { faults, client } = await startLive('kraken');
  faults.quirk('checksum', { symbol: BTC });
  await poll(() => client.states).toEqual({ [BTC]: ['live', 'gap', 'live'], [ETH]: ['live'] });
});

test('Coinbase gets 30 books on a connection, and an alias beside its original', async () => {
  const listed = ['BTC-USD', ...Array.from({ length: 30 }, (_, i) => `COIN${i}-USD`)];
  const symbols = ['BTCUSDC', ...listed.map((symbol) => symbol.replace('-', ''))];
  const { client, exchange } = await startLive('coinbase', { symbols, listed, exchange: { tickMs: 0 } });
  expect(exchange.stats.connections).toHaveLength(2);
  expect(client.book('BTCUSDC').instrument).toMatchObject({ exchangeSymbol: 'BTC-USDC', quote: 'USDC' });
  expect(client.book('BTCUSDC').live.bestBid.toText()).toEqual(client.book('BTCUSD').live.bestBid.toText());
});

test("Coinbase's long snapshot is read in steps, and the updates behind it wait", async () => {
  const { client, judge } = await startLive('coinbase', { exchange: { levels: 5000 } });
  await client.untilUpdates(BTC, 3);
  judge(BTC);
  expect(client.book(BTC).live.bids.count).toBeGreaterThan(4900);
});

test('OKX counts a swap in contracts, and hands over at its notice of an upgrade', async () => {
  const { exchange, faults, client } = await startLive('okx', { symbols: ['BTCUSDTSWAP'] });
  expect(client.book('BTCUSDTSWAP').instrument).toMatchObject({
    exchangeSymbol: 'BTC-USDT-SWAP',
    contractSize: '0.01',
  });
  faults.serverShutdown(3000);
  await elapse(3500);
  expect(exchange.stats.connectionAttempts).toBe(2);
  expect(client.states.BTCUSDTSWAP).toEqual(['live']);
});

test('a listing that cannot be had is the named cause', async () => {
  const { faults, client } = await start('bybit', { symbols: [BTC] });
  faults.status(500);
  await poll(() => client.book(BTC).problem?.detail).toBe(
    'the listing cannot be read: HTTP 500. It said "500 Internal Server Error"',
  );
  await client.until(BTC, 'live');
});

test.each(['okx', 'bybit'])(
  'on %s, a quote shows up a top that is wrong, and a snapshot repairs it',
  async (venue) => {
    const { exchange, faults, client } = await startLive(venue, { symbols: [BTC], isMisled: true });
    const market = exchange.market(BTC);
    market.paused = true;
    await elapse(300);
    const [[price]] = market.truthAt(market.updateId, 1).bids;
    faults.diffs('omit');
    market.set('bid', price, '777');
    await poll(() => client.book(BTC).live.bestBid.qtyText(0), { timeout: 3000 }).toBe('777');
    expect(exchange.stats.injected.omit).toBe(1);
    expect(client.book(BTC).quotes.mismatches).toBeGreaterThan(0);
    expect(client.states[BTC]).toEqual(['live']);
  },
);

test("Kraken's older names get today's as a suggestion", async () => {
  const { client } = await start('kraken', {
    symbols: ['XBTUSD', 'XDGXBT'],
    listed: ['BTC/USD', 'DOGE/BTC'],
  });
  await client.until('XBTUSD', 'unknown-symbol');
  expect(client.book('XBTUSD').problem.detail).toContain('Did you mean BTCUSD?');
  expect(client.book('XDGXBT').problem.detail).toContain('Did you mean DOGEBTC?');
});
