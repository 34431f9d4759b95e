import { ALL_BOOKS, type View } from './protocol.js';
import type { Book, NotLive, Top, Trade, TradeGap } from './types.js';

export type State = Top | Book | NotLive;
export type TradeEvent = Trade | TradeGap;
export type Problem = Omit<NotLive, 'symbol'>;

const CLOSED: Problem = { status: 'offline', reason: 'closed' };
/** A price that has waited so long for other listeners gives way to a newer state. */
const MAX_WAIT_MS = 100;

/** One listener's interest in one name, and what it was last told. */
export class Watch {
  private readonly told = new Map<string, State>();
  /** Each book's newest state, which is what was told unless `lag` stands in for it. */
  private readonly newest = new Map<string, State>();
  private lag: Problem | undefined;
  private isClosed = false;

  constructor(
    readonly name: string,
    readonly view: View,
    private readonly listener: (news: State | TradeEvent) => void,
    /** For books in this process, where no socket stands between a slow listener and the next price. */
    private readonly review?: () => void,
  ) {}

  pass(event: TradeEvent): void {
    const named = this.name === ALL_BOOKS ? event : { ...event, symbol: this.name };
    queueMicrotask(() => {
      if (!this.isClosed) this.listener(named);
    });
  }

  tell(state: State): void {
    if (this.view === 'trades') return;
    const symbol = this.name === ALL_BOOKS ? state.symbol : this.name;
    this.newest.set(symbol, state);
    const named = state.status === 'live' && this.lag ? { symbol, ...this.lag } : { ...state, symbol };
    if (this.isClosed || isSame(this.told.get(symbol), named)) return;
    this.told.set(symbol, named);
    const toldAt = performance.now();
    // In a task of its own, a listener can throw or call the client without leaving it halfway through an event.
    queueMicrotask(() => {
      if (named.status !== 'live' || !(this.isClosed || this.isOutdated(named, toldAt))) this.listener(named);
    });
  }

  /** While there is a `lag`, the listener hears that in place of prices. */
  setLag(lag: Problem | undefined): void {
    this.lag = lag;
    for (const state of this.newest.values()) this.tell(state);
  }

  tellAll(problem: Problem): void {
    const symbols = this.name === ALL_BOOKS ? [...this.told.keys()] : [this.name];
    for (const symbol of symbols) this.tell({ symbol, ...problem });
  }

  confirm(books: Iterable<string>): void {
    if (this.name !== ALL_BOOKS) return;
    const gone = new Set(this.told.keys());
    for (const book of books) gone.delete(book);
    for (const symbol of gone) {
      this.tell({ symbol, status: 'unavailable', reason: 'unknown-symbol' });
      this.forget(symbol);
    }
  }

  forget(book: string): void {
    this.told.delete(book);
    this.newest.delete(book);
  }

  close(): void {
    this.tellAll(CLOSED);
    this.isClosed = true;
  }

  private isOutdated(state: State, toldAt: number): boolean {
    if (!this.review) return false;
    this.review();
    const latest = this.told.get(state.symbol);
    return latest !== state && (latest?.status !== 'live' || performance.now() - toldAt > MAX_WAIT_MS);
  }
}

/** The gateway repeats a book's state whenever another listener subscribes to it. */
function isSame(before: State | undefined, now: State): boolean {
  if (before?.status !== now.status) return false;
  if (before.status === 'live' && now.status === 'live' && before.updateId !== now.updateId) return false;
  return JSON.stringify(before) === JSON.stringify(now);
}
