import { readBest } from '../../../core/book/read-levels.js';
import { emptyTop } from '../../../core/market/quotes.js';
import type { Snapshot } from '../../../core/book/order-book.js';
import { isRecord } from '../../../util/json.js';
import type { Inquiries } from '../../link/checker.js';
import type { BestQuote } from '../../link/evidence.js';
import type { BinanceVenue } from '../venues.js';
import { namesQuery } from './names-query.js';
import type { RestClient } from './rest-client.js';
import { CHECK_SHARE } from './weight-budget.js';

/** The smallest snapshot that every venue offers, for when its update id is what counts. */
const PROBE_DEPTH = 5;

/** How Binance is asked whether books are current. */
export class BinanceInquiries implements Inquiries {
  readonly quotesWeight: number;
  readonly probeWeight: number;
  /** One symbol that the exchange has dropped fails a request by name. */
  private lastFailed = false;

  constructor(
    private readonly venue: BinanceVenue,
    private readonly rest: RestClient,
  ) {
    this.quotesWeight = venue.quotesWeight;
    this.probeWeight = venue.depthTiers[0].weight;
  }

  get weightLimit(): number {
    return this.rest.budget.limit;
  }

  get windowMs(): number {
    return this.rest.budget.windowMs;
  }

  canSpend(weight: number): boolean {
    const { budget } = this.rest;
    return budget.room(CHECK_SHARE) >= weight && budget.mayJoin(weight, CHECK_SHARE);
  }

  async quotes(symbols: string[]): Promise<Map<string, BestQuote> | undefined> {
    const named = this.lastFailed ? undefined : namesQuery(this.venue, symbols);
    const result = await this.rest.get('/ticker/bookTicker', named ?? {}, this.quotesWeight);
    const rows: unknown = 'value' in result ? result.value : undefined;
    this.lastFailed = !Array.isArray(rows);
    return Array.isArray(rows) ? readQuotes(rows, new Set(symbols)) : undefined;
  }

  async probe(symbol: string): Promise<Snapshot | undefined> {
    const { rule, depthTiers } = this.venue;
    const tier = rule.sharesIds ? depthTiers[0] : { ...depthTiers[0], depth: PROBE_DEPTH };
    const result = await this.rest.snapshot(symbol, tier);
    return 'value' in result ? result.value : undefined;
  }
}

function readQuotes(rows: unknown[], wanted: Set<string>): Map<string, BestQuote> {
  const quotes = new Map<string, BestQuote>();
  for (const row of rows) {
    if (!isRecord(row) || typeof row.symbol !== 'string' || !wanted.has(row.symbol)) continue;
    const quote = emptyTop();
    if (
      readBest(row.bidPrice, row.bidQty, quote.bestBid) &&
      readBest(row.askPrice, row.askQty, quote.bestAsk)
    )
      quotes.set(row.symbol, quote);
  }
  return quotes;
}
