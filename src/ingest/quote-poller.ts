import type { Logger } from 'pino';
import { readBest } from '../core/book/read-levels.js';
import { LONG_SILENCE_MS } from '../core/freshness/connection-lease.js';
import type { CheckedBook } from '../core/freshness/prober.js';
import { type ListedQuote, QuietBookCheck } from '../core/freshness/quiet-books.js';
import { emptyTop } from '../core/market/quotes.js';
import type { Adapter, ExchangeApi, QuoteRow } from '../exchanges/adapter.js';
import type { Listing } from './listing.js';
import { RequestError } from './transport/request-socket.js';
import type { RestClient } from './transport/rest-client.js';

/** Kraken allows about one call a second. */
const INTERVAL_MS = { least: 1000, usual: 5000 };

export interface QuotePollerOptions {
  adapter: Adapter;
  api: ExchangeApi;
  rest: RestClient;
  listing: Listing;
  books: ReadonlyMap<string, CheckedBook>;
  staleAfterMs: number;
  log: Logger;
}

/** While any book is quiet, asks the exchange for all its best quotes, and has them compared with the books. */
export class QuotePoller {
  private readonly intervalMs: number;
  private readonly check: QuietBookCheck;
  private nextRoundAt = 0;
  private isAsking = false;
  private hasFailed = false;

  constructor(private readonly options: QuotePollerOptions) {
    this.intervalMs = Math.max(Math.min(options.staleAfterMs, INTERVAL_MS.usual), INTERVAL_MS.least);
    this.check = new QuietBookCheck(this.intervalMs);
  }

  tick(now: number): void {
    if (now < this.nextRoundAt) return;
    const { check, intervalMs } = this;
    const { adapter, books } = this.options;
    const quiet = [...books.values()].filter((book) => check.isQuiet(book, now));
    if (quiet.length === 0) return;
    this.nextRoundAt = now + intervalMs;
    if (!adapter.allQuotes) return check.markOldest(quiet, now);
    // With no quotes and no market data, as in maintenance, only a probe can tell whether a connection works.
    if (this.hasFailed || this.isAsking) {
      for (const connection of new Set(quiet.map(({ lease }) => lease?.connection))) {
        if (!connection || now - connection.updatedAt <= LONG_SILENCE_MS) continue;
        check.markOldest(
          quiet.filter(({ lease }) => lease?.connection === connection),
          now,
        );
      }
    }
    if (!this.isAsking) void this.ask(adapter.allQuotes, now);
  }

  private async ask(allQuotes: NonNullable<Adapter['allQuotes']>, askedAt: number): Promise<void> {
    const { api, rest, listing, books, log } = this.options;
    const asked = new Map<string, CheckedBook>();
    for (const [symbol, book] of books)
      if (book.levels) asked.set(listing.find(symbol)?.exchangeSymbol ?? symbol, book);
    this.isAsking = true;
    try {
      for (const row of await allQuotes(api, [...asked.keys()])) {
        const book = asked.get(row.symbol);
        const quote = book && readQuote(row);
        if (book && quote) this.check.takeQuote(book, quote, askedAt);
      }
      this.hasFailed = false;
    } catch (error) {
      const cause = error instanceof RequestError ? error.message : 'the reply has no quotes';
      if (!this.hasFailed && !rest.isClosed) log.warn(`Cannot check quiet books against quotes: ${cause}`);
      this.hasFailed = true;
    }
    this.isAsking = false;
    this.nextRoundAt = Math.max(this.nextRoundAt, performance.now() + INTERVAL_MS.least);
  }
}

function readQuote({ bid, ask, sizes }: QuoteRow): ListedQuote | undefined {
  const { bestBid, bestAsk } = emptyTop();
  // Exchanges write an empty side as empty text or as zeros.
  const read = (price: unknown, size: unknown, list: typeof bestBid): boolean =>
    price === '' || Number(price) === 0 || readBest(price, sizes ? size : '1', list);
  const isReadable = read(bid, sizes?.bid, bestBid) && read(ask, sizes?.ask, bestAsk);
  return isReadable ? { bestBid, bestAsk, hasExactSizes: sizes !== undefined } : undefined;
}
