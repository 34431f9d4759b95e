import { isSameTop, type OrderBook } from '../book/order-book.js';
import type { Lease } from './lease.js';
import type { CheckedBook } from './prober.js';

export type BestLevels = Pick<OrderBook, 'bestBid' | 'bestAsk'>;

/** One book's row in the reply to a request for all quotes. */
export interface ListedQuote extends BestLevels {
  /** False where the exchange rounds them, so that only the prices can be compared. */
  hasExactSizes: boolean;
}

/** Rule 4: finds quiet books whose best prices have moved unseen, and marks them for a probe. */
export class QuietBookCheck {
  /** The latest quote that differed from each book, and when the first of them was asked for. */
  private readonly differences = new WeakMap<CheckedBook, { since: number; reported?: ListedQuote }>();

  constructor(private readonly intervalMs: number) {}

  isQuiet({ lease, silences }: CheckedBook, now: number): boolean {
    return lease !== undefined && now - silences.silentSince >= this.intervalMs;
  }

  /** One differing quote may only be ahead of a diff that is on its way, or be out of date. It takes two in a row. */
  takeQuote(book: CheckedBook, quote: ListedQuote, askedAt: number): void {
    const { lease, levels, silences } = book;
    if (!lease || !levels?.topIsVerified || silences.silentSince > askedAt) return;
    const difference = this.differences.get(book);
    if (agrees(quote, levels)) {
      this.differences.delete(book);
      if (this.isQuiet(book, askedAt) && !lease.isProbing) lease.confirm(askedAt);
    } else if (!difference || silences.silentSince > difference.since) {
      this.differences.set(book, { since: askedAt });
    } else if (!difference.reported || !isSameTop(difference.reported, quote)) {
      // If the probe agrees with the book, the same quote is not worth another.
      difference.reported = quote;
      lease.isSuspect = true;
    }
  }

  /** Stands in for the quotes: of the live ones among `books`, marks the one with the oldest evidence. */
  markOldest(books: CheckedBook[], now: number): void {
    let oldest: Lease | undefined;
    for (const { lease } of books) {
      if (lease && !lease.problemAt(now, true) && lease.confirmedAt < (oldest?.confirmedAt ?? Infinity))
        oldest = lease;
    }
    if (oldest) oldest.isSuspect = true;
  }
}

function agrees(quote: ListedQuote, book: OrderBook): boolean {
  if (quote.hasExactSizes) return isSameTop(quote, book);
  return (['bestBid', 'bestAsk'] as const).every(
    (side) =>
      quote[side].count === book[side].count &&
      (quote[side].count === 0 || quote[side].comparePrice(0, book[side], 0) === 0),
  );
}
