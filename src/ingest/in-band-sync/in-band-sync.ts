import type { MarketBook } from '../../core/market/market-book.js';
import { MultiCopyBook } from '../../core/market/multi-copy-book.js';
import type { Problem } from '../../core/market/status.js';
import type { InBandAdapter } from '../../exchanges/adapter.js';
import type { SyncContext, SyncStrategy } from '../sync-strategy.js';
import { InBandBook } from './book.js';
import { RequestBudget } from './request-budget.js';
import type { SessionOptions } from './session.js';
import { InBandShard } from './shard.js';

/** Keeps the books of a venue whose snapshots come on the stream. */
export class InBandSync implements SyncStrategy {
  readonly books = new Map<string, InBandBook>();
  readonly shards = new Set<InBandShard>();
  /** Where each book is, and the symbol of its streams, unless the listing stands in its way. */
  private readonly places = new Map<InBandBook, { shard: InBandShard; symbol: string }>();
  private readonly sessionOptions: SessionOptions;
  /** The highest id of any book that was removed, as counted ids must not go back if it returns. */
  private lastId = 0;
  private nextAuditAt = 0;

  constructor(
    private readonly adapter: InBandAdapter,
    private readonly context: SyncContext,
  ) {
    const { depths, limits } = adapter;
    const depth = depths.findLast((depth) => depth <= context.settings.snapshotDepth) ?? depths.at(0);
    this.sessionOptions = { adapter, context, depth, budget: new RequestBudget(limits.requests) };
  }

  add(symbol: string, entry: MarketBook): void {
    const { adapter, context } = this;
    const book = new InBandBook(new MultiCopyBook(entry, adapter.hasIds, this.lastId), {
      servesQuotes: adapter.servesQuotes,
      takesTrades: context.settings.streams.includes('trades'),
      silenceMs: context.freshness.limits.silenceMs,
    });
    this.books.set(symbol, book);
  }

  /** Only the listing tells how the exchange spells a symbol, so no book starts without one. */
  applyListing(name: string): void {
    const { adapter, context, shards } = this;
    const { listing } = context;
    const book = this.books.get(name);
    const listed = listing.find(name);
    const problem = listing.problemOf(name);
    if (!book) return;
    if (problem || !listed) return this.withdraw(book, problem ?? withoutListing(listing.failure));
    const symbol = listed.aliasOf ?? listed.exchangeSymbol;
    if (this.places.get(book)?.symbol === symbol) return;
    this.withdraw(book, { reason: 'starting' });
    // An alias and its original have the same streams, which one connection brings only once.
    const shard =
      [...shards].find(({ books }) => books.size < adapter.limits.booksPerConnection && !books.has(symbol)) ??
      new InBandShard(this.sessionOptions);
    shards.add(shard);
    shard.add(symbol, book);
    this.places.set(book, { shard, symbol });
  }

  remove(symbol: string): void {
    const book = this.books.get(symbol);
    if (!book) return;
    this.withdraw(book, { reason: 'removed' });
    this.lastId = Math.max(this.lastId, book.entry.updateId ?? 0);
    this.books.delete(symbol);
  }

  tick(now: number): void {
    this.auditNext(now);
    for (const shard of this.shards) shard.tick(now);
  }

  /** Books that started together fall due together, so their audits are spread over the interval. */
  private auditNext(now: number): void {
    const { auditIntervalMs, lines } = this.context.settings;
    if (auditIntervalMs === 0 || now < this.nextAuditAt) return;
    const copies = [...this.books.values()].flatMap((book) => [...book.copies]);
    const due = copies.filter((copy) => copy.book && now - copy.snapshotAt > auditIntervalMs);
    this.nextAuditAt = now + auditIntervalMs / (this.books.size * lines + 1);
    if (due.length > 0) due.reduce((a, b) => (b.snapshotAt < a.snapshotAt ? b : a)).needsAudit = true;
  }

  private withdraw(book: InBandBook, problem: Problem): void {
    const place = this.places.get(book);
    if (!place) return book.withdraw(problem);
    this.places.delete(book);
    place.shard.remove(place.symbol, problem);
    if (place.shard.books.size > 0) return;
    place.shard.close();
    this.shards.delete(place.shard);
  }
}

function withoutListing(failure: Problem | undefined): Problem {
  if (!failure) return { reason: 'starting' };
  const reason = failure.reason === 'snapshot-failed' ? 'disconnected' : failure.reason;
  return { reason, detail: `the listing cannot be read: ${failure.detail ?? ''}` };
}
