import { advance } from './local-book.js';
import { ALL_BOOKS, type BookEvent, type Request, type View } from './protocol.js';
import type { Book, NotLive } from './types.js';
import type { State, TradeEvent, Watch } from './watch.js';

/** What one connection holds of one view: a channel, or the book at one depth. */
export class Channel {
  private readonly byBook = new Map<string, Set<Watch>>();
  /** Books that the gateway sends, and nobody wants any more. */
  private readonly unwanted = new Set<string>();
  /** The watches of `*`, once the gateway has confirmed one. From then on it sends each book that is added. */
  private wildcards: Set<Watch> | undefined;
  private readonly copies = new Map<string, Book>();
  /** Books whose copy failed a check, and that need a snapshot. */
  private readonly broken = new Set<string>();

  constructor(private readonly view: View) {}

  confirm(watch: Watch, books: string[]): void {
    watch.confirm(books);
    if (watch.name === ALL_BOOKS) (this.wildcards ??= new Set()).add(watch);
    for (const book of books) this.attach(watch, book);
  }

  remove(watch: Watch): void {
    this.wildcards?.delete(watch);
    for (const book of watch.books) {
      const watches = this.byBook.get(book);
      if (watches?.delete(watch) && watches.size === 0) this.unwanted.add(book);
    }
  }

  nextUnsubscribe(): Request | undefined {
    // A removed book may be on its way back, and then `*` wants it.
    for (const book of this.wildcards?.size ? [] : this.unwanted) {
      this.forget(book);
      return this.request('unsubscribe', book);
    }
    return undefined;
  }

  /** Subscribing again brings a new snapshot. */
  nextRepair(): Request | undefined {
    for (const book of this.broken) {
      this.broken.delete(book);
      return this.request('subscribe', book);
    }
    return undefined;
  }

  request(op: Request['op'], name: string): Request {
    const { view } = this;
    const symbols = [name];
    return typeof view === 'string'
      ? { op, channel: view, symbols }
      : { op, channel: 'book', symbols, depth: view };
  }

  /** A book's first event is always its status. To a listener, it is live only once its prices are there. */
  onStatus(symbol: string, problem: NotLive | undefined): void {
    if (this.wildcards) {
      if (!this.byBook.has(symbol)) this.unwanted.add(symbol);
      for (const watch of this.wildcards) this.attach(watch, symbol);
    }
    if (!problem) return;
    this.copies.delete(symbol);
    this.publish(problem);
    if (problem.reason === 'removed') this.onRemoved(symbol);
  }

  /** Returns what is wrong with the event, if anything is. */
  onLevels(event: BookEvent): string | undefined {
    const { symbol, type } = event;
    const before = this.copies.get(symbol);
    // Deltas can still be on their way after an unsubscribe or a failed check.
    if (!this.byBook.has(symbol) || (type === 'delta' && !before)) return undefined;
    const after = advance(before, event);
    if (typeof after === 'string') {
      this.copies.delete(symbol);
      this.broken.add(symbol);
      this.publish({ symbol, status: 'syncing', reason: 'out-of-step', detail: after });
      return after;
    }
    this.copies.set(symbol, after);
    this.publish(after);
    return undefined;
  }

  publish(state: State): void {
    for (const watch of this.byBook.get(state.symbol) ?? []) watch.tell(state);
  }

  pass(event: TradeEvent): void {
    for (const watch of this.byBook.get(event.symbol) ?? []) watch.pass(event);
  }

  private attach(watch: Watch, book: string): void {
    watch.books.add(book);
    this.byBook.set(book, (this.byBook.get(book) ?? new Set<Watch>()).add(watch));
    this.unwanted.delete(book);
  }

  /** As at the gateway: whoever named the book waits for it, and `*` lets it go. */
  private onRemoved(book: string): void {
    const watches = this.byBook.get(book);
    for (const watch of this.wildcards ?? []) {
      watch.forget(book);
      if (watches?.delete(watch) && watches.size === 0) this.forget(book);
    }
  }

  private forget(book: string): void {
    for (const held of [this.byBook, this.unwanted, this.copies, this.broken]) held.delete(book);
  }
}
