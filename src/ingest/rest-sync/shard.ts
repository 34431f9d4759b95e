import type { ConnectionLease } from '../../core/freshness/connection-lease.js';
import type { Problem } from '../../core/market/status.js';
import type { RestSyncAdapter, SubscriptionFormat } from '../../exchanges/adapter.js';
import type { BookEvent, Reader } from '../../exchanges/events.js';
import type { SyncContext } from '../sync-strategy.js';
import type { Connection } from '../transport/connection.js';
import { Lines } from '../transport/lines.js';
import type { RestSyncBook } from './book.js';
import { HeldDiffs } from './held-diffs.js';
import { type ControlSink, Subscriber, type SubscriberOwner } from './subscriber.js';

/** As many books as one connection can carry. Merges their diffs from every line, and from both sides of a handover. */
export class RestSyncShard implements SubscriberOwner {
  readonly books = new Map<string, RestSyncBook>();
  private readonly lines: Lines<Subscriber>;
  private readonly held = new HeldDiffs();
  private readonly announced = new WeakSet<Connection>();

  constructor(
    private readonly adapter: RestSyncAdapter,
    readonly format: SubscriptionFormat,
    private readonly context: SyncContext,
  ) {
    this.lines = new Lines(
      context.linesOptions,
      (options) => new Subscriber(this.books.keys(), options, this),
    );
  }

  get openConnections(): number {
    return this.lines.openConnections;
  }

  add(book: RestSyncBook): void {
    this.books.set(book.symbol, book);
    for (const { pending } of this.lines.members) pending.add(book.symbol);
    this.updateCarriers(book);
  }

  remove(book: RestSyncBook): void {
    this.books.delete(book.symbol);
    for (const { pending } of this.lines.members) pending.remove(book.symbol);
  }

  tick(now: number): void {
    const { lines, held } = this;
    lines.tickConnections(now);
    for (const book of this.books.values()) {
      book.review(now);
      if (!book.takeResubscription(now)) continue;
      for (const { pending } of lines.members) pending.renew(book.symbol);
    }
    held.releaseAll(now);
    if (lines.tick(now, !held.isEmpty).length > 0) this.carryOn({ reason: 'disconnected' }, now);
  }

  close(): void {
    this.lines.close();
  }

  readerFor(connection: Connection, control: ControlSink): Reader {
    const { books } = this;
    return this.adapter.reader(
      {
        ...control,
        onBook: (diff) => this.takeDiff(diff, connection.lease, performance.now()),
        onQuote: (quote) => books.get(quote.symbol)?.takeQuote(quote, connection.lastHeardAt),
        onTrade: (symbol, trade) => books.get(symbol)?.synced.trades.push(trade, connection.lastHeardAt),
        onUnreadable: (symbol, stream) => {
          connection.reportUnreadable(stream);
          if (symbol !== undefined) this.takeUnreadableDiff(symbol);
        },
        onUnknown: () => connection.reportUnreadable(undefined),
      },
      this.context.settings,
    );
  }

  onSubscribed({ connection, subscribed, pending }: Subscriber, symbols: string[]): void {
    if (connection.isFullySubscribed && !this.announced.has(connection)) {
      this.announced.add(connection);
      this.context.settings.log.info({ books: subscribed.size }, 'Stream connected');
    }
    for (const symbol of symbols) {
      const book = this.books.get(symbol);
      if (book && pending.wants(symbol)) this.updateCarriers(book);
    }
  }

  onRefused(symbols: string[], problem: Problem): void {
    for (const symbol of symbols) {
      const book = this.books.get(symbol);
      if (book) this.updateCarriers(book, problem);
    }
  }

  onShutdownNotice({ connection }: Subscriber): void {
    this.lines.onShutdownNotice(connection);
  }

  onLost({ connection }: Subscriber, problem: Problem): void {
    const now = performance.now();
    this.lines.onLost(connection, problem, now);
    this.carryOn(problem, now);
  }

  private takeDiff(diff: BookEvent, from: ConnectionLease, now: number): void {
    const book = this.books.get(diff.symbol);
    if (!book) return;
    const isShared = this.lines.members.length > 1;
    if (isShared && this.held.hold(book, diff, from, now))
      return from.takeUpdate(this.context.freshness.clock.sender.read(diff.time, now), now);
    const isRepeat = diff.lastId <= (book.sync.book?.updateId ?? -1);
    book.takeDiff(diff, from, now);
    if (isShared) this.held.release(book, now);
    if (!isShared || !isRepeat) this.context.market.onTiming(performance.now() - now, Date.now() - diff.time);
  }

  private takeUnreadableDiff(symbol: string): void {
    const book = this.books.get(symbol);
    // If another connection does not make up for it, the next diff shows the gap.
    if (book?.sync.book && book.carriers.length < 2) book.synced.resync('unreadable');
  }

  /** A connection is gone. Books carry on over the others, if those have them already. */
  private carryOn(problem: Problem, now: number): void {
    for (const book of this.books.values()) this.updateCarriers(book, problem);
    this.held.releaseAll(now);
  }

  /** `problem` is the book's if no connection has it. */
  private updateCarriers(book: RestSyncBook, problem: Problem = { reason: 'starting' }): void {
    book.carriers = this.lines.members.flatMap(({ connection, subscribed }) => {
      const since = subscribed.get(book.symbol);
      return since === undefined ? [] : { connection: connection.lease, since };
    });
    book.setStreamProblem(book.carriers.length > 0 ? undefined : problem);
  }
}
