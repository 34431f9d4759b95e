// Whatever an exchange refuses or sends garbled is logged, counted and tried again, and costs no other book.
import { describe, expect, test } from 'vitest';
import { VENUES } from '../../src/exchanges/registry.js';
import { elapse, poll, simulateClock } from '../support/clock.js';
import { startExchange } from '../support/gateway.js';
import { BTC, connect, ETH, IN_BAND_VENUES, start, startLive } from './in-band-sync/harness.js';

const sum = (counts) => Object.values(counts).reduce((a, b) => a + b);
const coins = (count) => Array.from({ length: count }, (_, i) => `C${i}USDT`);
const tradesOf = (client, symbol) => (client.trades[symbol] ?? []).filter((trade) => trade !== 'gap').length;
const SMALL = { levels: 12, activity: 3, history: 200, tickMs: 400 };
const WORDS = {
  okx: 'Requests too frequent',
  bybit: 'Invalid symbol',
  coinbase: 'failure to subscribe',
  kraken: 'Exceeded msg rate',
};

describe.each(IN_BAND_VENUES)('on %s', (venue) => {
  test('trades that are refused once come a moment later', async () => {
    const { faults, client } = await start(venue);
    faults.refuseSubscriptions({ stream: 'trade', symbol: BTC });
    await elapse(4000);

    expect(client.source.counts.refusals).toSatisfy((counts) => sum(counts) === 1);
    expect(client.logs).toContainEqual(expect.stringContaining(WORDS[venue]));
    await poll(() => Math.min(tradesOf(client, BTC), tradesOf(client, ETH)), {
      timeout: 6000,
    }).toBeGreaterThan(0);
    await client.untilAllLive();
  });

  test.each(['depth', 'trade', undefined])(
    'a lasting refusal of one of 13 symbols (%s) holds up no other, and is tried again with back-off',
    async (stream) => {
      const symbols = coins(13);
      const [bad, others] = [symbols[4], symbols.toSpliced(4, 1)];
      const { exchange, faults, client } = await start(venue, { symbols, exchange: SMALL });
      faults.refuseSubscriptions({ stream, symbol: bad, count: Infinity });
      await elapse(10_000);
      expect(others.filter((name) => !client.book(name).live)).toEqual([]);
      const problem = { reason: 'snapshot-failed', detail: expect.stringContaining(WORDS[venue]) };
      expect(client.book(bad).problem).toEqual(stream === 'trade' ? undefined : problem);

      await elapse(50_000);
      expect(others.filter((name) => tradesOf(client, name) === 0)).toEqual([]);
      const before = sum(client.source.counts.refusals);
      await elapse(60_000);
      expect(sum(client.source.counts.refusals) - before).toSatisfy((count) => count > 0 && count <= 12);
      expect(client.logs.filter((line) => line.includes('exchange refused')).length).toBeLessThan(12);

      faults.clear();
      await client.untilAllLive();
      await poll(() => tradesOf(client, bad)).toBeGreaterThan(0);
      expect(others.filter((name) => client.states[name].slice(0, -1).includes('live'))).toEqual([]);
      expect(exchange.stats.connections.map(({ id }) => id)).toHaveLength(1);
      expect(sum(client.source.counts.reconnects)).toBe(0);
    },
  );

  test('trades whose subscription is never confirmed are asked for again', async () => {
    simulateClock();
    const exchange = await startExchange({ venue, ...SMALL });
    // The first request leaves the trades out, as an exchange does that passes over them in silence.
    let isFirst = true;
    const requests = (change) => {
      const streams = isFirst ? change.streams.filter((stream) => stream !== 'trades') : change.streams;
      isFirst = false;
      return VENUES[venue].requests({ ...change, streams });
    };
    const client = connect(venue, exchange, [BTC], { adapter: { ...VENUES[venue], requests } });
    await poll(() => tradesOf(client, BTC)).toBeGreaterThan(0);

    expect(client.logs).toContain('The exchange did not acknowledge a subscription to trades');
    expect([client.source.counts.refusals.trades, client.states[BTC]]).toEqual([1, ['live']]);
  });

  test('trades stay with their line while those of the line that takes over are refused', async () => {
    const { exchange, faults, expectTrueTrades } = await startLive(venue, {
      symbols: [BTC],
      lines: 2,
    });
    await poll(() => exchange.stats.connections.length).toBe(2);
    await elapse(2000);
    const [first, second] = exchange.stats.connections.map(({ id }) => id);
    faults.refuseSubscriptions({ stream: 'trade', count: Infinity });
    faults.dropConnections({ connection: second });
    await elapse(8000);
    faults.stall({ connection: first, stream: 'depth' });
    await elapse(1500);
    faults.clear();
    await elapse(20_000);

    expectTrueTrades(BTC);
  });

  test('a connection is not given up for one that lacks the trades', async () => {
    const { faults, client, expectTrueTrades } = await startLive(venue, { connectionMaxAgeMs: 5000 });
    faults.refuseSubscriptions({ stream: 'trade', symbol: BTC, count: 4 });
    await poll(() => client.source.counts.reconnects.scheduled).toBe(3);

    expect([client.states[BTC], client.trades[BTC].includes('gap')]).toEqual([['live'], false]);
    expectTrueTrades(BTC);
  });
});

test('on Binance, a refused subscription costs no connection and no other book', async () => {
  const symbols = coins(9);
  const { exchange, faults, client } = await startLive('spot', {
    symbols: [BTC],
    listed: [BTC, ...symbols],
    isMisled: true,
  });
  faults.refuseSubscriptions({ symbol: symbols[3], count: Infinity });
  for (const symbol of symbols) client.source.add(symbol);
  await elapse(10_000);

  expect(client.market.books.filter(({ live }) => !live).map(({ name }) => name)).toEqual([symbols[3]]);
  expect(client.book(symbols[3]).problem.detail).toContain('try again later');
  expect(client.source.counts.refusals.subscription).toBeGreaterThan(1);
  faults.clear();
  await client.untilAllLive();
  expect([client.states[BTC], exchange.stats.connectionAttempts]).toEqual([['live'], 1]);
});

test("Kraken's refusal with nothing but an Error is logged and counted", async () => {
  const { exchange, faults, client } = await startLive('kraken');
  faults.raw('{"Error":"Exceeded msg rate"}', { connection: exchange.stats.connections[0].id });
  await elapse(5000);

  expect(client.logs).toContainEqual(expect.stringMatching(/refused a subscription.*"Exceeded msg rate"/));
  expect([client.source.counts.refusals.subscription, client.states[BTC]]).toEqual([1, ['live']]);
});

test.each([
  ['spot', 'm', 'trades'],
  ['spot', 'stream', undefined],
  ['okx', 'tradeId', 'trades'],
  ['okx', 'arg', undefined],
  ['bybit', 'v', 'trades'],
  ['bybit', 'topic', undefined],
  ['coinbase', 'size', 'trades'],
  ['coinbase', 'trades', 'trades'],
  ['kraken', 'trade_id', 'trades'],
  ['kraken', 'channel', undefined],
])('when %s renames the field %s, the frames are counted and one is logged', async (venue, field, stream) => {
  const { faults, client } = await startLive(venue, { isMisled: true });
  await elapse(3000);
  expect(client.source.counts.unreadableFrames).toBe(0);
  faults.renameField(field, 'renamed');
  await poll(() => client.source.counts.unreadableFrames).toBeGreaterThan(5);

  const samples = client.entries.filter((entry) => entry.sample && entry.stream === stream);
  expect(samples).toMatchObject([{ level: 40, sample: expect.stringContaining('"renamed":') }]);
  if (stream) expect(client.states[BTC]).toEqual(['live']);
});

test('on Bybit, whose trades have no numbers, one that cannot be read leaves a gap', async () => {
  const { faults, client } = await startLive('bybit');
  faults.raw('{"topic":"publicTrade.BTCUSDT","data":[{"i":"1","T":1,"p":"1","S":"Buy"}]}');
  await elapse(100);

  expect([BTC, ETH].map((symbol) => client.trades[symbol]?.includes('gap') ?? false)).toEqual([true, false]);
});

describe("Bybit's firewall", () => {
  test.each(['at the start', 'later'])('that blocks a country %s is named as such', async (when) => {
    const { faults, client } = await (when === 'later' ? startLive : start)('bybit');
    faults.block('country');
    faults.dropConnections();
    await client.until(BTC, 'restricted-location');

    expect(client.book(BTC).problem.detail).toContain('configured to block access from your country');
    expect(client.source.counts.refusals[when === 'later' ? 'connection' : 'rest']).toBeGreaterThan(0);
    faults.clear();
    await client.untilAllLive();
  });

  test('that bans an address is left alone for 10 minutes', async () => {
    const { faults, client } = await start('bybit', { exchange: { tickMs: 0 } });
    faults.block('rate');
    await client.until(BTC, 'rate-limited');
    expect(client.book(BTC).problem.detail).toContain('"access too frequent"');
    faults.clear();
    await elapse(595_000);
    expect(client.book(BTC).live).toBeUndefined();

    await client.untilAllLive();
    expect(client.source.counts.refusals.rest).toBe(1);
  });
});

test.each(['spot', ...IN_BAND_VENUES])('%s counts why each connection was replaced', async (venue) => {
  const { exchange, faults, client } = await startLive(venue, { isMisled: true });
  const { reconnects, refusals } = client.source.counts;
  const only = () => ({ connection: exchange.stats.connections[0].id });
  await elapse(6000);
  faults.deadSocket(only());
  await elapse(8000);
  faults.refuseUpgrades(503);
  faults.dropConnections(only());
  await elapse(15_000);

  expect(reconnects).toMatchObject({ stalled: 1, lost: 1, failed: 1 });
  expect([sum(reconnects), refusals.connection]).toEqual([3, 1]);
  expect(client.logs).toContainEqual(expect.stringMatching(/HTTP 503.*currently overloaded/));
  expect([exchange.stats.connections.length, exchange.stats.latestUserAgent]).toEqual([1, 'depthgate']);
});
