import type { LabelledTrade } from '../core/market/counted-trades.js';
import type { Market } from '../core/market/market.js';
import { type Copy, isFault, MultiCopyBook } from '../core/market/multi-copy-book.js';
import type { Problem, Reason } from '../core/market/status.js';
import type { BookEvent, QuoteEvent, Reader, EventSink } from '../exchanges/events.js';
import type { Entry } from './entries.js';

const FAULTS = {
  gap: 'shows that an update was missed',
  crossed: 'crosses the book',
  unreadable: 'holds a book that cannot be read',
};

/** A book that files feed as connections would. Where they overlap, it follows one until that fails or ends. */
export class PlayedCopies extends MultiCopyBook {
  readonly copies = new Set<Copy>();

  /** Serves any copy that has a book, unless one is served. Returns whether one now is. */
  carryOn(time: number): boolean {
    const copies = [...this.copies];
    if (copies.some((copy) => this.isServing(copy))) return true;
    const book = copies.find((copy) => copy.book)?.book;
    if (book) this.serve(book, time);
    return book !== undefined;
  }
}

export interface Carried {
  book: PlayedCopies;
  copy: Copy;
}

export interface StreamOptions {
  market: Market;
  readerOf: (sink: EventSink) => Reader;
  /** The book of a symbol in the file's spelling, if it can have one. */
  bookOf: (symbol: string) => PlayedCopies | undefined;
  servesQuotes: boolean;
}

/** Plays the messages of one connection, on which snapshots came too. */
export class PlayedStream implements EventSink {
  private readonly read: Reader;
  protected readonly carried = new Map<string, Carried>();
  protected ms = 0;
  protected warn: (what: string) => void = () => undefined;

  constructor(protected readonly options: StreamOptions) {
    this.read = options.readerOf(this);
  }

  play({ json, ms }: Pick<Entry, 'json' | 'ms'>, warn: (what: string) => void): void {
    this.ms = ms;
    this.warn = warn;
    // A replay has no other books to hold up, so a long message is read at once.
    Array.from(this.read(json) ?? []);
  }

  /** Its file is over, so any other copies take over. Without one, the next file can go on from here. */
  end(): void {
    for (const [symbol, { book, copy }] of this.carried) {
      book.copies.delete(copy);
      if (book.carryOn(this.ms)) this.carried.delete(symbol);
    }
  }

  onBook(update: BookEvent): void {
    const carried = this.carry(update.symbol);
    if (!carried) return;
    const { book, copy } = carried;
    const startedAt = performance.now();
    update.time ||= this.ms;
    const outcome = book.take(copy, update, this.ms);
    if (isFault(outcome)) return this.fail(update.symbol, outcome, FAULTS[outcome]);
    if (!book.isServing(copy)) book.carryOn(this.ms);
    if (book.entry.live) book.entry.confirmedAt = performance.now();
    if (outcome === 'applied')
      this.options.market.onTiming(performance.now() - startedAt, this.ms - update.time);
  }

  onQuote(quote: QuoteEvent): void {
    const { market, servesQuotes } = this.options;
    const carried =
      servesQuotes && market.streams.includes('bbo') ? this.carried.get(quote.symbol) : undefined;
    if (carried?.book.isServing(carried.copy)) carried.book.pushQuote(quote, this.ms);
  }

  onTrade(symbol: string, trade: LabelledTrade): void {
    const carried = this.options.market.streams.includes('trades') ? this.carry(symbol) : undefined;
    if (carried && (!carried.book.sync.book || carried.book.isServing(carried.copy)))
      carried.book.countedTrades.push(trade);
  }

  onUnreadable(symbol: string | undefined): void {
    if (symbol === undefined) this.warn('is cut off or unreadable, and is skipped');
    else this.fail(symbol, 'unreadable', FAULTS.unreadable);
  }

  onInterrupted(symbol: string): void {
    const carried = this.carried.get(symbol);
    if (carried) carried.copy.book = undefined;
  }

  onBroken({ reason, detail }: Problem): void {
    for (const symbol of this.carried.keys()) this.fail(symbol, reason, detail && `shows that ${detail}`);
  }

  protected carry(symbol: string): Carried | undefined {
    let carried = this.carried.get(symbol);
    const book = carried?.book ?? this.options.bookOf(symbol);
    if (!book) return undefined;
    if (!carried) this.carried.set(symbol, (carried = { book, copy: { book: undefined } }));
    book.copies.add(carried.copy);
    return carried;
  }

  private fail(symbol: string, reason: Reason, what: string | undefined): void {
    const carried = this.carry(symbol);
    if (!carried) return;
    const { book, copy } = carried;
    copy.book = undefined;
    if (book.carryOn(this.ms)) return;
    book.resync(reason);
    if (what) this.warn(`${what}. ${book.entry.name} is not live until the next snapshot`);
  }
}
