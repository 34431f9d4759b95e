import { advance } from './local-book.js';
import { ALL_BOOKS, type BookEvent, type Request, type TradeMark, type View } from './protocol.js';
import { TradeRelay } from './trade-relay.js';
import type { Book, NotLive, Top } from './types.js';
import type { State, TradeEvent, Watch } from './watch.js';

/** What one connection holds of one view: a channel, or the book at one depth. */
export class Channel {
  /** The gateway's names for the books of each watch that it has confirmed. */
  private readonly byWatch = new Map<Watch, Set<string>>();
  private readonly byBook = new Map<string, Set<Watch>>();
  /** Books that the gateway sends, and nobody wants any more. */
  private readonly unwanted = new Set<string>();
  /** The watches of `*`, once the gateway has confirmed one. From then on it sends each book that is added. */
  private wildcards: Set<Watch> | undefined;
  private readonly copies = new Map<string, Book>();
  /** Books whose copy failed a check, and that need a snapshot. */
  private readonly broken = new Set<string>();

  /** Each book's newest state. For trades, only a problem is one. */
  private readonly states = new Map<string, State>();
  /** After a handover, the last connection's prices. Each stands until this connection has one that is no older. */
  private readonly inherited = new Map<string, Top | Book>();
  private readonly trades = new Map<string, TradeRelay>();

  /** While it `isStandby`, it tells its watches nothing. */
  constructor(
    private readonly view: View,
    private isStandby: boolean,
  ) {}

  confirm(watch: Watch, books: string[]): void {
    if (!this.isStandby) watch.confirm(books);
    this.byWatch.set(watch, new Set());
    if (watch.name === ALL_BOOKS) (this.wildcards ??= new Set()).add(watch);
    for (const book of books) this.attach(watch, book);
  }

  remove(watch: Watch): void {
    this.wildcards?.delete(watch);
    for (const book of this.byWatch.get(watch) ?? []) {
      const watches = this.byBook.get(book);
      if (watches?.delete(watch) && watches.size === 0) this.unwanted.add(book);
    }
    this.byWatch.delete(watch);
  }

  has(watch: Watch): boolean {
    return this.byWatch.has(watch);
  }

  /** The connection is gone, and with it the trades of each book that `next` does not have. */
  cutOff(watch: Watch, next?: Channel): void {
    if (this.view !== 'trades') return;
    for (const symbol of this.byWatch.get(watch) ?? [])
      if (!next?.byWatch.get(watch)?.has(symbol)) watch.pass({ type: 'gap', symbol, missed: null });
  }

  /** Whether `next` has a price for each book that has one here, and can go on with its trades. */
  isCoveredBy(next: Channel | undefined): boolean {
    for (const [book, watches] of this.byBook) {
      if (watches.size === 0 || isProblem(this.states.get(book))) continue;
      const state = next?.states.get(book);
      if (isProblem(state)) return false;
      if (this.view === 'trades' ? !next?.trades.get(book)?.continues(this.tradesOf(book)) : !state)
        return false;
    }
    return true;
  }

  /** Ends the standby. Watches go on from what `previous` has told them. */
  takeOver(previous: Channel): void {
    this.isStandby = false;
    for (const [watch, books] of this.byWatch) watch.confirm(books);
    for (const book of new Set([...previous.byBook.keys(), ...this.byBook.keys()])) {
      if (this.view === 'trades') {
        const before = previous.byBook.get(book)?.size ? previous.tradesOf(book) : undefined;
        this.tradesOf(book).takeOver(before);
        continue;
      }
      const [before, state] = [previous.states.get(book), this.states.get(book)];
      if (before?.status === 'live') this.inherited.set(book, before);
      if (state) this.publish(state);
    }
  }

  /** From now on, watches get this connection's prices even if they are older than the last one's. */
  endHandover(): void {
    const states = [...this.inherited.keys()].flatMap((book) => this.states.get(book) ?? []);
    this.inherited.clear();
    for (const state of states) this.publish(state);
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
    if (!problem) {
      if (isProblem(this.states.get(symbol))) this.states.delete(symbol);
      return;
    }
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
    const watches = this.byBook.get(state.symbol);
    if (!watches) return;
    this.states.set(state.symbol, state);
    if (this.isStandby) return;
    const newest = this.inherited.size > 0 ? this.newerOf(state) : state;
    for (const watch of watches) watch.tell(newest);
  }

  onTradesStart(book: string, after: TradeMark | null): void {
    if (this.byBook.has(book)) this.tradesOf(book).start(after);
  }

  pass(event: TradeEvent): void {
    if (this.byBook.has(event.symbol)) this.tradesOf(event.symbol).push(event);
  }

  /** Update ids can be a gateway's own, so the exchange's time comes first. */
  private newerOf(state: State): State {
    const before = this.inherited.get(state.symbol);
    if (before && state.status === 'live' && (state.ts - before.ts || state.updateId - before.updateId) < 0)
      return before;
    this.inherited.delete(state.symbol);
    return state;
  }

  private tradesOf(book: string): TradeRelay {
    let relay = this.trades.get(book);
    if (relay) return relay;
    relay = new TradeRelay(book, this.isStandby, (event) => {
      for (const watch of this.byBook.get(book) ?? []) watch.pass(event);
    });
    this.trades.set(book, relay);
    return relay;
  }

  private attach(watch: Watch, book: string): void {
    this.byWatch.get(watch)?.add(book);
    this.byBook.set(book, (this.byBook.get(book) ?? new Set<Watch>()).add(watch));
    this.unwanted.delete(book);
  }

  /** As at the gateway: whoever named the book waits for it, and `*` lets it go. */
  private onRemoved(book: string): void {
    const watches = this.byBook.get(book);
    for (const watch of this.wildcards ?? []) {
      this.byWatch.get(watch)?.delete(book);
      if (!this.isStandby) watch.forget(book);
      if (watches?.delete(watch) && watches.size === 0) this.forget(book);
    }
  }

  private forget(book: string): void {
    const { byBook, unwanted, copies, broken, states, inherited, trades } = this;
    for (const held of [byBook, unwanted, copies, broken, states, inherited, trades]) held.delete(book);
  }
}

function isProblem(state: State | undefined): boolean {
  return state !== undefined && state.status !== 'live';
}
