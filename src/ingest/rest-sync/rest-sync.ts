import { unlistedInstrument } from '../../core/market/instrument.js';
import type { MarketBook } from '../../core/market/market-book.js';
import type { RestSyncAdapter, SubscriptionFormat } from '../../exchanges/adapter.js';
import type { SyncContext, SyncStrategy } from '../sync-strategy.js';
import { RestSyncBook, type RestSyncBookOptions } from './book.js';
import { RestSyncShard } from './shard.js';
import { SnapshotClient } from './snapshot-client.js';
import { SnapshotScheduler } from './snapshot-scheduler.js';
import { TradeBackfill } from './trade-backfill.js';

/** Keeps the books of a venue whose snapshots are fetched over REST. */
export class RestSync implements SyncStrategy {
  readonly books = new Map<string, RestSyncBook>();
  readonly shards = new Set<RestSyncShard>();
  private readonly format: SubscriptionFormat;
  private readonly bookOptions: RestSyncBookOptions;
  private readonly snapshots: SnapshotScheduler;
  private readonly backfill: TradeBackfill;

  constructor(
    private readonly adapter: RestSyncAdapter,
    private readonly context: SyncContext,
  ) {
    const { books } = this;
    const { market, settings, freshness, rest, wake } = context;
    const { format, batchMs } = adapter.subscription(settings.streams, settings.updateSpeed);
    const client = new SnapshotClient(adapter, rest);
    this.format = format;
    this.bookOptions = { rule: adapter.rule, freshness, client, wake };
    this.backfill = new TradeBackfill(books, adapter.tradeHistory, rest);
    this.snapshots = new SnapshotScheduler(
      {
        rest,
        client,
        books,
        onDemand: market.onDemand,
        tiers: adapter.snapshotTiers(settings.snapshotDepth),
        sharesIds: adapter.rule.sharesIds,
        firstDiffMs: batchMs + 100,
        auditIntervalMs: settings.auditIntervalMs,
        log: settings.log,
      },
      wake,
    );
  }

  add(symbol: string, entry: MarketBook): void {
    const { adapter, context, shards } = this;
    const { venueName, streams } = context.settings;
    // These exchanges spell symbols as the gateway does, so a book can start without a listing.
    entry.instrument = unlistedInstrument(venueName, symbol);
    const book = new RestSyncBook(symbol, entry, this.bookOptions);
    const booksPerShard = Math.floor(adapter.limits.streamsPerConnection / streams.length);
    const shard =
      [...shards].find(({ books }) => books.size < booksPerShard) ??
      new RestSyncShard(adapter, this.format, context);
    this.books.set(symbol, book);
    shards.add(shard);
    shard.add(book);
  }

  applyListing(symbol: string): void {
    const { listing } = this.context;
    if (listing.isKnown) this.books.get(symbol)?.setListingProblem(listing.problemOf(symbol));
  }

  remove(symbol: string): void {
    const book = this.books.get(symbol);
    const shard = [...this.shards].find(({ books }) => books.has(symbol));
    if (!book || !shard) return;
    // From here on it takes no diff and no snapshot, whoever still holds one for it.
    book.setListingProblem({ reason: 'removed' });
    book.sync.reset();
    this.snapshots.cancel(book);
    this.books.delete(symbol);
    shard.remove(book);
    if (shard.books.size > 0) return;
    shard.close();
    this.shards.delete(shard);
  }

  /** Whether the symbol's horizon may move out before `deadline`. */
  isRenewing(symbol: string, deadline: number): boolean {
    const book = this.books.get(symbol);
    return book !== undefined && this.snapshots.isRenewing(book, deadline);
  }

  tick(now: number): void {
    for (const shard of this.shards) shard.tick(now);
    // The listing tells the weight limit. One that cannot be had does not hold up the books.
    if (this.context.listing.hasPolled) this.snapshots.tick(now);
    this.backfill.tick(now);
  }
}
