import type { MarketBook } from '../../core/market/market-book.js';
import type { Market, SourceHealth } from '../../core/market/market.js';
import { joinName } from '../../core/market/symbol.js';
import { Ticker } from '../../util/ticker.js';

const HEARTBEAT_MS = 100;

/** One connection's worth of books. */
interface Link {
  readonly openConnections: number;
  close(): void;
}

/**
 * What the source of any venue has: books in the market, and links that carry them. All that depends on time runs off
 * one heartbeat, so no part has a timer of its own to forget. Without books it is idle.
 */
export abstract class VenueSource<Book, OwnLink extends Link> implements SourceHealth {
  abstract readonly weightUsed: number;
  abstract readonly weightLimit: number;
  protected readonly books = new Map<string, Book>();
  protected readonly links = new Set<OwnLink>();
  protected readonly ticker = new Ticker(HEARTBEAT_MS, () => this.tick(performance.now()));
  private isStarted = false;

  constructor(
    private readonly market: Market,
    readonly venue: string,
  ) {}

  get size(): number {
    return this.books.size;
  }

  get connected(): boolean {
    return this.connections > 0;
  }

  get connections(): number {
    return [...this.links].reduce((sum, link) => sum + link.openConnections, 0);
  }

  abstract review(now: number): void;

  start(): void {
    this.isStarted = true;
    this.adjustHeartbeat();
  }

  close(): void {
    this.isStarted = false;
    this.adjustHeartbeat();
    for (const link of this.links) link.close();
  }

  protected abstract tick(now: number): void;

  /** Enters a symbol in the market, and keeps the book that `follow` makes for it. */
  protected enter(symbol: string, follow: (entry: MarketBook) => Book): MarketBook {
    const { market, venue, books } = this;
    if (books.size === 0) market.sources.push(this);
    const entry = market.add(joinName(venue === market.defaultVenue ? undefined : venue, symbol));
    books.set(symbol, follow(entry));
    this.adjustHeartbeat();
    return entry;
  }

  /** Call once nothing feeds the book. */
  protected leave(symbol: string, entry: MarketBook): void {
    const { market, books } = this;
    books.delete(symbol);
    if (books.size === 0) market.sources.splice(market.sources.indexOf(this), 1);
    market.remove(entry);
    this.adjustHeartbeat();
  }

  /** The first link for which `hasRoom` holds, or a new one. */
  protected linkWith(hasRoom: (link: OwnLink) => boolean, make: () => OwnLink): OwnLink {
    const link = [...this.links].find(hasRoom) ?? make();
    this.links.add(link);
    return link;
  }

  protected dropLink(link: OwnLink): void {
    link.close();
    this.links.delete(link);
  }

  private adjustHeartbeat(): void {
    if (this.isStarted && this.books.size > 0) this.ticker.start();
    else this.ticker.stop();
  }
}
