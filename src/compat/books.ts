import type { MarketBook } from '../core/market/market-book.js';
import type { Market } from '../core/market/market.js';
import { isValidName, joinName } from '../core/market/symbol.js';
import type { RestSync } from '../ingest/rest-sync/rest-sync.js';
import type { Source } from '../ingest/source.js';
import type { Upstream } from '../ingest/upstream.js';
import { unavailable, unknownSymbol } from './errors.js';
import type { Listing } from './listing.js';
import { type Held, OnDemand } from './on-demand.js';

const MAX_BOOKS = 500;
/** How long a request waits for a book that has not been live yet. */
const FIRST_WAIT_MS = 5000;
const DEEPER_WAIT_MS = 2000;
/** Nothing announces a snapshot that failed, or that lost its weight to another book. */
const RECHECK_MS = 100;
/** On spot, the deepest costs ten times as much, at the start and at each audit. */
const USUAL_SNAPSHOT_DEPTH = 500;

export interface BooksOptions {
  market: Market;
  upstream: Upstream;
  listing: Listing;
  source: Source;
  sync: RestSync;
  idleMs: number;
}

/** One venue's books, by Binance's symbols. Those that the gateway does not keep anyway are followed on demand. */
export class Books {
  private readonly demand: OnDemand<undefined>;
  private readonly waiting = new Map<MarketBook, Set<() => void>>();
  private readonly changedAt = new WeakMap<MarketBook, number>();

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
      this.changedAt.set(entry, performance.now());
      if (!isStarting(entry)) this.wake(entry);
    });
    market.listen('onAudit', (entry) => entry.live && this.wake(entry));
  }

  get onDemand(): number {
    return this.demand.size;
  }

  /** The book if it is followed, which does not count as a use. */
  find(symbol: string): MarketBook | undefined {
    return this.options.market.get(this.nameOf(symbol));
  }

  /** For how long the book has been live without a break. */
  liveMs(entry: MarketBook): number {
    return entry.live ? performance.now() - (this.changedAt.get(entry) ?? -Infinity) : 0;
  }

  /**
   * Follows the symbol for a client that reads so many `levels`, and waits briefly for a book that is new, or is
   * about to get levels that it lacks. It may still not be live. Throws an `HttpError`.
   */
  async get(symbol: string, levels: number): Promise<MarketBook> {
    const { market, sync } = this.options;
    const held = await this.hold(symbol, levels);
    const { value: entry } = held;
    if (isStarting(entry)) await this.untilNews(entry, FIRST_WAIT_MS);
    const deadline = performance.now() + DEEPER_WAIT_MS;
    while (performance.now() < deadline && sync.isRenewing(symbol, deadline) && isShort(entry, levels))
      await this.untilNews(entry, RECHECK_MS);
    held.release();
    market.review(performance.now());
    return entry;
  }

  /** Follows the symbol until it is released, and does not wait for its book to be live. Throws an `HttpError`. */
  async hold(symbol: string, levels: number = Infinity): Promise<Held<MarketBook>> {
    const { market, upstream, listing } = this.options;
    if (!isValidName(symbol) || symbol !== symbol.toUpperCase()) throw unknownSymbol();
    const known = this.find(symbol);
    if (known && !market.onDemand.has(known)) return { value: known, release: () => undefined };
    if (!known) await listing.require(symbol);
    const held = this.demand.hold(symbol);
    const outcome = known ? { entry: known, isNew: false } : await upstream.addOnDemand(this.nameOf(symbol));
    if ('cause' in outcome) {
      this.demand.drop(symbol);
      throw outcome.cause === 'unknown-symbol' ? unknownSymbol() : unavailable(outcome.message, 5);
    }
    const { entry, isNew } = outcome;
    // A snapshot is renewed once half of it is used up.
    if (2 * levels > USUAL_SNAPSHOT_DEPTH) entry.maxSnapshotDepth = Infinity;
    else if (isNew) entry.maxSnapshotDepth = USUAL_SNAPSHOT_DEPTH;
    return { ...held, value: entry };
  }

  close(): void {
    this.demand.close();
  }

  private async untilNews(entry: MarketBook, maxMs: number): Promise<void> {
    const wakers = this.waiting.get(entry) ?? new Set();
    this.waiting.set(entry, wakers);
    await new Promise<void>((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        wakers.delete(wake);
        if (wakers.size === 0) this.waiting.delete(entry);
        resolve();
      };
      const timer = setTimeout(wake, maxMs).unref();
      wakers.add(wake);
    });
  }

  private wake(entry: MarketBook): void {
    for (const wake of this.waiting.get(entry) ?? []) wake();
  }

  private nameOf(symbol: string): string {
    const { market, source } = this.options;
    return joinName(market.prefixOf(source.venue), symbol);
  }
}

/** Whether a side ends at its horizon before it has so many levels. */
function isShort({ live }: MarketBook, levels: number): boolean {
  const sides = live ? [live.bids, live.asks] : [];
  return sides.some((side) => side.isBounded && side.levels(levels).count < levels);
}

function isStarting({ hasBeenLive, status }: MarketBook): boolean {
  return !hasBeenLive && status === 'syncing';
}
