// Other people's Binance clients get their market data through the gateway, and are held against the simulator.
import { isDeepStrictEqual } from 'node:util';
import { beforeAll, expect, test, vi } from 'vitest';
import { startExchange, startGateway, startServer } from '../support/gateway.js';
import {
  binanceProgram,
  bookOf,
  candleOf,
  CANDLES,
  ccxtProgram,
  DEPTH,
  loadClients,
  officialProgram,
  tradeOf,
  TRADES,
} from './support/binance-programs.js';
import { confineTo } from './support/confine.js';

const SYMBOLS = { spot: 'BTCUSDT', usdm: 'BTCUSDT', coinm: 'BTCUSD_PERP' };
const PROGRAMS = {
  spot: [ccxtProgram, binanceProgram, officialProgram],
  usdm: [ccxtProgram, binanceProgram],
  coinm: [ccxtProgram, binanceProgram],
};
const KEY = 'a-key-of-the-gateway-0123456789';
const PATIENCE = { timeout: 60_000, interval: 100 };

beforeAll(async () => void (await loadClients()));

/** A gateway before all three venues, since ccxt loads their markets together. */
function startBefore(urlsOf, args) {
  const venues = JSON.stringify({ usdm: urlsOf('usdm'), coinm: urlsOf('coinm') });
  return startGateway(urlsOf('spot'), ['--venues', venues, ...args]);
}

/** The gateway follows no BTC book until it is asked for one. */
async function start(key) {
  const exchanges = {};
  for (const [venue, symbol] of Object.entries(SYMBOLS)) {
    exchanges[venue] = await startExchange({ venue, symbols: [symbol, 'ETHUSDT'], levels: 1500 });
  }
  const urlsOf = (venue) => ({ restUrl: exchanges[venue].restUrl, wsUrl: exchanges[venue].wsUrl });
  const access = key ? ['--api-keys', key, '--log-level', 'debug'] : [];
  const gateway = await startBefore(urlsOf, ['--compat', '--symbols', 'ETHUSDT', ...access]);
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
    isOddFrame: (id) => market.tape.from(id, 1).some(({ kind }) => kind !== 'MARKET'),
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
      // On futures, some frames take an id and are no trades. ccxt passes them on, as it does from Binance.
      if (truth.isOddFrame(trade.id)) return;
      if (!isDeepStrictEqual(trade, truth.trade(trade.id))) untrue.push(trade);
      latest.trade = trade;
    },
    candle(candle) {
      if (hasTrades(candle)) latest.candle = candle;
    },
  };
}

/** Fails only once all have ended, so that none runs on into the next test. */
async function sideBySide(runs) {
  await Promise.allSettled(runs);
  await Promise.all(runs);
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
  for (const { name, book, trades, candles, candleColumns } of programs) {
    const cut = (rows) => rows.map((row) => row.slice(0, candleColumns));
    await vi.waitFor(async () => {
      expect(levelsOf(await book()), name).toEqual(levelsOf(truth.book()));
      expect(await trades(), name).toEqual(truth.trades());
      expect(cut(await candles()), name).toEqual(cut(truth.candles(CANDLES)));
    }, PATIENCE);
  }
}

/** Each of the venue's programs loads its markets, and starts to watch. */
async function startPrograms(venue, baseOf, market) {
  const symbol = SYMBOLS[venue];
  const programs = [];
  for (const write of PROGRAMS[venue]) {
    const { name, ...calls } = await write({ baseOf, venue, symbol });
    const program = { ...calls, name: `${name} on ${venue}`, witness: witnessOf(truthOf(market)) };
    expect(await program.markets(), program.name).toContain(symbol);
    programs.push(program);
  }
  for (const program of programs) await program.watch(program.witness);
  return programs;
}

async function endsTrueAfterFaults({ exchange, venue, baseOf, second }) {
  const { faults, stats } = exchange;
  const symbol = SYMBOLS[venue];
  const market = exchange.market(symbol);
  const programs = await startPrograms(venue, baseOf, market);

  async function untilAllAgree() {
    await move(market);
    await untilWatched(market, programs);
    await untilFetched(market, programs);
    await expect
      .poll(async () => levelsOf(await second.json(`/books/${venue}:${symbol}/depth?limit=${DEPTH}`)))
      .toEqual(market.truthAt(market.updateId, DEPTH));
  }

  await untilAllAgree();
  expect(stats.subscribersOf(`${symbol.toLowerCase()}@kline_1m`)).toBe(1);

  faults.diffs('lose', { symbol });
  faults.loseTrades({ symbol });
  faults.loseEvents('kline', { symbol });
  await untilAllAgree();
  expect(stats.injected).toEqual({ lose: 1, loseTrades: 1, loseEvents: 1 });

  // Two candles end while the gateway is away.
  await move(market);
  faults.dropConnections();
  faults.stepClock(120_000);
  await untilAllAgree();

  for (const { name, witness } of programs) expect(witness.untrue, name).toEqual([]);
  expect([stats.violations, stats.status429], venue).toEqual([{}, 0]);
}

test('on each venue, programs and a second gateway end with the true values after faults', async () => {
  const { exchanges, gateway, baseOf } = await start();
  const urlsOf = (venue) => ({ restUrl: baseOf(venue), wsUrl: baseOf(venue).replace('http', 'ws') });
  const second = await startBefore(urlsOf, ['--symbols', 'BTCUSDT,usdm:BTCUSDT,coinm:BTCUSD_PERP']);
  const refused = confineTo(gateway.url, second.url);
  await sideBySide(
    Object.entries(exchanges).map(([venue, exchange]) =>
      endsTrueAfterFaults({ exchange, venue, baseOf, second }),
    ),
  );
  expect(refused).toEqual([]);
});

test('programs carry a key in the path, and no log shows it', async () => {
  const { exchanges, gateway, baseOf } = await start(KEY);
  const refused = confineTo(gateway.url);
  expect((await gateway.request('/compat/spot/api/v3/depth?symbol=BTCUSDT')).status).toBe(401);
  await sideBySide(
    ['spot', 'usdm'].map(async (venue) => {
      const market = exchanges[venue].market(SYMBOLS[venue]);
      const programs = await startPrograms(venue, baseOf, market);
      await move(market);
      await untilWatched(market, programs);
      await untilFetched(market, programs);
    }),
  );
  expect(refused).toEqual([]);
  expect(gateway.stderr.join('\n')).not.toContain(KEY);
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
