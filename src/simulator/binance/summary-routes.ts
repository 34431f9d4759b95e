// The REST routes of trades, candles, tickers and funding.
import type { Span } from '../candles/chart.js';
import type { Market } from '../market.js';
import { apiError, ok, type Reply } from '../replies.js';
import type { Trade } from '../tape.js';
import type { Api, Binance } from './apis.js';
import { illegal, isReply, missing, readSymbol, readSymbolsQuery, weightFor } from './rest-queries.js';
import { SummaryWire } from './summary-wire.js';

export interface SummaryRoute {
  weight(query: URLSearchParams): number;
  answer(query: URLSearchParams, exchange: Binance): Reply;
}

interface Asked extends Span {
  market: Market;
  wire: SummaryWire;
  fromId: number | undefined;
  interval: string | null;
}

const DEFAULT_ROWS = 500;
const MAX_ROWS = 1000;
const TRADES_SEARCHED = 2000;
const NUMBERS = ['limit', 'startTime', 'endTime', 'fromId'];

export function summaryRoutes(api: Api): Map<string, SummaryRoute> {
  const isSpot = api.family === 'spot';
  const routes = new Map<string, SummaryRoute>([
    ['/klines', rows(api.klineWeights, (asked) => klines(api, asked))],
    ['/trades', rows({ [MAX_ROWS]: isSpot ? 25 : 5 }, trades)],
    ['/historicalTrades', rows({ [MAX_ROWS]: 25 }, (asked) => historicalTrades(api, asked))],
    ['/aggTrades', rows({ [MAX_ROWS]: isSpot ? 4 : 20 }, aggTrades)],
    ['/ticker/24hr', perSymbol(isSpot ? { 20: 2, 100: 40, 101: 80 } : { 1: 1, 2: 40 }, 'tickerRow')],
    ['/ticker/price', perSymbol(isSpot ? { 1: 2, 2: 4 } : { 1: 1, 2: 2 }, 'priceRow')],
  ]);
  if (isSpot) return routes;
  return routes
    .set('/premiumIndex', perSymbol({ 1: 1, 2: 10 }, 'premiumRow'))
    .set('/fundingRate', rows({ [MAX_ROWS]: 1 }, fundingRates));
}

/** A route with many rows of one symbol. Its weights go by their number, and the last tier is the most it gives. */
function rows(weights: Record<number, number>, list: (asked: Asked) => unknown[] | Reply): SummaryRoute {
  const maxRows = Number(Object.keys(weights).at(-1));
  const limitOf = (query: URLSearchParams): number =>
    Math.min(Number(query.get('limit')) || DEFAULT_ROWS, maxRows);
  return {
    weight: (query) => weightFor(weights, limitOf(query)),
    answer(query, exchange) {
      const market = readSymbol(query, exchange);
      if (isReply(market)) return market;
      const malformed = NUMBERS.find((name) => !/^\d{1,20}$/.test(query.get(name) ?? '0'));
      if (malformed) return illegal(malformed);
      const [, startTime, endTime, fromId] = NUMBERS.map((name) =>
        query.has(name) ? Number(query.get(name)) : undefined,
      );
      const wire = new SummaryWire(exchange.api.family, market);
      const interval = query.get('interval');
      const found = list({ market, wire, limit: limitOf(query), startTime, endTime, fromId, interval });
      return isReply(found) ? found : ok(JSON.stringify(found));
    },
  };
}

/** A route with one row for each symbol. Its weights go by the number of symbols. */
function perSymbol(
  weights: Record<number, number>,
  row: 'tickerRow' | 'priceRow' | 'premiumRow',
): SummaryRoute {
  return {
    weight: (query) =>
      weightFor(weights, query.has('symbol') ? 1 : (query.get('symbols')?.split(',').length ?? Infinity)),
    answer(query, exchange) {
      const { family } = exchange.api;
      const markets = readSymbolsQuery(query, exchange);
      if (isReply(markets)) return markets;
      const found = markets.map((market) => new SummaryWire(family, market)[row]());
      return ok(JSON.stringify(query.has('symbol') && family !== 'coinm' ? found[0] : found));
    },
  };
}

function klines({ intervals }: Api, { market, wire, interval, ...span }: Asked): unknown[] | Reply {
  if (!interval) return missing('interval');
  if (!intervals.includes(interval)) return apiError(400, -1120, 'Invalid interval.');
  return market.chart.candles(interval, span).map((candle) => wire.klineRow(candle));
}

function trades({ market, wire, limit }: Asked): object[] {
  return latestTrades(market)
    .slice(-limit)
    .map((trade) => wire.tradeRow(trade));
}

function historicalTrades(api: Api, { market: { tape }, wire, limit, fromId }: Asked): object[] | Reply {
  if (!api.hasTradeHistory) return apiError(401, -2014, 'API-key format invalid.');
  return tape.from(fromId ?? tape.lastId - limit + 1, limit).map((trade) => wire.tradeRow(trade));
}

function aggTrades({ market, wire, limit, fromId, startTime, endTime = Infinity }: Asked): object[] {
  const found = latestTrades(market).filter(
    (trade) =>
      wire.aggregateId(trade) >= (fromId ?? 0) && trade.time >= (startTime ?? 0) && trade.time <= endTime,
  );
  const chosen = (fromId ?? startTime) === undefined ? found.slice(-limit) : found.slice(0, limit);
  return chosen.map((trade) => wire.aggTradeRow(trade));
}

function fundingRates({ market, wire, ...span }: Asked): object[] {
  return market.chart.candles('8h', span).map((candle) => wire.fundingRow(candle));
}

function latestTrades({ tape }: Market): Trade[] {
  return tape.latest(TRADES_SEARCHED).filter(({ kind }) => kind === 'MARKET');
}
