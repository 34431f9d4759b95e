import { INTERVALS } from '../candles/intervals.js';
import type { Exchange } from '../exchange.js';
import { futuresWire } from './futures-wire.js';
import { spotWire } from './spot-wire.js';
import type { Family } from './summary-wire.js';
import type { Wire } from './wire.js';

/** Everything in which one of Binance's markets differs from another. */
export interface Api {
  family: Family;
  apiPath: string;
  /** An optional start of the streams' path. */
  streamPath: string;
  /** The start of the path that carries candles, tickers and the like, if they have their own. */
  summaryPath?: string;
  wire: Wire;
  /** See `MarketSettings`. */
  idStep: number;
  /** The suffix of each diff stream's name, by the ms that one diff covers. */
  diffStreams: Record<number, string>;
  defaultDepth: number;
  /** The weight of a snapshot, by the greatest depth that has it. */
  depthWeights: Record<number, number>;
  /** The only depths that may be asked for, if not any. */
  fixedDepths?: number[];
  intervals: readonly string[];
  /** The weight of candles, by the greatest number that has it. */
  klineWeights: Record<number, number>;
  /** How often a candle that changes is sent. */
  klineMs: number;
  listingWeight: number;
  /** Of the best quotes of several symbols, or of all. */
  quotesWeight: number;
  /** If not, `/historicalTrades` needs a key, and some frames of the trade stream are no trades. */
  hasTradeHistory: boolean;
  /** If not, `exchangeInfo` ignores its parameters, and its `serverTime` is old. */
  hasLiveListing: boolean;
  weightLimit: number;
  maxStreams: number;
  messagesPerSecond: number;
  symbols: readonly string[];
}

export interface Binance extends Exchange {
  readonly api: Api;
}

export const spot: Api = {
  family: 'spot',
  apiPath: '/api/v3',
  streamPath: '',
  wire: spotWire,
  idStep: 1,
  diffStreams: { 100: '@depth@100ms', 1000: '@depth' },
  defaultDepth: 100,
  depthWeights: { 100: 5, 500: 25, 1000: 50, 5000: 250 },
  intervals: [...INTERVALS.keys()],
  klineWeights: { 1000: 2 },
  klineMs: 2000,
  listingWeight: 20,
  quotesWeight: 4,
  hasTradeHistory: true,
  hasLiveListing: true,
  weightLimit: 6000,
  maxStreams: 1024,
  messagesPerSecond: 5,
  symbols: ['BTCUSDT', 'ETHUSDT', 'BNBUSDT', 'SOLUSDT', 'PEPEUSDT'],
};

export const usdm: Api = {
  family: 'usdm',
  apiPath: '/fapi/v1',
  streamPath: '/public',
  summaryPath: '/market',
  wire: futuresWire('usdm'),
  idStep: 1000,
  diffStreams: { 100: '@depth@100ms', 250: '@depth', 500: '@depth@500ms' },
  defaultDepth: 500,
  depthWeights: { 50: 2, 100: 5, 500: 10, 1000: 20 },
  fixedDepths: [5, 10, 20, 50, 100, 500, 1000],
  intervals: spot.intervals.filter((name) => name !== '1s'),
  klineWeights: { 99: 1, 499: 2, 1000: 5, 1500: 10 },
  klineMs: 250,
  listingWeight: 1,
  quotesWeight: 5,
  hasTradeHistory: false,
  hasLiveListing: false,
  weightLimit: 2400,
  maxStreams: 1024,
  messagesPerSecond: 10,
  symbols: ['BTCUSDT', 'ETHUSDT', 'BNBUSDT', 'SOLUSDT'],
};

export const coinm: Api = {
  ...usdm,
  family: 'coinm',
  apiPath: '/dapi/v1',
  streamPath: '',
  summaryPath: undefined,
  wire: futuresWire('coinm'),
  maxStreams: 200,
  symbols: ['BTCUSD_PERP', 'ETHUSD_PERP'],
};
