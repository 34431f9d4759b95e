// Other people's Binance clients get their market data through the gateway, and are held against the simulator.
import { isDeepStrictEqual } from 'node:util';
import { expect, test, vi } from 'vitest';
import { startExchange, startGateway, startServer } from '../support/gateway.js';
import {
  binanceProgram,
  bookOf,
  candleOf,
  CANDLES,
  ccxtProgram,
  DEPTH,
  officialProgram,
  tradeOf,
  TRADES,
} from './support/binance-programs.js';
import { confineTo } from './support/confine.js';

const SYMBOLS = { spot: 'BTCUSDT', usdm: 'BTCUSDT', coinm: 'BTCUSD_PERP' };
const KEY = 'a-key-of-the-gateway-0123456789';
const PATIENCE = { timeout: 60_000, interval: 100 };

/** A gateway before all three venues, since ccxt loads their markets together. It follows no BTC book until asked. */
async function start(key) {
  const [exchanges, urls] = [{}, {}];
  for (const [venue, symbol] of Object.entries(SYMBOLS)) {
    exchanges[venue] = await startExchange({ venue, symbols: [symbol, 'ETHUSDT'], levels: 1500 });
    urls[venue] = { restUrl: exchanges[venue].restUrl, wsUrl: exchanges[venue].wsUrl };
  }
  const venues = JSON.stringify({ usdm: urls.usdm, coinm: urls.coinm });
  const args = ['--compat', '--symbols', 'ETHUSDT', '--venues', venues, ...(key ? ['--api-keys', key] : [])];
  const gateway = await startGateway(exchanges.spot, args);
  const baseOf = (venue) => `${gateway.url}/compat/${venue}${key ? `/key/${key}` : ''}`;
  return { exchanges, gateway, baseOf };
}

function truthOf(market) {
  const trade = (id) => {
    const { price, qty, side } = market.tape.truthOf(id) ?? {};
    return side && tradeOf(id, price, qty, side);
  };
  const latestIds = () => Array.from({ length: 2 * TRADES }, (_, i) => market.tape.lastId - i).reverse();
  return {
    trade,
    book: (id = market.updateId) => bookOf(id, market.truthAt(id, DEPTH) ?? { bids: [], asks: [] }),
    trades: () => latestIds().map(trade).filter(Boolean).slice(-TRADES),
    candles: (limit) => market.candles('1m', { limit }).map(candleOf),
  };
}

const levelsOf = (book) => book && { bids: book.bids, asks: book.asks };
const hasTrades = (candle) => candle[5] > 0;

/** Keeps the latest of what a program has watched, and every book or trade that was ever untrue. */
function witnessOf(truth) {
  const latest = {};
  const untrue = [];
  return {
    latest,
    untrue,
    book(book) {
      if (!isDeepStrictEqual(book, truth.book(book.id))) untrue.push(book);
      latest.book = levelsOf(book);
    },
    trade(trade) {
      if (!isDeepStrictEqual(trade, truth.trade(trade.id))) untrue.push(trade);
      latest.trade = trade;
    },
    candle(candle) {
      if (hasTrades(candle)) latest.candle = candle;
    },
  };
}

/** Lets the market run on for some changes. */
async function move(market) {
  market.paused = false;
  const { lastId } = market.tape;
  await expect.poll(() => market.tape.lastId).toBeGreaterThan(lastId + 5);
}

/** Stops the market until every program has seen its end. One that was away for the last trade gets another. */
async function untilWatched(market, watchers) {
  const truth = truthOf(market);
  market.paused = true;
  await vi.waitFor(async () => {
    const { lastId } = market.tape;
    market.shift(1);
    await vi.waitFor(
      () => {
        expect(market.tape.lastId).toBeGreaterThan(lastId);
        const [trade, candle] = [truth.trades().at(-1), truth.candles(5).findLast(hasTrades)];
        const end = { book: levelsOf(truth.book()), trade, candle };
        for (const { name, witness } of watchers) expect(witness.latest, name).toEqual(end);
      },
      { timeout: 2500 },
    );
  }, PATIENCE);
}

async function untilFetched(market, programs) {
  const truth = truthOf(market);
  for (const { name, book, trades, candles } of programs) {
    await vi.waitFor(async () => {
      expect(levelsOf(await book()), name).toEqual(levelsOf(truth.book()));
      expect(await trades(), name).toEqual(truth.trades());
      expect(await candles(), name).toEqual(truth.candles(CANDLES));
    }, PATIENCE);
  }
}

test.each([
  { venue: 'spot', writers: [ccxtProgram, binanceProgram, officialProgram], way: 'with no key' },
  { venue: 'spot', writers: [ccxtProgram, binanceProgram, officialProgram], way: 'with a key', key: KEY },
  { venue: 'usdm', writers: [ccxtProgram, binanceProgram], way: 'with a key', key: KEY },
  { venue: 'coinm', writers: [ccxtProgram, binanceProgram], way: 'with no key' },
])('on $venue $way, programs end with the true values after faults', async ({ venue, writers, key }) => {
  const { exchanges, gateway, baseOf } = await start(key);
  const refused = confineTo(gateway.url);
  const symbol = SYMBOLS[venue];
  const { faults, stats } = exchanges[venue];
  const market = exchanges[venue].market(symbol);

  const programs = [];
  for (const write of writers) {
    const program = { ...(await write({ baseOf, venue, symbol })), witness: witnessOf(truthOf(market)) };
    expect(await program.markets(), program.name).toContain(symbol);
    programs.push(program);
  }
  for (const program of programs) await program.watch(program.witness);
  await move(market);
  await untilWatched(market, programs);
  await untilFetched(market, programs);
  expect(stats.subscribersOf(`${symbol.toLowerCase()}@kline_1m`)).toBe(1);

  faults.diffs('lose', { symbol });
  faults.loseTrades({ symbol });
  faults.loseEvents('kline', { symbol });
  await move(market);
  await expect.poll(() => stats.injected).toEqual({ lose: 1, loseTrades: 1, loseEvents: 1 });
  await untilWatched(market, programs);

  // Two candles end while the gateway is away.
  await move(market);
  faults.dropConnections();
  faults.stepClock(120_000);
  await move(market);
  await untilWatched(market, programs);
  await untilFetched(market, programs);

  for (const { name, witness } of programs) expect(witness.untrue, name).toEqual([]);
  expect([stats.violations, stats.status429, refused]).toEqual([{}, 0, []]);
  expect(gateway.stderr.join('\n')).not.toContain(KEY);
});

test.each(['spot', 'usdm'])('a second gateway behind the first serves the true book of %s', async (venue) => {
  const { exchanges, baseOf } = await start();
  const { faults, stats } = exchanges[venue];
  const market = exchanges[venue].market('BTCUSDT');
  const first = { restUrl: baseOf(venue), wsUrl: baseOf(venue).replace('http', 'ws') };
  const second = await startGateway(first, ['--venue', venue, '--symbols', 'BTCUSDT']);

  for (const strike of [() => {}, () => faults.diffs('lose', { symbol: 'BTCUSDT' }), () => faults.dropConnections()]) {
    strike();
    await move(market);
    market.paused = true;
    await expect
      .poll(() => second.json(`/books/BTCUSDT/depth?limit=${DEPTH}`))
      .toSatisfy((book) => isDeepStrictEqual(levelsOf(book), market.truthAt(market.updateId, DEPTH)));
  }
  expect(stats.injected).toEqual({ lose: 1, dropConnections: 1 });
});

test('the demo serves ccxt all three venues', async () => {
  const { url } = await startServer(['--demo', '--compat']);
  const refused = confineTo(url);
  const { client } = await ccxtProgram({ baseOf: (venue) => `${url}/compat/${venue}`, venue: 'spot' });
  const swaps = ['ETH/USDT:USDT', 'ETH/USD:ETH'];
  const prices = await Promise.all([
    ...['ETH/USDT', ...swaps].flatMap((symbol) => [
      client.watchOrderBook(symbol).then(({ bids }) => bids[0][0]),
      client.fetchOHLCV(symbol, '1h').then((candles) => candles.at(-1)[4]),
      client.fetchTicker(symbol).then(({ last }) => last),
      client.watchTicker(symbol).then(({ last }) => last),
    ]),
    ...swaps.flatMap((symbol) => [
      client.fetchFundingRate(symbol).then(({ markPrice }) => markPrice),
      client.watchMarkPrice(symbol).then(({ markPrice }) => markPrice),
    ]),
  ]);
  for (const price of prices) expect(price / 3400).toBeCloseTo(1, 1);
  expect(refused).toEqual([]);
});
