// This folder has what the REST routes answer, apart from HTTP, so that the library can answer the same.
import type { MarketBook } from '../../core/market/market-book.js';
import type { Market } from '../../core/market/market.js';
import { describeProblem } from '../../core/market/status.js';
import { describeOff, type Stream } from '../../core/market/streams.js';

const RETRY_AFTER_SECONDS = { syncing: '1', unavailable: '30' };

/** A refusal that is meant for the client to read. */
export interface Refusal {
  statusCode: number;
  code: string;
  message: string;
  /** More members for the body. */
  extra?: object;
  headers?: Record<string, string>;
}

export class HttpError extends Error {
  constructor(readonly refusal: Refusal) {
    super(refusal.message);
  }
}

export function findBook(market: Market, symbol: string): MarketBook {
  const entry = market.find(symbol);
  if (entry) return entry;
  throw new HttpError({ statusCode: 404, code: 'BOOK_NOT_FOUND', message: market.describeMissing(symbol) });
}

/** A book that is named twice is there once. */
export function findBooks(market: Market, symbols: string[]): MarketBook[] {
  return [...new Set(symbols.map((symbol) => findBook(market, symbol)))];
}

export function findWithStream(market: Market, symbol: string, stream: Stream): MarketBook {
  if (market.streams.includes(stream)) return findBook(market, symbol);
  throw new HttpError({ statusCode: 404, code: 'STREAM_OFF', message: describeOff(stream) });
}

export function notLive({ name, status, problem }: Pick<MarketBook, 'name' | 'status' | 'problem'>): Refusal {
  return {
    statusCode: 503,
    code: 'BOOK_NOT_LIVE',
    message: `${name} is not live (${problem ? describeProblem(problem) : status})`,
    extra: { status, reason: problem?.reason },
    headers: { 'retry-after': RETRY_AFTER_SECONDS[status === 'unavailable' ? status : 'syncing'] },
  };
}
