// What the messages of all of Binance's markets have in common.
import type { Diff } from '../diff.js';
import type { Instrument } from '../instruments.js';
import type { Trade } from '../tape.js';
import type { Snapshot, Top } from '../true-book.js';
import type { RateLimit } from '../weight-limiter.js';

/** What messages say about a symbol, besides its book. */
export interface Listed {
  readonly symbol: string;
  readonly instrument: Instrument;
  readonly status: string;
  readonly now: () => number;
  publicId(id: number): number;
  snapshotId(id: number): number;
}

/** The look of one venue's messages. */
export interface Wire {
  diffEvent(market: Listed, diff: Diff): string;
  bookTickerEvent(market: Listed, top: Top): string;
  tradeEvent(market: Listed, trade: Trade): string;
  /** A row of `/ticker/bookTicker`, from a snapshot's best levels. */
  quoteRow(market: Listed, snapshot: Snapshot): object;
  snapshotBody(market: Listed, snapshot: Snapshot): string;
  symbolInfo(market: Listed, showPermissionSets: boolean): object;
}

export const SHUTDOWN_STREAM = '!serverShutdown';

export function combinedFrame(stream: string, event: string): string {
  return `{"stream":"${stream}","data":${event}}`;
}

export function shutdownEvent(now: number): string {
  return JSON.stringify({ e: 'serverShutdown', E: now });
}

export function exchangeInfoBody(serverTime: number, weightLimit: RateLimit, symbols: object[]): string {
  return JSON.stringify({
    timezone: 'UTC',
    serverTime,
    rateLimits: [
      { rateLimitType: 'REQUEST_WEIGHT', ...weightLimit },
      { rateLimitType: 'ORDERS', interval: 'SECOND', intervalNum: 10, limit: 100 },
      { rateLimitType: 'ORDERS', interval: 'DAY', intervalNum: 1, limit: 200_000 },
      { rateLimitType: 'RAW_REQUESTS', interval: 'MINUTE', intervalNum: 5, limit: 300_000 },
    ],
    exchangeFilters: [],
    symbols,
  });
}

export function filtersOf(instrument: Instrument, format: (units: bigint) => string): object[] {
  const tickSize = format(instrument.tickSize);
  const stepSize = format(instrument.lotSize);
  const maxPrice = format(instrument.openingPrice * 5n);
  const maxQty = format(instrument.lotSize * BigInt(instrument.typicalLots) * 4n);
  return [
    { filterType: 'PRICE_FILTER', minPrice: tickSize, maxPrice, tickSize },
    { filterType: 'LOT_SIZE', minQty: stepSize, maxQty, stepSize },
  ];
}
