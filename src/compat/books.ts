import type { MarketBook } from '../core/market/market-book.js';
import type { Market } from '../core/market/market.js';
import { isValidName, joinName } from '../core/market/symbol.js';
import type { Upstream } from '../exchanges/upstream.js';
import { unavailable, unknownSymbol } from './errors.js';
import { type Held, OnDemand } from './on-demand.js';

const MAX_BOOKS = 500;
/** How long a request waits for a book that has not been live yet. */
const FIRST_WAIT_MS = 5000;

export interface BooksOptions {
  market: Market;
  upstream: Upstream;
  venueName: string;
  idleMs: number;
}

/** One venue's books, by Binance's symbols. Those that the gateway does not keep anyway are followed on demand. */
export class Books {
  private readonly demand: OnDemand<undefined>;
  private readonly waiting = new Map<MarketBook, Set<() => void>>();

  constructor(private readonly options: BooksOptions) {
    const { market, upstream, idleMs } = options;
    this.demand = new OnDemand({
      what: 'books of a venue',
      max: MAX_BOOKS,
      idleMs,
      open: () => undefined,
      close: (_, symbol) => {
        const entry = this.find(symbol);
        if (entry && market.onDemand.has(entry)) upstream.remove(entry.name);
      },
    });
    market.listen('onStatus', (entry) => {
      if (!isStarting(entry)) for (const wake of this.waiting.get(entry) ?? []) wake();
    });
  }

  get onDemand(): number {
    return this.demand.size;
  }

  /** The book if it is followed, which does not count as a use. */
  find(symbol: string): MarketBook | undefined {
    return this.options.market.find(this.nameOf(symbol));
  }

  /** Follows the symbol, and waits briefly for a new book, which may still not be live. Throws an `HttpError`. */
  async get(symbol: string): Promise<MarketBook> {
    const held = await this.hold(symbol);
    await this.untilStarted(held.value);
    held.release();
    this.options.market.review(performance.now());
    return held.value;
  }

  /** Follows the symbol until it is released, and does not wait for its book to be live. Throws an `HttpError`. */
  async hold(symbol: string): Promise<Held<MarketBook>> {
    const { market, upstream } = this.options;
    if (!isValidName(symbol) || symbol !== symbol.toUpperCase()) throw unknownSymbol();
    const known = this.find(symbol);
    if (known && !market.onDemand.has(known)) return { value: known, release: () => undefined };
    const held = this.demand.hold(symbol);
    const outcome = known ? { entry: known } : await upstream.addOnDemand(this.nameOf(symbol));
    if ('entry' in outcome) return { ...held, value: outcome.entry };
    this.demand.drop(symbol);
    throw outcome.cause === 'unknown-symbol' ? unknownSymbol() : unavailable(outcome.message, 5);
  }

  /** Waits briefly for a book that has not been live yet. */
  async untilStarted(entry: MarketBook): Promise<void> {
    if (!isStarting(entry)) return;
    const wakers = this.waiting.get(entry) ?? new Set();
    this.waiting.set(entry, wakers);
    await new Promise<void>((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        wakers.delete(wake);
        if (wakers.size === 0) this.waiting.delete(entry);
        resolve();
      };
      const timer = setTimeout(wake, FIRST_WAIT_MS).unref();
      wakers.add(wake);
    });
  }

  close(): void {
    this.demand.close();
  }

  private nameOf(symbol: string): string {
    const { market, venueName } = this.options;
    return joinName(venueName === market.defaultVenue ? undefined : venueName, symbol);
  }
}

function isStarting({ hasBeenLive, status }: MarketBook): boolean {
  return !hasBeenLive && status === 'syncing';
}
