// The connections of a raw file. Each has a reader of its own, as it had live.
import { type LabelledTrade, MAX_TRADES_APART } from '../../core/market/counted-trades.js';
import type { Market } from '../../core/market/market.js';
import type { Problem } from '../../core/market/status.js';
import type { Stream } from '../../core/market/streams.js';
import type { Trade } from '../../core/market/trades.js';
import type { InBandAdapter, ReaderOptions, RestSyncAdapter } from '../../exchanges/adapter.js';
import type { BookEvent, EventSink, QuoteEvent, Reader } from '../../exchanges/events.js';
import type { Entry } from '../entries.js';
import { PlayedStream } from '../played-stream.js';
import type { FetchedBook, StreamedBook } from './raw-books.js';

/** Hears what is wrong with the frame that is being played. */
export interface FrameFaults {
  onUnreadable(stream: Stream | undefined): void;
  onRefusal(error: string): void;
}

export interface FetchedVenue {
  market: Market;
  adapter: RestSyncAdapter;
  options: ReaderOptions;
  /** Those that are open. */
  connections: Set<FetchedConnection>;
  bookOf: (symbol: string) => FetchedBook | undefined;
}

/** One to a venue whose snapshots are fetched. */
export class FetchedConnection implements EventSink<Trade> {
  private readonly read: Reader;
  private ms = 0;

  constructor(
    private readonly venue: FetchedVenue,
    private readonly faults: FrameFaults,
  ) {
    this.read = venue.adapter.reader(this, venue.options);
    venue.connections.add(this);
  }

  end(): void {
    this.venue.connections.delete(this);
  }

  play({ json, ms }: Pick<Entry, 'json' | 'ms'>): void {
    this.ms = ms;
    this.read(json);
  }

  onBook(diff: BookEvent): void {
    const book = this.venue.bookOf(diff.symbol);
    book?.mergeDiff(diff, this.venue.connections.size > 1);
    if (book?.entry.live) book.entry.confirmedAt = performance.now();
  }

  onQuote(quote: QuoteEvent): void {
    quote.time ||= this.ms;
    if (this.venue.market.streams.includes('bbo')) this.venue.bookOf(quote.symbol)?.pushQuote(quote, this.ms);
  }

  onTrade(symbol: string, trade: Trade): void {
    if (this.venue.market.streams.includes('trades')) this.venue.bookOf(symbol)?.trades.push(trade, this.ms);
  }

  onUnreadable(_symbol: string | undefined, stream?: Stream): void {
    this.faults.onUnreadable(stream);
  }

  onUnknown(): void {
    this.faults.onUnreadable(undefined);
  }

  onRefusal(_symbol: string | undefined, error: string): void {
    this.faults.onRefusal(error);
  }
}

interface Subscription {
  book: StreamedBook;
  /** Its latest trades, while another connection's are served. */
  trades: LabelledTrade[];
  /** Updates have been left out, so none counts before a snapshot. */
  isInterrupted: boolean;
}

/** One to a venue whose snapshots come on the stream. */
export class StreamedConnection extends PlayedStream {
  /** By the exchange's symbol. */
  private readonly subscriptions: Map<string, Subscription>;
  private readonly symbols = new Map<StreamedBook, string>();

  constructor(
    market: Market,
    adapter: InBandAdapter,
    private readonly faults: FrameFaults,
  ) {
    const subscriptions = new Map<string, Subscription>();
    super({
      market,
      readerOf: (sink) => adapter.reader(sink, undefined),
      bookOf: (symbol) => subscriptions.get(symbol)?.book,
      servesQuotes: adapter.servesQuotes,
    });
    this.subscriptions = subscriptions;
  }

  addCopy(book: StreamedBook, symbol: string): void {
    const old = this.carried.get(symbol);
    old?.book.copies.delete(old.copy);
    this.carried.delete(symbol);
    this.subscriptions.set(symbol, { book, trades: [], isInterrupted: false });
    this.symbols.set(book, symbol);
  }

  serve(book: StreamedBook, ms: number): void {
    const carried = this.carry(this.symbols.get(book) ?? '');
    if (carried) book.serveCopy(carried.copy, ms);
  }

  serveTrades(book: StreamedBook, isUnbroken: boolean): void {
    const symbol = this.symbols.get(book) ?? '';
    const carried = this.carry(symbol);
    if (carried)
      book.takeTradesFrom(carried.copy, this.subscriptions.get(symbol)?.trades.splice(0) ?? [], isUnbroken);
  }

  override onBook(update: BookEvent): void {
    const subscription = this.subscriptions.get(update.symbol);
    if (!subscription || (subscription.isInterrupted && !update.isSnapshot)) return;
    subscription.isInterrupted = false;
    super.onBook(update);
  }

  override onTrade(symbol: string, trade: LabelledTrade): void {
    const subscription = this.subscriptions.get(symbol);
    const carried = this.carry(symbol);
    if (!subscription || !carried || !this.options.market.streams.includes('trades')) return;
    const { book, trades } = subscription;
    if (book.tradesFrom === carried.copy) book.countedTrades.push(trade);
    else if (trades.push(trade) > MAX_TRADES_APART) trades.shift();
  }

  override onInterrupted(symbol: string): void {
    const subscription = this.subscriptions.get(symbol);
    if (subscription) subscription.isInterrupted = true;
  }

  override onUnreadable(symbol: string | undefined, stream?: Stream): void {
    this.faults.onUnreadable(stream);
    if (symbol !== undefined) super.onUnreadable(symbol);
  }

  override onBroken(problem: Problem): void {
    if (problem.reason === 'unreadable') this.faults.onUnreadable(undefined);
    super.onBroken(problem);
    // The gateway closes the connection here, and takes nothing more of this frame.
    this.subscriptions.clear();
  }

  onUnknown(): void {
    this.faults.onUnreadable(undefined);
  }

  onRefusal(_symbol: string | undefined, error: string): void {
    this.faults.onRefusal(error);
  }
}
