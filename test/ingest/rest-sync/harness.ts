import { pino } from 'pino';
import { expect, onTestFinished } from 'vitest';
import { Source } from '../../../src/ingest/source.js';
import { WeightBudget } from '../../../src/ingest/transport/weight-budget.js';
import { VENUES } from '../../../src/exchanges/binance/venues.js';
import { binanceAdapter } from '../../../src/exchanges/binance/index.js';
import { logBookEvents } from '../../../src/cli/book-log.js';
import { Market } from '../../../src/core/market/market.js';
import { tradeMembers } from '../../../src/core/market/views.js';
import { whyNotReady } from '../../../src/core/market/readiness.js';
import { poll, simulateClock } from '../../support/clock.js';
import { startExchange as startInRealTime } from '../../support/gateway.js';

export const BTC = 'BTCUSDT';
export const ETH = 'ETHUSDT';

export const ALL_STREAMS = { streams: ['depth', 'bbo', 'trades'] };

export const manySymbols = (count) => Array.from({ length: count }, (_, i) => `COIN${i}USDT`);

/** The clock offset at which a weight window of a minute has just begun, so that none ends during a test. */
export const atStartOfMinute = () => 1000 - (Date.now() % 60_000);

const pairs = (levels) =>
  Array.from({ length: levels.count }, (_, i) => [levels.priceText(i), levels.qtyText(i)]);

/**
 * The Binance client and a market in this process, following `exchange` over real sockets. The test fails if a
 * top differs from the true one (unless `isMisled`), or if the client breaks a limit of the exchange.
 */
export function follow(
  exchange,
  {
    venueName = 'spot',
    venue = VENUES[venueName],
    symbols = [BTC, ETH],
    isMisled = false,
    budget = new WeightBudget(venue.weightLimit),
    ...options
  } = {},
) {
  const market = new Market();
  const logs = [];
  const log = pino({ level: 'info' }, { write: (line) => logs.push(JSON.parse(line)) });
  logBookEvents(market, log);
  market.defaultVenue = venueName;
  const source = new Source(
    market,
    binanceAdapter(venue),
    {
      restUrl: exchange.restUrl,
      wsUrl: exchange.wsUrl,
      venueName,
      streams: ['depth'],
      lines: 1,
      updateSpeed: '100ms',
      snapshotDepth: Infinity,
      decoder: 'scan',
      maxLagMs: 3000,
      staleAfterMs: 10_000,
      connectionMaxAgeMs: Infinity,
      auditIntervalMs: 0,
      proxyFor: () => '',
      log,
      ...options,
    },
    budget,
  );

  const histories = new Map();
  market.listen('onAdded', ({ name }) =>
    histories.set(name, { states: [], ids: [], audits: [], trades: [] }),
  );
  const wrong = [];
  const judge = ({ name }, { bestBid, bestAsk, updateId }) => {
    if (isMisled) return;
    const served = { bids: pairs(bestBid), asks: pairs(bestAsk) };
    const truth = exchange.market(name).truthAt(updateId, 1);
    if (JSON.stringify(served) !== JSON.stringify(truth)) wrong.push({ name, updateId, served, truth });
  };
  market.listen('onUpdate', (entry, book) => {
    histories.get(entry.name).ids.push(book.updateId);
    judge(entry, book);
  });
  market.listen('onStatus', (entry) => {
    histories.get(entry.name).states.push(entry.problem?.reason ?? 'live');
    if (entry.live) judge(entry, entry.live);
  });
  market.listen('onAudit', ({ name }, audit) => histories.get(name).audits.push(audit));
  market.listen('onTrade', ({ name }, trade) => {
    const served = JSON.parse(`{${tradeMembers(trade)}}`);
    histories.get(name).trades.push(trade.id);
    const truth = exchange.market(name).tape.truthOf(trade.id);
    if (JSON.stringify(served) !== JSON.stringify(truth)) wrong.push({ name, served, truth });
  });
  market.listen('onTradeGap', ({ name }, missed) => histories.get(name).trades.push({ missed }));
  market.listen('onQuote', (entry) => judge(entry, entry.bbo));
  for (const symbol of symbols) source.add(symbol);
  source.start();
  onTestFinished(() => {
    source.close();
    expect(wrong).toEqual([]);
    expect(exchange.stats.violations).toEqual({});
  });

  const book = (symbol) => market.find(symbol);
  const state = (symbol) => book(symbol).problem?.reason ?? 'live';
  return {
    market,
    source,
    budget,
    logs,
    book,
    state,
    excuseWrongTops: () => (isMisled = true),
    whyNotReady: () => whyNotReady(market),
    /** Each reason that the book has had, and `live`, in order. */
    states: (symbol) => histories.get(symbol).states,
    /** The update id of each published diff. */
    ids: (symbol) => histories.get(symbol).ids,
    /** The id of each trade, and `{missed}` for each gap. */
    trades: (symbol) => histories.get(symbol).trades,
    audits: (symbol) => histories.get(symbol).audits,
    logged: (pattern) => logs.filter(({ msg }) => pattern.test(msg)),
    until: (symbol, expected) => poll(() => state(symbol)).toBe(expected),
    untilAllLive: () => poll(() => market.books.filter(({ live }) => !live).length).toBe(0),
    async untilUpdates(symbol, count) {
      const target = book(symbol).updates + count;
      await poll(() => book(symbol).updates).toBeGreaterThanOrEqual(target);
    },
    /** Holds every level that the book vouches for against the true book. */
    expectTrue(symbol) {
      const { bids, asks, updateId } = book(symbol).live;
      const truth = exchange.market(symbol).truthAt(updateId);
      for (const [side, levels] of [
        [bids, truth.bids],
        [asks, truth.asks],
      ]) {
        const held = pairs(side.levels());
        expect(held).toEqual(side.isBounded ? levels.slice(0, held.length) : levels);
      }
    },
  };
}

/** An exchange on a simulated clock. */
export function startExchange(options) {
  simulateClock();
  return startInRealTime(options);
}

/** An exchange that moves only as a test scripts it. Unless a market is paused, a snapshot can move its id. */
export async function startQuietExchange(options = {}) {
  const exchange = await startExchange({ ...options, tickMs: 0 });
  for (const symbol of options.symbols ?? [BTC, ETH]) exchange.market(symbol).paused = true;
  return exchange;
}

/** A fast or `quiet` exchange with room for any number of snapshots, and a client whose books are all live. */
export async function startLive({ quiet = false, ...exchangeOptions } = {}, options = {}) {
  const start = quiet ? startQuietExchange : startExchange;
  const exchange = await start({ tickMs: 20, weightLimit: 1e6, ...exchangeOptions });
  const client = follow(exchange, { symbols: exchangeOptions.symbols ?? [BTC, ETH], ...options });
  await client.untilAllLive();
  return { exchange, client, faults: exchange.faults, stats: exchange.stats };
}

/** Requests for snapshots, the shallow ones that only check a book included. */
export const depthRequests = ({ stats }, symbol) =>
  stats.requests.filter(
    (request) => request.path.endsWith('/depth') && (symbol ?? request.symbol) === request.symbol,
  );

/** The time between one request and the next. */
export const intervals = (requests) => requests.slice(1).map(({ time }, i) => time - requests[i].time);

export function diffFrame(symbol, firstId, lastId, bids = [], asks = []) {
  const data = { e: 'depthUpdate', E: Date.now(), s: symbol, U: firstId, u: lastId, b: bids, a: asks };
  return JSON.stringify({ stream: `${symbol.toLowerCase()}@depth@100ms`, data });
}
