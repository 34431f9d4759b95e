// Every REST route that is served. One without an `answer` is always forwarded.
import type { CompatVenue } from '../venue.js';
import { type Family } from '../family.js';
import { klinesWeight, tradesWeight } from '../weights.js';
import * as answers from './answers.js';
import { type Parameter, type Query, symbolsIn } from './query.js';

type Weight = number | ((query: Query, venue: CompatVenue) => number);

export interface Endpoint {
  parameters: Parameter[];
  weight: Weight;
  answer?: answers.Answer;
}

const SPAN: Parameter[] = ['startTime', 'endTime', 'limit'];
const SYMBOLS: Parameter[] = ['symbol', 'symbols', 'symbolStatus'];
/** The two routes of funding share a limit of their own, 500 requests in 5 minutes. At this price clients stay below it. */
const FUNDING_WEIGHT = 12;

const countOf = (query: Query): number => symbolsIn(query)?.length ?? Infinity;
const oneOrMore =
  (one: number, more: number): Weight =>
  ({ symbol }) =>
    symbol === undefined ? more : one;
const ofKlines: Weight = ({ limit }, { row }) => klinesWeight(row, Number(limit ?? answers.DEFAULT_ROWS));
const ofWindows: Weight = (query) => Math.min(4 * countOf(query), 200);
const ofDay: Weight = (query) => (countOf(query) <= 20 ? 2 : countOf(query) <= 100 ? 40 : 80);
const ofDepth: Weight = (query, venue) =>
  venue.row.depthTiers.find(({ depth }) => depth >= answers.depthLimit(venue, query))?.weight ?? Infinity;

const COMMON: Record<string, Endpoint> = {
  ping: { parameters: [], weight: 1, answer: answers.ping },
  time: { parameters: [], weight: 1, answer: answers.time },
  trades: {
    parameters: ['symbol', 'limit'],
    weight: (_, { row }) => tradesWeight(row),
    answer: answers.trades,
  },
};

const SPOT: Record<string, Endpoint> = {
  ...COMMON,
  exchangeInfo: {
    parameters: [...SYMBOLS, 'permissions', 'showPermissionSets'],
    weight: 20,
    answer: answers.exchangeInfo,
  },
  depth: { parameters: ['symbol', 'limit', 'symbolStatus'], weight: ofDepth, answer: answers.depth },
  'ticker/bookTicker': { parameters: SYMBOLS, weight: oneOrMore(2, 4), answer: answers.bookTicker },
  klines: {
    parameters: ['symbol', 'interval', 'timeZone', ...SPAN],
    weight: ofKlines,
    answer: answers.klines,
  },
  uiKlines: { parameters: ['symbol', 'interval', 'timeZone', ...SPAN], weight: ofKlines },
  aggTrades: { parameters: ['symbol', 'fromId', ...SPAN], weight: 4 },
  historicalTrades: { parameters: ['symbol', 'fromId', 'limit'], weight: 25 },
  avgPrice: { parameters: ['symbol'], weight: 2 },
  'ticker/price': { parameters: SYMBOLS, weight: oneOrMore(2, 4) },
  'ticker/24hr': { parameters: [...SYMBOLS, 'type'], weight: ofDay },
  'ticker/tradingDay': { parameters: [...SYMBOLS, 'type', 'timeZone'], weight: ofWindows },
  ticker: { parameters: [...SYMBOLS, 'type', 'windowSize'], weight: ofWindows },
};

/** `names` are the parameters that say which tickers are wanted. */
function futures(names: Parameter[]): Record<string, Endpoint> {
  return {
    ...COMMON,
    exchangeInfo: { parameters: [], weight: 1, answer: answers.exchangeInfo },
    depth: { parameters: ['symbol', 'limit'], weight: ofDepth, answer: answers.depth },
    'ticker/bookTicker': { parameters: names, weight: oneOrMore(2, 5), answer: answers.bookTicker },
    klines: { parameters: ['symbol', 'interval', ...SPAN], weight: ofKlines, answer: answers.klines },
    markPriceKlines: { parameters: ['symbol', 'interval', ...SPAN], weight: ofKlines },
    premiumIndexKlines: { parameters: ['symbol', 'interval', ...SPAN], weight: ofKlines },
    indexPriceKlines: { parameters: ['pair', 'interval', ...SPAN], weight: ofKlines },
    continuousKlines: { parameters: ['pair', 'contractType', 'interval', ...SPAN], weight: ofKlines },
    aggTrades: { parameters: ['symbol', 'fromId', ...SPAN], weight: 20 },
    'ticker/price': { parameters: names, weight: oneOrMore(1, 2) },
    'ticker/24hr': { parameters: names, weight: oneOrMore(1, 40) },
    premiumIndex: { parameters: names, weight: oneOrMore(1, 10) },
    openInterest: { parameters: ['symbol'], weight: 1 },
    fundingRate: { parameters: ['symbol', ...SPAN], weight: FUNDING_WEIGHT },
    fundingInfo: { parameters: [], weight: FUNDING_WEIGHT },
  };
}

const USDM = futures(['symbol']);
const COINM = {
  ...futures(['symbol', 'pair']),
  premiumIndex: { parameters: ['symbol', 'pair'], weight: 10 },
} satisfies Record<string, Endpoint>;

/** An endpoint, and its path from the venue's `apiPath`. */
export type Route = Endpoint & { path: string };

function under(prefix: string, endpoints: Record<string, Endpoint>, from: string = ''): [string, Route][] {
  return Object.entries(endpoints).map(([name, endpoint]) => [
    `${prefix}/${name}`,
    { ...endpoint, path: `${from}/${name}` },
  ]);
}

/** By the path that follows the base URL. */
export const ROUTES: Record<Family, ReadonlyMap<string, Route>> = {
  // Binance has retired the first version, which some clients still ask for.
  spot: new Map([...under('api/v3', SPOT), ...under('api/v1', SPOT)]),
  usdm: new Map([
    ...under('fapi/v1', USDM),
    ...under('fapi/v2', { 'ticker/price': USDM['ticker/price'] }, '/../v2'),
  ]),
  coinm: new Map(under('dapi/v1', COINM)),
};
